# Studies with fingerprints and clocks. The benchmarks use these too.

# Subjects have levels of their own, of sd `level`, beside noise of sd 1. A fifth of the variables
# rise or fall by about `change` over the study. With `days = NULL`, four visits are at any time.
marked_study <- function(seed, N = 20, p = 300, level = 1.5, change = 0, days = 0:3) {
  withr::local_seed(seed)
  subject <- rep(seq_len(N), each = if (is.null(days)) 4 else length(days))
  time <- if (is.null(days)) runif(4 * N) else rep(days, N)
  n <- length(time)
  values <- matrix(rnorm(N * p, sd = level), N)[subject, ] + rnorm(n * p) +
    outer(rnorm(n), rnorm(p) * (seq_len(p) %% 4 == 0)) +
    outer(time / max(time), change * rnorm(p) * (seq_len(p) %% 5 == 0))
  rownames(values) <- paste0("tube", seq_len(n))
  sync_data(values, subject, time)
}

# The `first` rows change places with the `second`, in these columns.
exchanged <- function(data, first, second, columns = TRUE) {
  for (part in intersect(c("values", "depth", "censoring"), names(Filter(length, unclass(data))))) {
    own <- if (part == "depth") TRUE else columns
    data[[part]][c(first, second), own] <- data[[part]][c(second, first), own]
  }
  data
}

suspects_of <- function(data, Q = 2) {
  suppressWarnings(find_mixups(robust_fit(data, Q)), "bayesSYNC_warning_fingerprint")
}

# Subjects follow one `shape` of course, each `ahead` of their labelled days by some error. They lie
# high or low along it by `height`, and drift.
shifted_study <- function(seed, N = 30, error = 0.5, shape = "waves", height = 0.3,
                          regular = TRUE) {
  withr::local_seed(seed)
  subject <- rep(seq_len(N), each = 6)
  day <- if (regular) rep(seq(0, 15, 3), N) else runif(6 * N, 0, 15)
  ahead <- rnorm(N, sd = error * sd(day))
  ahead <- ahead - mean(ahead)
  own <- day + ahead[subject]
  courses <- switch(shape,
    waves = cbind(exp(-((own - 5) / 3)^2), exp(-((own - 10) / 4)^2)),
    rise = cbind(plogis(own, 7, 1.5)), line = cbind(own / 15), flat = cbind(0 * own)
  )
  height <- height * rnorm(N)
  courses <- courses + height[subject]
  loadings <- matrix(2 * rnorm(200 * ncol(courses)) * (1:200 %% 3 == 0), 200)
  values <- tcrossprod(courses, loadings) + matrix(rnorm(N * 200), N)[subject, ] +
    rnorm(6 * N * 200) + outer(rnorm(N)[subject] * day / 15, rnorm(200) * (1:200 %% 4 == 0))
  list(data = sync_data(values, subject, day), ahead = ahead, height = height)
}
