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
