# From a formula to the curves that factor_effects() and test_variables() estimate and test.

# The labels that a formula names, at the visits in use that have them all.
labelled_visits <- function(fit, formula, name) {
  data <- fit$data
  formula <- read_formula(formula, data, name)
  if (is.null(formula)) fail("argument", "`", name, "` has no term to test.")
  parts <- without_time(formula, data, name)
  labels <- lapply(formula_frame(parts$formula, data, name), `[`, data$used)
  frame <- labelled_frame(parts$formula, labels, sum(data$used))
  rows <- which(rowSums(is.na(frame)) == 0)
  if (length(rows) == 0) fail("annotation", "No visit has all of ", listed(names(frame)), ".")
  subject <- data$subject[data$used]
  if (length(rows) < nrow(frame)) {
    inform(
      "left_out", "Left out ", counted(nrow(frame) - length(rows), "visit"), " of ",
      counted(length(unique(subject[-rows])), "subject"), " with no ",
      listed(names(frame)[vapply(frame, anyNA, NA)]), "."
    )
  }
  frame <- droplevels(frame[rows, , drop = FALSE])
  constant <- vapply(frame, function(x) NROW(unique(x)) < 2, NA)
  if (any(constant)) fail("annotation", listed(names(frame)[constant]), " has one value only.")
  report_codes(frame, TRUE)
  list(
    frame = frame, labels = labels, rows = unname(rows), subject = subject[rows],
    time = curve_time(data_outline(data), data$time[data$used][rows]), tested = parts$tested,
    timed = any(parts$tested$part != "all")
  )
}

# What the results need of the data, without its values.
data_outline <- function(data) {
  c(data[c("time_range", "time_unit", "time_label")], list(
    time_origin = data[["time_origin"]], n_subjects = length(data$subjects),
    pace = new_pace(unit_time(data$time[data$used], data$time_range))
  ))
}

# From times in the data's units to those of the effects' curves.
curve_time <- function(outline, time) {
  paced(unit_time(as.double(time), outline$time_range), outline[["pace"]])
}

# A column per coefficient but the intercept, with the `term` of each as an attribute.
term_columns <- function(frame) {
  terms <- attr(frame, "terms")
  attr(terms, "intercept") <- 1L
  columns <- stats::model.matrix(terms, frame)
  most <- max(nrow(columns) %/% 4, 1)
  if (ncol(columns) - 1 > most) {
    fail(
      "argument", "`formula` has ", ncol(columns) - 1, " columns, and these visits allow at most ",
      most, "."
    )
  }
  structure(columns[, -1, drop = FALSE], term = attr(columns, "assign")[-1])
}

# Adds the terms that the fit's adjustment has mostly `hidden`. Where it overlaps with any, its
# covariates are a `nuisance` here too: then only what they cannot explain counts as an effect.
with_confounding <- function(visits, fit) {
  columns <- term_columns(visits$frame)
  names <- labels(attr(visits$frame, "terms"))
  shares <- vapply(seq_along(names), FUN.VALUE = 1, function(k) {
    hidden_share(fit, columns[, attr(columns, "term") == k, drop = FALSE], names[k], visits$rows)
  })
  visits$hidden <- names[shares > mostly_hidden]
  if (any(shares > 0.1)) visits$nuisance <- fit$posterior$cells$covariates[visits$rows, ]
  visits
}

# The same visits with each label's largest group as its reference, whatever the levels' order
# and names.
with_largest_first <- function(visits) {
  for (k in which(vapply(visits$frame, is.factor, NA))) {
    x <- visits$frame[[k]]
    of_groups <- function(values, summary) round(tapply(values, x, summary), 9)
    size <- order(
      -of_groups(visits$subject, function(own) length(unique(own))), -table(x),
      of_groups(visits$time, sum), of_groups(visits$time^2, sum)
    )
    x <- factor(x, levels(x)[size], ordered = FALSE)
    visits$frame[[k]] <- stats::`contrasts<-`(x, value = stats::contr.treatment(levels(x)))
  }
  visits
}

report_lone_references <- function(visits) {
  for (name in names(Filter(function(x) is.factor(x) && !is.ordered(x), visits$frame))) {
    x <- visits$frame[[name]]
    if (nlevels(x) > 2 && length(unique(visits$subject[x == levels(x)[1]])) == 1) {
      inform(
        "annotation", "The first level of ", listed(name), ", ", listed(levels(x)[1]), ", has one ",
        "subject, so no curve can be compared with it. The test stands; for curves, relevel()."
      )
    }
  }
}

# The covariates of the average subject, who counts once however often they were seen.
average_subject <- function(covariates, subject) {
  weight <- 1 / tabulate(subject)[subject]
  colSums(covariates * weight) / sum(weight)
}

# Adds to labelled_visits() the `design` of each covariate's curve, and `simpler` ones. With time
# in the formula, the first covariate is 1 and the others are centred, so that its curve is the
# average subject's. `flexible` holds functions of time that the design must be able to fit.
effects_model <- function(model, df, flexible = NULL, subjects_each = 2) {
  covariates <- term_columns(model$frame)
  names <- labels(attr(model$frame, "terms"))
  model$term <- names[attr(covariates, "term")]
  model$members <- attr(attr(model$frame, "terms"), "factors") > 0
  grouping <- vapply(model$frame, function(x) NROW(unique(x)) == 2 || is.factor(x), NA)
  groups <- lapply(stats::setNames(seq_along(model$term), colnames(covariates)), function(k) {
    compared_groups(covariates, k, model$term, any(grouping[model$members[, model$term[k]]]))
  })
  varies <- model$term %in% model$tested$term[model$tested$part != "level"]
  if (model$timed) {
    model$centre <- average_subject(covariates, model$subject)
    covariates <- cbind(1, covariates - by_column(model$centre, covariates))
    groups <- c(list(time = list(rep(TRUE, nrow(covariates)))), groups)
    model$term <- c("", model$term)
    varies <- c(TRUE, varies)
  }
  model$covariates <- covariates
  bases_of <- function(sizes) {
    Map(groups, ifelse(varies, sizes, 1), f = function(own, size) {
      basis <- curve_basis(model$time, model$subject, own, size, subjects_each)
      if (model$timed && size == 1) basis[c("span", "times")] <- list(0:1, list())
      basis
    })
  }
  model$bases <- bases_of(df + 2 * (model$term == "" & df > 2))
  common <- common_columns(model$time, model$subject, model$bases, df)
  if (model$timed) {
    common <- beyond_basis(cbind(common, flexible), basis_at(model$bases[[1]], model$time))
  }
  model$design <- curve_design(covariates, model$bases, model$time, cbind(common, model$nuisance))
  sizes <- c(1 + model$timed, 3)
  model$simpler <- lapply(sizes[sizes < df], function(size) {
    curve_design(covariates, bases_of(size), model$time, NULL)
  })
  model
}

# An orthonormal basis of what `columns` span beyond `functions`.
beyond_basis <- function(columns, functions) {
  axes <- svd(qr.resid(qr(functions), columns))
  axes$u[, axes$d > 1e-6 * max(abs(columns)), drop = FALSE]
}

# Flags the columns of a design that a row of model$tested is about.
tested_columns <- function(model, design, test) {
  own <- c(NA, model$term)[design$owns + 1] %in% test$term
  later <- duplicated(design$owns)
  own & switch(test$part, all = TRUE, level = !later, change = later)
}

# Flags the columns of the whole design for which that test adjusts: all but its own and those of
# the interactions that contain it. Time is that of the average subject, so it keeps them.
adjusting_columns <- function(model, test) {
  design <- model$design
  if (test$term == "") {
    column <- seq_along(design$owns)
    nuisance <- design$owns == 0 & column > model_free_count(model)
    return(design$owns > 1 | nuisance | column == match(1, design$owns))
  }
  members <- model$members
  own <- members[, test$term]
  containing <- colnames(members)[colSums(members[own, , drop = FALSE]) == sum(own)]
  inside <- c(NA, model$term)[design$owns + 1] %in% containing
  !(inside & (test$part != "change" | duplicated(design$owns)))
}

# The design's first columns, which are functions of time that no curve reports.
model_free_count <- function(model) {
  sum(model$design$owns == 0) - NCOL(model$nuisance) * !is.null(model$nuisance)
}

# The terms that the design cannot test are a warning, or an error if `strict`.
report_untested <- function(untested, hidden, strict) {
  if (strict && length(untested) > 0) {
    adjusted <- any(sub(":[^:]*$", "", untested) %in% hidden | untested %in% hidden)
    fail(
      "annotation", "Cannot test ", listed(untested), ": the design cannot tell it from ",
      if (adjusted) "what the fit is adjusted for." else "time and the other terms.",
      " A change over time also needs two times in each group."
    )
  }
  if (length(setdiff(untested, hidden)) > 0) {
    warn(
      "annotation", "Cannot test ", listed(setdiff(untested, hidden)),
      ": it cannot be told from time and the other terms."
    )
  }
}

# What both kinds of effects keep of their model.
effects_outline <- function(model, fit, formula, level, adjust) {
  # A curve goes by the test of its change, if there is one.
  tested <- model$tested[order(model$tested$part != "change"), ]
  list(
    formula = deparse1(formula), level = level, n_subjects = length(unique(model$subject)),
    labels = names(model$labels), label_codes = label_codes(model$labels), adjust = adjust,
    hidden = model$hidden, timed = model$timed, comparisons = comparisons_of(model),
    pairs = level_pairs(model$frame), tested = model$tested,
    tested_as = stats::setNames(tested$label[match(model$term, tested$term)], names(model$bases)),
    term_of = model$term, bases = model$bases, owns = model$design$owns,
    data = data_outline(fit$data)
  )
}

# The sets of visits whose difference column k measures.
compared_groups <- function(covariates, k, term, grouped) {
  x <- covariates[, k]
  if (!grouped) {
    return(list(rep(TRUE, length(x))))
  }
  if (!any(x == 0)) { # two numbers, or the contrasts of ordered groups
    return(list(x == max(x), x == min(x)))
  }
  list(x != 0, rowSums(covariates[, term == term[k], drop = FALSE] != 0) == 0)
}
