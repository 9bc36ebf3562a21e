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

check_survival <- function(x) {
  if (!attr(x, "type") %in% c("right", "counting")) {
    fail(
      "annotation", "It has the type ", listed(attr(x, "type")),
      ". Cox's model needs one kind of event, censored on the right."
    )
  }
  check_events(unclass(x)[!is.na(x), , drop = FALSE])
  x
}

check_events <- function(spells) {
  if (!all(is.finite(spells)) || sum(spells[, "status"]) < 2) {
    fail("annotation", "Cox's model needs finite times, and two events after the visits used.")
  }
}

check_landmark <- function(landmark, data, has_events) {
  if (is.null(landmark)) {
    return(NULL)
  }
  if (!has_events) fail("argument", "`landmark` is for a label made by survival::Surv().")
  landmark <- time_as_number(landmark, "landmark", data$time_unit)
  if (!is_number(landmark) || landmark < min(data$time[data$used])) {
    fail("time", "`landmark` must be one time, from that of the earliest visit.")
  }
  landmark
}

# Subjects by the factors q: their `values` as the visits until the `landmark` show them, or as the
# first visit does. Also each subject's `first` time. Later periods count as later visits.
early_factors <- function(fit, q, landmark) {
  data <- fit$data
  rows <- which(data$used)
  series <- series_codes(data)[rows]
  start <- data$visit_annotations[["period_start"]][rows] %||% 0
  earliest <- order(data$subject[rows], start + data$time[rows])
  earliest <- earliest[!duplicated(data$subject[rows][earliest])]
  first <- data$time[rows][earliest]
  until <- landmark %||% first[data$subject[rows]]
  rows <- rows[series %in% series[earliest] & data$time[rows] <= until]
  early <- keep_rows(data, rows)
  # The effects of clusters and periods were learnt from later visits too, so they are not used.
  covariates <- fit[["adjustment"]]$covariates
  if (!is.null(covariates)) covariates[col(covariates) > length(fit$adjustment$kept)] <- 0
  last <- tapply(early$time[rows], early$subject[rows], max)
  at <- at_pairs(project(fit, early, covariates), seq_along(last), model_time(fit, last), FALSE)
  values <- matrix(NA_real_, length(first), length(q))
  values[sort(unique(data$subject[rows])), ] <- at$factors$mean[, q]
  list(values = values, first = first, landmark = landmark)
}

# A row per subject with the `start`, `stop` and `status` of their time at risk, which begins once
# their factors are known. It is NA for those who have none.
spells_at_risk <- function(event, name, early) {
  spells <- unclass(event)
  stop <- spells[, ncol(spells) - 1]
  known <- rep_len(early[["landmark"]] %||% early$first, length(stop))
  if (mean(stop < early$first, na.rm = TRUE) > 0.5) {
    inform("survival", listed(name), " is taken to count from each subject's first visit.")
    known <- known - early$first
  }
  # A sample from the day of the event is no later than it, but a landmark must be outlived.
  if (is.null(early[["landmark"]])) known <- known - 1e-6 * max(abs(stop), 1, na.rm = TRUE)
  start <- if (ncol(spells) == 3) pmax(spells[, "start"], known) else known
  gone <- which(stop <= start)
  if (length(gone) > 0 && is.null(early[["landmark"]])) {
    inform(
      "left_out", "Left out of the test of ", listed(name), ": ", counted(length(gone), "subject"),
      " whose follow-up ended before their first visit."
    )
  }
  cbind(start, stop = replace(stop, gone, NA), status = spells[, "status"])
}

# A row for each of the factors q. `early` comes from early_factors().
test_survival <- function(event, name, q, early, data) {
  if (length(q) == 0) {
    return(NULL)
  }
  spells <- spells_at_risk(event, name, early)
  known <- stats::complete.cases(spells, early$values)
  spells <- spells[known, , drop = FALSE]
  check_events(spells)
  cluster <- if (!is.null(data[["cluster_label"]])) cluster_codes(data)[known]
  results <- vapply(
    matrix_columns(early$values[known, , drop = FALSE]), cox_test,
    c(r_squared = 0, p_value = 0, hazard_ratio = 0),
    survival::Surv(spells[, "start"], spells[, "stop"], spells[, "status"]), cluster
  )
  data.frame(
    annotation = name, factor = names(q),
    component = if (is.null(early[["landmark"]])) "first visit" else "landmark",
    test = if (is.null(cluster)) "Cox" else "Cox, by cluster", n = sum(known),
    correlation = NA_real_, t(results)
  )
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
