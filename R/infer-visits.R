# From a formula to the visits that a test uses: their labels, their nesting and the terms to test.

# What the results need of the data. `time_origin` is empty, and only says that there is one.
data_outline <- function(data) {
  c(data[c("time_range", "time_unit", "time_label")], list(
    time_origin = data[["time_origin"]][0], n_subjects = length(data$subjects),
    pace = new_pace(unit_time(data$time[data$used], data$time_range))
  ))
}

# From times in the data's units to those of the effects' curves.
curve_time <- function(outline, time) {
  paced(unit_time(as.double(time), outline$time_range), outline[["pace"]])
}

# Each visit in use: its place among those `rows`, its `series`, `subject` and `cluster`, and its
# time on the study's `clock` and on the curves' scale.
study_visits <- function(data, cluster = data[["cluster_label"]]) {
  outline <- data_outline(data)
  clock <- unname(data$time[data$used])
  subject <- data$subject[data$used]
  list(
    rows = seq_along(clock), series = series_codes(data)[data$used], subject = subject,
    cluster = cluster_codes(data, cluster)[subject], cluster_label = cluster, outline = outline,
    clock = clock, time = curve_time(outline, clock)
  )
}

# Those of some `visits` that have all the labels of a `frame`. `terms` lists the labels of each
# term, and `tested` is as without_time() gives it.
labelled_visits <- function(visits, frame, terms, tested) {
  rows <- unname(which(rowSums(is.na(frame)) == 0))
  codes <- function(x) match(x[rows], unique(x[rows]))
  c(
    list(
      frame = droplevels(frame[rows, , drop = FALSE]), terms = terms, tested = tested,
      timed = any(tested$part != "all"), rows = rows, cluster_label = visits[["cluster_label"]],
      outline = visits$outline, clock = visits$clock[rows], time = visits$time[rows]
    ),
    lapply(visits[c("series", "subject", "cluster")], codes)
  )
}

# Those that have one `label`.
label_visits <- function(visits, label) {
  tested <- data.frame(label = "label", term = "label", part = "all")
  labelled_visits(visits, data.frame(label), list(label = "label"), tested)
}

formula_visits <- function(fit, formula) {
  data <- fit$data
  given <- formula
  formula <- read_formula(given, data, "formula")
  if (is.null(formula)) fail("argument", "`formula` has no term to test.")
  parts <- without_time(formula, time_names(formula, data))
  labels <- lapply(formula_frame(parts$formula, data, "formula"), `[`, data$used)
  frame <- labelled_frame(parts$formula, labels, sum(data$used))
  report_missing_labels(frame, data$subject[data$used])
  visits <- labelled_visits(
    study_visits(data, formula_cluster(given, data)), frame, term_members(frame), parts$tested
  )
  constant <- vapply(visits$frame, function(x) NROW(unique(x)) < 2, NA)
  if (any(constant)) fail("annotation", listed(names(frame)[constant]), " has one value only.")
  check_effect_count(visits)
  visits$labels <- labels
  visits <- with_time_labels(visits, formula)
  report_codes(visits$frame, TRUE)
  with_adjustment_of(with_subject_means(visits), fit)
}

# The names in the model `frame` of each term's labels.
term_members <- function(frame) {
  members <- attr(attr(frame, "terms"), "factors")
  lapply(stats::setNames(nm = colnames(members)), function(term) names(frame)[members[, term] > 0])
}

check_effect_count <- function(visits) {
  sizes <- vapply(visits$frame, function(x) if (is.factor(x)) nlevels(x) - 1 else NCOL(x), 1)
  n <- sum(vapply(visits$terms, function(labels) prod(sizes[labels]), 1))
  most <- max(length(visits$rows) %/% 2, 1)
  if (n > most) {
    fail("argument", "`formula` has ", n, " columns, and these visits allow at most ", most, ".")
  }
}

report_missing_labels <- function(frame, subject) {
  lost <- rowSums(is.na(frame)) > 0
  if (all(lost)) fail("annotation", "No visit has all of ", listed(names(frame)), ".")
  if (any(lost)) {
    inform(
      "left_out", "Left out ", counted(sum(lost), "visit"), " of ",
      counted(length(unique(subject[lost])), "subject"), " with no ",
      listed(names(frame)[vapply(frame, anyNA, NA)]), "."
    )
  }
}

# How much of a label the time of a visit accounts for. Its levels must follow each other, or each
# visit that subjects share must have one.
time_share <- function(x, visits) {
  at <- match(visits$time, distinct_times(visits$time))
  if (anyDuplicated(visits$series) && is_constant_within(x, visits$series)) {
    return(0)
  }
  if (anyNA(at) || max(at) > length(at) / 2 || !is_constant_within(x, at)) {
    at <- pmin(ceiling(rank(visits$time) * min(max(length(at) %/% 10, 2), 40) / length(at)), 40)
    by_time <- order(visits$time)
    courses <- split(match(x, x)[by_time], visits$series[by_time])
    if (is.matrix(x) || any(vapply(courses, function(x) anyDuplicated(rle(x)$values) > 0, NA))) {
      return(0)
    }
  }
  x <- scale(coded_label(x), scale = FALSE)
  1 - sum(departures(x, at)^2) / sum(x^2)
}

# Some labels only name the times, as `visit` may. If the formula has no time, one of them stands
# for it. Any other that is a term by itself is dropped, as the curve of time holds it.
with_time_labels <- function(visits, formula) {
  shares <- vapply(visits$frame, time_share, 1, visits)
  uses <- table(factor(unlist(visits$terms), names(shares)))
  if (!visits$timed && any(shares > 0.9)) {
    name <- names(shares)[order(shares <= 0.9, -uses, -shares)[1]]
    inform("annotation", listed(name), " names the times, so it stands for time.")
    variables <- as.list(attr(attr(visits$frame, "terms"), "variables"))[-1]
    parts <- without_time(formula, standing = variables[[match(name, names(shares))]])
    visits$time_label <- coded_label(visits$frame[[name]])
    visits$frame <- visits$frame[names(shares) != name]
    labels <- lapply(visits$labels, `[`, visits$rows)
    visits$terms <- term_members(labelled_frame(parts$formula, labels, length(visits$rows)))
    visits[c("tested", "timed")] <- list(parts$tested, TRUE)
  }
  absorbed <- intersect(names(which(shares > 0.999 & uses == 1)), names(visits$terms))
  if (length(absorbed) > 0) {
    inform("annotation", "Dropped ", listed(absorbed), ", which time accounts for already.")
    visits$frame[absorbed] <- NULL
    visits$terms[absorbed] <- NULL
    visits$tested <- visits$tested[!visits$tested$term %in% absorbed, ]
  }
  visits
}

between_suffix <- " (between subjects)"

# A label that varies by visit gets a second term, of the subjects' means, if those differ by more
# than chance. The first is then its effect within subjects.
with_subject_means <- function(visits) {
  subject <- visits$subject
  df <- c(max(subject) - 1, length(subject) - max(subject))
  for (name in intersect(names(visits$frame), unlist(Filter(rlang::is_string, visits$terms)))) {
    x <- scale(coded_label(visits$frame[[name]]), scale = FALSE)
    within <- colSums(departures(x, subject)^2)
    if (max(within) < 1e-12) next
    ratio <- max((colSums(x^2) - within) / within) * df[2] / df[1]
    if (stats::pf(ratio, df[1], df[2], lower.tail = FALSE) < 0.01 / qr(x)$rank) {
      term <- paste0(name, between_suffix)
      visits$between[term] <- name
      visits$terms[[term]] <- term
      visits$tested <- rbind(visits$tested, data.frame(label = term, term, part = "level"))
    }
  }
  visits
}

# The covariates of the fit's `adjust` are a `nuisance` here too, so only what they cannot explain
# counts as an effect; the terms that they mostly explain are `hidden`. If they are many and
# overlap with no term, the fit's `shrunken` effects are taken off instead.
with_adjustment_of <- function(visits, fit) {
  coded <- coded_labels(visits)
  terms <- visits$terms[setdiff(names(visits$terms), names(visits[["between"]]))]
  shares <- vapply(names(terms), FUN.VALUE = 1, function(term) {
    hidden_share(fit, Reduce(row_products, coded[terms[[term]]]), term, visits$rows)
  })
  visits$hidden <- names(terms)[shares > mostly_hidden]
  covariates <- adjusted_covariates(fit)[visits$rows, , drop = FALSE]
  visits$shrunken <- all(shares <= 0.1) && ncol(covariates) > length(visits$rows) / 4
  if (!visits$shrunken) visits$nuisance <- covariates
  visits
}
