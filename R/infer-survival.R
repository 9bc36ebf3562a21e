# Labels that are times to an event, as survival::Surv() makes them.

is_survival <- function(x) inherits(x, "Surv")

# Gives back a label that is to be used as a number or as groups.
not_survival <- function(x, name) {
  if (is_survival(x)) {
    fail(
      "annotation", listed(name), " is a time to an event, which only test_association() can use. ",
      "Here, use a label of its own, such as who had the event within a year."
    )
  }
  x
}

check_survival <- function(x, name, by_visit) {
  if (by_visit) {
    fail("annotation", listed(name), " changes within subjects. Give each one time to an event.")
  }
  if (!attr(x, "type") %in% c("right", "counting")) {
    fail(
      "annotation", listed(name), " has the type ", listed(attr(x, "type")),
      ". Cox's model needs one kind of event, censored on the right."
    )
  }
}

has_events <- function(x) {
  known <- unclass(x)[!is.na(x), , drop = FALSE]
  all(is.finite(known)) && sum(known[, "status"]) >= 2
}

# A row for each column of the subjects' `scores`.
test_survival <- function(scores, event, data) {
  known <- !is.na(event)
  cluster <- if (!is.null(data[["cluster_label"]])) cluster_codes(data)[known]
  results <- vapply(
    matrix_columns(scores[known, , drop = FALSE]), cox_test,
    c(r_squared = 0, p_value = 0, hazard_ratio = 0), event[known], cluster
  )
  test <- if (is.null(cluster)) "Cox" else "Cox, by cluster"
  data.frame(test, n = sum(known), correlation = NA_real_, t(results))
}

# Wald's test fails where a score orders the events perfectly, and with few clusters it rejects too
# often. So this takes the likelihood ratio, or the robust score test on the clusters' df.
cox_test <- function(score, event, cluster) {
  if (stats::var(score) == 0) {
    return(c(0, 1, 1))
  }
  score <- c(scale(score))
  # The warning is of an estimate without bound, on which neither test rests.
  model <- suppressWarnings(if (is.null(cluster)) {
    survival::coxph(event ~ score)
  } else {
    survival::coxph(event ~ score, cluster = cluster)
  })
  deviance <- 2 * diff(model$loglik)
  p_value <- if (is.null(cluster)) {
    stats::pchisq(deviance, 1, lower.tail = FALSE)
  } else {
    stats::pf(model$rscore, 1, max(length(unique(cluster)) - 1, 1), lower.tail = FALSE)
  }
  c(1 - exp(-deviance / length(score)), p_value, exp(stats::coef(model)))
}

survival_caution <- paste(
  "Scores draw on all of a subject's visits. If those run up to the event, a factor may only",
  "mirror its approach, and predict far less than it seems to."
)
