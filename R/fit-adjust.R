# Nuisance covariates: from a formula over annotations to the core's columns.

# The annotations that a formula names, with an entry per row of the data.
formula_frame <- function(formula, data, name) {
  if (!inherits(formula, "formula") || length(formula) != 2 || length(all.vars(formula)) == 0) {
    fail("argument", "`", name, "` must be a formula of annotations, such as ~ plate + sex.")
  }
  labels <- row_annotations(data)
  unknown <- setdiff(all.vars(formula), names(labels))
  if (length(unknown) > 0) {
    fail(
      "annotation", "`", name, "` has ", listed(unknown), ", which is not among the annotations",
      if (length(labels) > 0) paste0(" (", listed(names(labels)), ")"), ". See add_annotations()."
    )
  }
  lapply(labels[all.vars(formula)], function(x) if (is_quantity(x)) as.double(x) else x)
}

# A model frame in which all that is not a number is a factor.
labelled_frame <- function(formula, labels) {
  frame <- stats::model.frame(formula, list2DF(labels), na.action = stats::na.pass)
  frame[] <- lapply(frame, function(x) if (is.numeric(x) || is.factor(x)) x else factor(x))
  infinite <- vapply(frame, function(x) any(is.infinite(x)), NA)
  if (any(infinite)) fail("annotation", listed(names(frame)[infinite]), " has infinite values.")
  frame
}

is_code <- function(x) {
  distinct <- unique(x[!is.na(x)])
  is.numeric(x) && !is.matrix(x) && length(distinct) %in% 3:20 && all(distinct %% 1 == 0) &&
    diff(range(distinct)) < 2 * length(distinct)
}

report_codes <- function(frame, used) {
  codes <- names(frame)[vapply(frame, function(x) is_code(x[used]), NA)]
  if (length(codes) > 0) {
    inform(
      "annotation", listed(codes), " is taken as a number, with a linear effect. If its values ",
      "are codes, write factor(", codes[1], ")."
    )
  }
}

missing_level <- "(missing)"

# A missing label is a level of its own, and a missing number is the mean.
complete_frame <- function(frame, typical) {
  frame[] <- Map(function(x, usual) {
    if (is.character(usual)) {
      return(factor(replace(as.character(x), is.na(x), missing_level), usual))
    }
    if (is.matrix(x)) ifelse(is.na(x), by_column(usual, x), x) else replace(x, is.na(x), usual)
  }, frame, typical)
  frame
}

# Every level has a column, as the prior keeps their effects identified. A row with
# a level that the fit has not seen is NA there.
covariate_columns <- function(frame, typical) {
  frame <- complete_frame(frame, typical)
  for (k in which(vapply(frame, is.factor, NA))) {
    levels <- levels(frame[[k]])
    frame[[k]] <- `colnames<-`(1 * outer(as.integer(frame[[k]]), seq_along(levels), `==`), levels)
  }
  columns <- stats::model.matrix(attr(frame, "terms"), frame)
  term <- attr(columns, "assign")
  structure(columns[, term > 0, drop = FALSE], term = term[term > 0])
}

typical_labels <- function(frame, used) {
  Map(frame, names(frame), f = function(x, name) {
    x <- if (is.matrix(x)) x[used, , drop = FALSE] else x[used]
    n_missing <- sum(!stats::complete.cases(x))
    if (n_missing == NROW(x)) fail("annotation", listed(name), " is missing at every visit.")
    if (n_missing > 0) {
      warn(
        "annotation", listed(name), " is missing at ", counted(n_missing, "visit"), ", which ",
        if (is.factor(x)) "form a level of their own." else "are adjusted as at its mean."
      )
    }
    if (!is.factor(x)) {
      return(colMeans(as.matrix(x), na.rm = TRUE))
    }
    if (length(unique(x)) > length(x) / 2) {
      fail(
        "annotation", listed(name), " has a level for most visits, which would explain them away."
      )
    }
    c(levels(droplevels(x)), if (n_missing > 0) missing_level)
  })
}

# The terms that are constant, or that the mean curves can express.
terms_of_time <- function(columns, term, time, K) {
  splines <- splines_at(.Call(C_knots, time, K), time)
  left <- colSums(qr.resid(qr(splines), columns)^2)
  total <- colSums(scale(columns, scale = FALSE)^2)
  as.integer(names(which(tapply(left <= 1e-3 * total | total == 0, term, all))))
}

# What it takes to give any data the same covariates, with those of `data`.
new_adjustment <- function(formula, data, K) {
  frame <- labelled_frame(formula, formula_frame(formula, data, "adjust"))
  report_codes(frame, data$used)
  typical <- typical_labels(frame, data$used)
  columns <- covariate_columns(frame, typical)
  term <- attr(columns, "term")
  columns <- columns[data$used, , drop = FALSE]
  check_count(ncol(columns), "columns of `adjust`", most = describe_core()$max_covariates)
  terms <- attr(frame, "terms")
  environment(terms) <- globalenv()
  timed <- terms_of_time(columns, term, unit_time(data$time[data$used], data$time_range), K)
  if (length(timed) > 0) {
    warn(
      "annotation", "Not adjusted for ", listed(labels(terms)[timed]), ", which is constant or ",
      "cannot be told from time. Its effect is in the mean curves."
    )
  }
  sd <- apply(columns, 2, stats::sd)
  kept <- which(!term %in% timed & sd > 0)
  indicator <- apply(columns, 2, function(x) all(x %in% 0:1))
  adjustment <- list(
    terms = terms, typical = typical, kept = kept, term = term[kept],
    centre = colMeans(columns)[kept], scale = ifelse(indicator, 1, sd)[kept]
  )
  c(adjustment, list(covariates = covariates_for(adjustment, data)))
}

# A row per row of `data`. A level that the fit has not seen gets the average effect.
covariates_for <- function(adjustment, data) {
  frame <- labelled_frame(adjustment$terms, formula_frame(adjustment$terms, data, "adjust"))
  changed <- vapply(frame, is.factor, NA) != vapply(adjustment$typical, is.character, NA) &
    !vapply(frame, function(x) all(is.na(x)), NA)
  if (any(changed)) {
    fail(
      "annotation", listed(names(frame)[changed]), " must be of the type that it had in the fit."
    )
  }
  blank <- vapply(frame, is.factor, NA) & !vapply(adjustment$typical, is.character, NA)
  frame[blank] <- NA_real_
  unseen <- Map(
    function(x, level) unique(as.character(x)[is.na(level) & data$used]), frame,
    complete_frame(frame, adjustment$typical)
  )
  for (name in names(unseen)[lengths(unseen) > 0]) {
    warn(
      "annotation", "The fit has not seen ", name, " ", listed(unseen[[name]]),
      ", which gets the average effect."
    )
  }
  columns <- covariate_columns(frame, adjustment$typical)[, adjustment$kept, drop = FALSE]
  columns <- columns - by_column(adjustment$centre, columns)
  columns <- columns / by_column(adjustment$scale, columns)
  structure(replace(columns, is.na(columns), 0), dimnames = list(NULL, colnames(columns)))
}

with_covariates <- function(core, covariates, term, used) {
  covariates <- covariates[used, , drop = FALSE]
  c(core, list(covariates = covariates, n_covariates = ncol(covariates), covariate_term = term))
}

# For subjects at any times: the covariates that never change within a subject, and
# the average for the others. With `time`, a pair that is a visit gets all of its own.
covariates_at <- function(covariates, data, subject, time = NULL) {
  if (is.null(covariates)) {
    return(NULL)
  }
  rows <- which(data$used)
  fixed <- apply(covariates[rows, , drop = FALSE], 2, is_constant_within, data$subject[rows])
  at <- covariates[rows[match(subject, data$subject[rows])], , drop = FALSE]
  at[, !fixed] <- 0
  if (!is.null(time)) {
    visit <- pair_codes(c(subject, data$subject), c(time, data$time))
    row <- match(visit[seq_along(subject)], visit[-seq_along(subject)])
    at[!is.na(row), ] <- covariates[row[!is.na(row)], ]
  }
  at
}
