# Nuisance covariates: from a formula over annotations to the core's columns.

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

# What it takes to give any data the same covariates, with those of `data`. NULL if the formula
# leaves nothing to adjust for. A refit is handed the adjustment of the whole data instead.
new_adjustment <- function(adjust, data, K) {
  if (inherits(adjust, "sync_adjustment")) {
    return(adjustment_for_rows(unclass(adjust), data$used))
  }
  formula <- if (!is.null(adjust)) read_formula(adjust, data, "adjust")
  if (is.null(formula)) {
    return(NULL)
  }
  labels <- formula_frame(formula, data, "adjust")
  frame <- labelled_frame(formula, labels)
  report_codes(frame, data$used)
  typical <- typical_labels(frame, data$used)
  columns <- covariate_columns(frame, typical)
  term <- attr(columns, "term")
  columns <- columns[data$used, , drop = FALSE]
  check_count(ncol(columns), "columns of `adjust`", most = describe_core()$max_covariates)
  terms <- portable_terms(attr(frame, "terms"), labels)
  sd <- apply(columns, 2, stats::sd)
  scale <- ifelse(apply(columns, 2, function(x) all(x %in% 0:1)) | sd == 0, 1, sd)
  centre <- colMeans(columns)
  timing <- separate_from_time(
    scale(columns, centre, scale), term, labels(terms),
    unit_time(data$time[data$used], data$time_range), K
  )
  kept <- which(timing$kept & sd > 0)
  adjustment <- list(
    terms = terms, typical = typical, kept = kept, term = term[kept], centre = centre[kept],
    scale = scale[kept], labels = names(labels), relative = relative_variables(terms, labels, frame)
  )
  adjustment$untimed <- timing$untimed[kept, kept, drop = FALSE]
  c(adjustment, list(covariates = zero_unknown(frame_covariates(adjustment, frame, data$used))))
}

# For refits, which then need not work out the formula again, nor accept it anew.
handed_on <- function(adjustment) {
  if (!is.null(adjustment)) structure(adjustment, class = "sync_adjustment")
}

# The columns stay centred on the rows in use.
adjustment_for_rows <- function(adjustment, used) {
  covariates <- adjustment$covariates
  shift <- colMeans(covariates[used, , drop = FALSE])
  if (max(abs(shift), 0) > 1e-12) {
    adjustment$covariates <- covariates - by_column(shift, covariates)
    adjustment$centre <- adjustment$centre + shift * adjustment$scale
  }
  adjustment
}

warn_on_changed_adjustment <- function(fit, data) {
  as_text <- function(data) lapply(row_annotations(data), function(x) as.character(x)[data$used])
  labels <- c(fit[["adjustment"]]$labels, nesting_labels(fit$data))
  changed <- Filter(function(name) !identical(as_text(fit$data)[name], as_text(data)[name]), labels)
  if (length(changed) > 0) {
    warn(
      "annotation", "The fit was adjusted for the old values of ", listed(changed),
      ", and still rests on them. Refit with bayesSYNC() to use the new ones."
    )
  }
}

# A row per row of new `data`, which is NA for a level that the fit has not seen.
covariates_for <- function(adjustment, data) {
  if (is.null(adjustment)) {
    return(NULL)
  }
  if (!is.null(adjustment[["nesting"]])) {
    own <- covariates_for(without_nesting(adjustment), data)
    return(cbind(own, nesting_covariates(adjustment$nesting, data)))
  }
  if (length(adjustment[["relative"]]) > 0) {
    fail(
      "annotation", "In `adjust`, ", listed(adjustment$relative), " depends on who else is in the ",
      "data, so it means nothing for new subjects. Make it an annotation, and refit."
    )
  }
  labels <- formula_frame(adjustment$terms, data, "adjust", adjustment$labels)
  frame <- labelled_frame(adjustment$terms, labels)
  changed <- vapply(frame, is.factor, NA) != vapply(adjustment$typical, is.character, NA) &
    !vapply(frame, function(x) all(is.na(x)), NA)
  if (any(changed)) {
    fail(
      "annotation", listed(names(frame)[changed]), " must be of the type that it had in the fit."
    )
  }
  blank <- vapply(frame, is.factor, NA) & !vapply(adjustment$typical, is.character, NA)
  frame[blank] <- NA_real_
  frame_covariates(adjustment, frame, data$used)
}

frame_covariates <- function(adjustment, frame, used) {
  unseen <- Map(
    function(x, level) unique(as.character(x)[is.na(level) & used]), frame,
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
  if (!is.null(adjustment[["untimed"]])) {
    columns[] <- zero_unknown(columns) %*% adjustment$untimed + 0 * columns
  }
  structure(columns, dimnames = list(NULL, colnames(columns)))
}

# Those of clusters and periods follow the `kept` ones of `adjust`. An unknown covariate is at its
# average.
with_covariates <- function(core, covariates, adjustment, used) {
  covariates <- zero_unknown(covariates[used, , drop = FALSE])
  c(core, list(
    covariates = covariates, n_covariates = ncol(covariates), covariate_term = adjustment$term,
    n_local = ncol(covariates) - length(adjustment$kept)
  ))
}

# For subjects of `data` at any times: the terms that never changed within a subject of the
# fit, and NA for the others. With `time`, a pair that is a visit gets all of its own.
covariates_at <- function(fit, subject, time = NULL, data = fit$data,
                          covariates = fit$adjustment$covariates) {
  if (is.null(covariates)) {
    return(NULL)
  }
  mean_of <- function(wanted, group, rows) {
    distinct <- unique(group[rows])
    code <- match(group[rows], distinct)
    means <- rowsum(covariates[rows, , drop = FALSE], code) / tabulate(code)
    means[match(wanted, distinct), , drop = FALSE]
  }
  cells <- fit$posterior$cells
  first <- cells$covariates[match(cells$subject, cells$subject), , drop = FALSE]
  varying <- colSums(abs(cells$covariates - first) > 1e-9) > 0
  at <- mean_of(subject, data$subject, which(data$used))
  at[, fit$adjustment$term %in% fit$adjustment$term[varying]] <- NA
  if (!is.null(time)) {
    visit <- pair_codes(c(subject, data$subject), c(time, data$time))
    wanted <- visit[seq_along(subject)]
    visit <- visit[-seq_along(subject)]
    # A row that is left out tells its covariates, unless the visit has one in use.
    rows <- which(data$used | !visit %in% visit[data$used])
    at[wanted %in% visit, ] <- mean_of(wanted[wanted %in% visit], visit, rows)
  }
  `rownames<-`(at, NULL)
}
