#' Test factors against annotations
#'
#' Tests each kept component's scores against each label of subjects, and each kept
#' factor's values against each label of visits, such as a plate. Whoever lacks a label is
#' left out of its test. Numbers get a test of slope, ordered groups one of trend over
#' their ranks, and anything else is taken as groups.
#'
#' Scores are treated as known. A label of visits gets the test of [factor_effects()] for
#' a constant effect, whatever the `method`, which allows for time and for the repeated
#' visits of a subject. Use that function to adjust for other labels, or to see when
#' groups differ. With a `cluster` in the data, labels of subjects get that test too, with errors
#' by cluster.
#'
#' A label that cannot be tested is left out with a message, and the others are tested as usual.
#'
#' @section A time to an event:
#' A label from [survival::Surv()] gets Cox's model for each factor, whatever the `method`: the
#' likelihood ratio test, or with a `cluster` the robust score test. Visits shortly before an event
#' may only mirror its approach, so each factor is read from the subject's first visit alone, and
#' the subject is at risk from then on. With a `landmark`, it is read from the visits until that
#' time, as it stood at the last of them, in the subjects who are still at risk then.
#'
#' Give the times to the event on the study's own scale. If most of them would end before the first
#' visit, as with ages or dates, they are taken to count from that visit, with a message.
#'
#' @inheritParams factor_loadings
#' @param annotations Names of the data's annotations, or a data frame as in
#'   [add_annotations()]. The default is all that the data carry.
#' @param method `"welch"` for Welch's test of groups, with no more degrees of freedom than equal
#'   variances would give it, and a test of the slope on
#'   a number with a heteroscedasticity-consistent (HC3) error. Subjects with fewer
#'   visits have scores that vary less, and these tests allow for that. `"linear"`
#'   (ANOVA and Pearson's correlation) and `"rank"` (the Kruskal-Wallis test and
#'   Spearman's correlation) do not, and reject too often when follow-up differs
#'   between groups.
#' @param adjust A method of [stats::p.adjust()], applied within each annotation.
#' @param landmark For a time to an event, a time of the study until which visits may be used.
#' @return A data frame, smallest p-value first, of `annotation`, `factor`,
#'   `component` (`"visits"` for a label of visits, and `"first visit"` or `"landmark"` for a time
#'   to an event), `test`, `n` (subjects), `r_squared`
#'   (of the scores, their ranks or the values), `correlation` (`NA` for groups), `p_value`
#'   and `p_adjusted`. A time to an event adds `hazard_ratio`, per standard deviation of the factor,
#'   and has Cox and Snell's `r_squared`. The result has a [plot()][plot.sync_effects] method.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' test_association(fit, "group")
#' @export
test_association <- function(fit, annotations = NULL, method = c("welch", "linear", "rank"),
                             adjust = "BH", factors = NULL, factor_threshold = 0.5,
                             pve_threshold = 0.99, landmark = NULL) {
  fit <- check_fit(fit)
  components <- component_table(fit, factors, factor_threshold, pve_threshold)
  q <- chosen_factors(fit, factors, factor_threshold)
  method <- one_of(method, names(test_names), "method")
  adjust <- one_of(adjust, stats::p.adjust.methods, "adjust")
  labels <- chosen_labels(fit$data, annotations)
  events <- vapply(c(labels$subject, labels$visit), is_survival, NA)
  landmark <- check_landmark(landmark, fit$data, any(events))
  if (length(q) == 0) inform("no_factor", no_factor_text)
  # Each is worked out once, if any label needs it.
  delayedAssign("responses", factor_responses(fit, q, every_visit(fit)))
  delayedAssign("early", early_factors(fit, q, landmark))
  of_subjects <- function(label, name) {
    if (is_survival(label)) {
      return(test_survival(check_survival(label), name, q, early, fit$data))
    }
    if (method == "welch") label <- without_lone_groups(label, name)
    warn_if_hidden(check_testable(label)[fit$data$subject[fit$data$used]], name, fit)
    if (nrow(components) > 0) test_subject_label(fit, components, label, name, method)
  }
  of_visits <- function(label, name) {
    warn_if_hidden(check_testable(label, by_visit = TRUE), name, fit)
    if (length(q) > 0) {
      data.frame(factor = names(q), test_visit_label(label, name, responses, fit$data))
    }
  }
  table <- joined_tests(c(attempts(labels$subject, of_subjects), attempts(labels$visit, of_visits)))
  table <- rank_by_p_value(table, table$annotation, adjust)
  columns <- c(
    utils::head(names(no_associations), -1), "p_adjusted", if (any(events)) "hazard_ratio"
  )
  plottable(table[columns], "sync_association")
}

no_associations <- data.frame(
  annotation = "", factor = "", component = "", test = "", n = 0, r_squared = 0, correlation = 0,
  p_value = 0, hazard_ratio = 0
)[0, ]

# Each label's table, or the error that stopped its test.
attempts <- function(labels, test) {
  Map(labels, names(labels), f = function(label, name) {
    tryCatch(test(label, name), bayesSYNC_error = identity)
  })
}

# A label's failure is a message, unless no label is left.
joined_tests <- function(tables) {
  failed <- vapply(tables, inherits, NA, "error")
  if (any(failed)) {
    reasons <- vapply(tables[failed], conditionMessage, "")
    untested <- vapply(split(names(reasons), in_order(reasons)), listed, "")
    text <- paste0("Cannot test ", untested, ". ", unique(reasons), collapse = " ")
    (if (all(failed)) fail else inform)("annotation", text)
  }
  do.call(rbind, c(list(no_associations), unname(tables[!failed])))
}

test_subject_label <- function(fit, components, label, name, method) {
  data <- fit$data
  scores <- whole_scores(fit, components)
  x <- as_tested(label)
  results <- vapply(
    matrix_columns(scores), test_scores, c(n = 0, r_squared = 0, correlation = 0, p_value = 0), x,
    method
  )
  test <- test_names[[method]][1 + is.factor(x)]
  if (!is.null(data[["cluster_label"]])) {
    results["p_value", ] <- test_by_cluster(scores, x, method, data)
    test <- "sandwich"
  }
  data.frame(
    annotation = name, components[c("factor", "component")],
    test = paste0(test, trend_note(label)), t(results), hazard_ratio = NA_real_
  )
}

# Subjects by components, with what their clusters' effects have taken from them.
whole_scores <- function(fit, components) {
  subject <- fit$data$subject[fit$data$used]
  nested <- rowsum(nested_values(fit, components$q), subject) / tabulate(subject)
  vapply(seq_len(nrow(components)), FUN.VALUE = numeric(max(subject)), function(k) {
    own <- components[k, ]
    shape <- fit$list_list_Phi_hat[[own$q]][, own$l]
    fit$list_Zeta_hat[[own$q]][, own$l] + nested[, k] * mean(shape)
  })
}

# The engine's test of a constant effect, for a study of each subject's first visit.
test_by_cluster <- function(scores, x, method, data) {
  if (method == "rank") {
    scores[] <- apply(scores, 2, rank)
    if (!is.factor(x)) x <- rank(x, "keep")
  }
  data <- keep_rows(data, which(data$used)[!duplicated(data$subject[data$used])])
  data$time[] <- data$time_range[1]
  subject <- data$subject[data$used]
  test_label(x[subject], scores[subject, , drop = FALSE], data)$p_value
}

# The `p_value` of a constant effect of `x`, which has an entry per visit in use, and its `model`.
test_label <- function(x, values, data) {
  visits <- label_visits(study_visits(data), x)
  model <- new_model(visits, 1)
  regression <- regress(model, values[visits$rows, , drop = FALSE])
  list(p_value = test_terms(model, regression)[[1]]$p_value, model = model)
}

as_tested <- function(x) if (is.ordered(x)) as.double(x) else x

trend_note <- function(x) if (is.ordered(x)) " (trend)"

# `label` has an entry per visit in use.
test_visit_label <- function(label, name, responses, data) {
  x <- as_tested(label)
  found <- test_label(x, responses, data)
  model <- found$model
  own <- which(model$term[model$owner] == "label")
  values <- departures(responses[model$rows, , drop = FALSE], 0 * model$rows)
  times <- qr(model$design[, -own])
  left <- qr.resid(times, values)
  effect <- qr.resid(times, model$design[, own, drop = FALSE])
  data.frame(
    annotation = name, component = "visits", test = paste0("sandwich", trend_note(label)),
    n = max(model$subject),
    r_squared = colSums(crossprod(column_space(effect)$basis, left)^2) / colSums(left^2),
    correlation = if (is.factor(x)) NA else cosines(left, effect)[, length(own)],
    p_value = found$p_value, hazard_ratio = NA_real_
  )
}

rank_by_p_value <- function(table, group, adjust) {
  table$p_adjusted <- adjusted_within(table$p_value, group, adjust)
  data.frame(table[order(table$p_value), ], row.names = NULL)
}

test_names <- list(
  welch = c("HC3 slope", "Welch"), linear = c("Pearson", "ANOVA"),
  rank = c("Spearman", "Kruskal-Wallis")
)

# Lists of labels by `subject` and by `visit` in use, each as numbers, a factor or a Surv.
chosen_labels <- function(data, annotations) {
  if (is_table(annotations)) {
    labels <- align_annotations(annotations, data)
    data <- set_annotations(data, labels)
    annotations <- annotation_names(labels)
  }
  available <- c(as.list(data$annotations), lapply(data$visit_annotations, `[`, data$used))
  chosen <- annotation_positions(
    annotations %||% as.character(setdiff(names(available), data[["cluster_label"]])),
    names(available), "annotations"
  )
  columns <- lapply(available[chosen], as_label)
  by_visit <- chosen > ncol(data$annotations)
  list(subject = columns[!by_visit], visit = columns[by_visit])
}

as_label <- function(x) {
  if (is_survival(x)) {
    x
  } else if (!is.atomic(x) || !is.null(dim(x))) {
    NA
  } else if (is_quantity(x)) {
    as.double(x)
  } else if (is.ordered(x)) {
    x
  } else {
    factor(x, setdiff(x, ""))
  }
}

is_testable <- function(x, by_visit = FALSE) {
  known <- as_tested(x[!is.na(x)])
  n_distinct <- length(unique(known))
  n_parameters <- if (is.factor(known)) n_distinct else 2
  n_distinct > 1 && length(known) > n_parameters * (1 + 3 * by_visit) && all(is.finite(known))
}

check_testable <- function(x, by_visit = FALSE) {
  if (is_survival(x)) {
    fail("annotation", "It changes within subjects. Give each one time to an event.")
  }
  if (!is_testable(x, by_visit)) {
    fail("annotation", "A label needs finite values that differ, and more subjects than groups.")
  }
  x
}

# A group of one has no variance of its own. A number with two values is two groups.
without_lone_groups <- function(x, name) {
  if (!is.factor(as_tested(x)) && length(unique(stats::na.omit(x))) != 2) {
    return(x)
  }
  lone <- !is.na(x) & !x %in% x[duplicated(x)]
  rest <- replace(x, lone, NA)
  if (any(lone) && is_testable(rest)) {
    inform(
      "annotation", "Left out of the test of ", listed(name), ", with one subject each: ",
      listed(x[lone]), "."
    )
  }
  rest
}

test_scores <- function(scores, annotation, method) {
  scores <- scores[!is.na(annotation)]
  annotation <- annotation[!is.na(annotation)]
  grouped <- is.factor(annotation)
  if (method == "rank") {
    scores <- rank(scores)
    if (!grouped) annotation <- rank(annotation)
  }
  if (stats::var(scores) == 0) {
    return(c(length(scores), 0, NA, 1))
  }
  scores <- c(scale(scores))
  if (grouped) {
    r_squared <- stats::var(stats::ave(scores, annotation))
    return(c(length(scores), r_squared, NA, test_groups(scores, factor(annotation), method)))
  }
  correlation <- stats::cor(scores, annotation)
  p_value <- if (method != "welch") {
    stats::cor.test(scores, annotation)$p.value
  } else if (length(unique(annotation)) == 2) {
    test_groups(scores, factor(annotation), method)
  } else {
    test_slope(scores, annotation)
  }
  c(length(scores), correlation^2, correlation, p_value)
}

test_groups <- function(scores, group, method) {
  if (method == "rank") {
    return(stats::kruskal.test(scores, group)$p.value)
  }
  test <- stats::oneway.test(scores ~ group, var.equal = method == "linear")
  # A small group that happens to vary little must not borrow the df of a large one.
  n <- tabulate(group)
  most <- if (method == "welch") (length(n)^2 - 1) / (3 * sum((1 - n / sum(n))^2 / (n - 1)))
  df <- unname(test$parameter)
  stats::pf(unname(test$statistic), df[1], min(df[2], most), lower.tail = FALSE)
}

# The HC3 variance is a weighted sum of squared residuals, and its degrees of
# freedom are Satterthwaite's for those weights.
test_slope <- function(y, x) {
  x <- c(scale(x))
  weight <- x / sum(x^2)
  slope <- sum(weight * y)
  leverage <- 1 / length(x) + weight * x
  error <- sqrt(sum((weight * (y - mean(y) - slope * x) / (1 - leverage))^2))
  2 * stats::pt(-abs(slope / error), min(length(x) - 2, sum(weight^2)^2 / sum(weight^4)))
}
