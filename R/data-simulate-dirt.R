# What real studies add to the paper's model, for simulate_cohort().

# Each column wanders within subjects, with a correlation that halves over 0.2 of the domain.
draw_wanders <- function(study, p) {
  wanders <- matrix(stats::rnorm(length(study$time) * p), ncol = p)
  for (m in which(duplicated(study$subject))) {
    kept <- 0.5^((study$time[m] - study$time[m - 1]) / 0.2)
    wanders[m, ] <- kept * wanders[m - 1, ] + sqrt(1 - kept^2) * wanders[m, ]
  }
  wanders
}

# Nothing is drawn for a part that is off, so a seed gives the same study without it.
add_variation <- function(study, visit_sd, drift_sd, plates) {
  n <- nrow(study$values)
  p <- ncol(study$values)
  normals <- function(rows, columns) matrix(stats::rnorm(rows * columns), rows)
  if (visit_sd > 0) {
    study$values <- study$values + visit_sd * tcrossprod(normals(n, ncol(study$B)), study$B)
  }
  if (drift_sd > 0) {
    levels <- normals(max(study$subject), p)[study$subject, , drop = FALSE]
    study$values <- study$values + drift_sd * (levels + draw_wanders(study, p)) / sqrt(2)
  }
  if (plates > 0) {
    # Samples are run roughly in the order in which they were drawn.
    study$plate <- ceiling(plates * rank(study$time + stats::rnorm(n, sd = 0.15)) / n)
    study$values <- study$values + normals(plates, p)[study$plate, , drop = FALSE]
  }
  study
}

# Half of each value becomes a log rate. Typical counts run from under 0.1 to over 10.
draw_counts <- function(values) {
  depth <- 1e4 * exp(stats::rnorm(nrow(values), sd = 0.8))
  log_rates <- values / 2 + by_column(stats::rnorm(ncol(values), log(0.7e-4), 1.2), values)
  values[] <- stats::rpois(length(values), depth * exp(log_rates))
  list(values = values, depth = depth, complete = log_rates)
}

# The arguments of sync_data() that say how `values` were measured, and the truth
# behind them as `complete`.
draw_measurements <- function(values, family, censored, wild) {
  if (family == "counts") {
    if (censored > 0 || wild > 0) fail("argument", "`censored` and `wild` are for Gaussian values.")
    return(draw_counts(values))
  }
  drawn <- list(values = values, complete = values)
  if (wild > 0) {
    cells <- which(stats::runif(length(values)) < wild)
    drawn$values[cells] <- values[cells] + sample(c(-15, 15), length(cells), replace = TRUE)
  }
  if (censored > 0) drawn$lower_limit <- apply(values, 2, stats::quantile, censored, names = FALSE)
  drawn
}

split_into_views <- function(data, views) {
  check_visit_counts(views, length(views), "views")
  if (sum(views) != ncol(data)) fail("argument", "`views` must hold sizes that add up to `p`.")
  names <- complete_names(names(views), length(views), "view_")
  columns <- split(seq_len(ncol(data)), factor(rep(names, views), names))
  sync_views(lapply(columns, function(own) data[, own]))
}
