# Simulated studies with a response that all subjects share, a stable factor, or bursts. The
# benchmarks use these too.

schedules <- list(
  "five days" = c(0, 1, 3, 7, 14), "half a year" = c(0, 1, 3, 7, 28, 180), "fifteen days" = 0:14
)

# The first 40% of the variables rise by `size` at a `peak`: at the second visit of a schedule, or
# around day 4 of 14 if visits are "irregular". With `module`, those same variables form a
# factor; with "half", half of them do.
response_study <- function(seed, design = "five days", module = TRUE, N = 36, p = 200, size = 1,
                           counts = FALSE, plates = FALSE) {
  withr::local_seed(seed)
  days <- schedules[[design]]
  subject <- rep(seq_len(N), each = length(days %||% 1:6))
  n <- length(subject)
  time <- if (is.null(days)) runif(n, 0, 14) else rep(days, N)
  peak <- days[2] %||% 4
  shape <- function(t) size * if (is.null(days)) exp(-(t - peak)^2 / 3) else t == peak
  responds <- seq_len(p) <= 0.4 * p
  loadings <- if (identical(module, "half")) seq_len(p) <= 0.2 * p else responds * module
  factor <- rnorm(N, sd = 0.7)[subject] + rnorm(n, sd = 0.7)
  plate <- sample(letters[1:4], n, replace = TRUE)
  effects <- plates * matrix(rnorm(4 * p, sd = 0.5), 4)[match(plate, letters), ]
  values <- outer(shape(time), responds) + outer(factor, loadings) + rnorm(n * p, sd = 0.5) +
    matrix(rnorm(N * p, sd = 0.4), N)[subject, ] + scale(effects, scale = FALSE)
  level <- counts * rnorm(p, 2)
  data <- if (counts) {
    values[] <- rpois(n * p, exp(values + rep(level, each = n)))
    sync_data(
      values, subject, time, family = "counts", depth = rep(1, n), time_range = range(0, time, 14)
    )
  } else {
    sync_data(values, subject, time, time_range = range(0, time, 14))
  }
  list(
    data = add_annotations(data, data.frame(subject, time, plate)), peak = peak,
    times = days %||% seq(0.5, 13.5, 1), responds = responds, loadings = loadings,
    means = function(t) outer(shape(t), responds) + rep(level, each = length(t)),
    adjust = if (plates) ~plate
  )
}

# The share of the response that the means keep, their bands' coverage, and what became factors.
response_results <- function(study, ...) {
  fit <- robust_fit(study$data, Q = 3, adjust = study$adjust, ...)
  band <- predict(fit, time = study$times, type = "mean", interval = "credible")
  truth <- study$means(study$times)
  ends <- c(study$peak, max(study$times[study$times < 12]))
  rise <- function(x) mean(x[1, study$responds] - x[2, study$responds])
  selected <- rowSums(fit$ppi[, kept_factors(fit), drop = FALSE] > 0.5) > 0
  c(
    kept = rise(predict(fit, time = ends, type = "mean")) / rise(study$means(ends)),
    coverage = mean(band$lwr <= truth & truth <= band$upr),
    "right factors" = length(kept_factors(fit)) == any(study$loadings > 0),
    "selected by mean" = mean(selected[study$responds & !study$loadings])
  )
}

# All the variables have baselines of their own, and share a factor of this `size`, which is
# constant in time.
stable_study <- function(seed, N = 80, p = 7, baselines = 1, size = 1) {
  withr::local_seed(seed)
  subject <- rep(seq_len(N), 5)
  own <- matrix(rnorm(N * p, sd = baselines), N)[subject, ]
  sync_data(size * rnorm(N)[subject] + own + rnorm(5 * N * p, sd = 0.5), subject, runif(5 * N))
}

# Each variable lies at a floor, but for three visits in a row in a few subjects. `middles` has the
# middle row of each burst.
burst_study <- function(seed, p = 30, n_bursts = 5) {
  withr::local_seed(seed)
  values <- matrix(rnorm(450 * p, sd = 0.2), 450)
  middles <- replicate(p, 15 * (sample(30, n_bursts) - 1) + sample(3:13, n_bursts, TRUE))
  middles <- cbind(c(middles), rep(seq_len(p), each = n_bursts))
  height <- rnorm(nrow(middles), 4)
  for (step in -1:1) {
    values[cbind(middles[, 1] + step, middles[, 2])] <- rnorm(nrow(middles), height, 0.7)
  }
  list(values = values, subject = rep(1:30, each = 15), time = rep(1:15, 30), middles = middles)
}

# The first 40 subjects are seen once, and the other 100 twice. Subjects 1 to 5 are 12 too high in
# one variable each, and so are 41 to 55: at both visits if that is `lasting`, and else at one.
own_level_study <- function(seed, lasting = TRUE, p = 20) {
  withr::local_seed(seed)
  subject <- c(1:140, 41:140)
  high <- outer(subject, c(1:5, 41:55), `==`) * (lasting | !duplicated(subject))
  values <- 12 * high + matrix(rnorm(140 * p, sd = 0.7), 140)[subject, ] + rnorm(240 * p, sd = 0.7)
  sync_data(values, subject, c(runif(140), 1 + runif(100)))
}
