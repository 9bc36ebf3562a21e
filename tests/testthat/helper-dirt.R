# Simulated studies with what real ones add. The benchmarks use these too.

# Each gives what it adds to a cohort's values.
dirt <- local({
  noise <- function(d, draw = rnorm) array(draw(length(d$values)), dim(d))
  own <- function(d) matrix(rnorm(length(d$subjects) * ncol(d)), ncol = ncol(d))[d$subject, ]
  samples <- function(d, n) seq_len(nrow(d)) %in% sample(nrow(d), n)
  list(
    clean = function(d) 0,
    "heavy tails" = function(d) 0.7 * noise(d, function(n) rt(n, 3)),
    "1% wild cells" = function(d) 15 * sign(noise(d)) * (noise(d, runif) < 0.01),
    "3 failed samples" = function(d) 8 * noise(d) * samples(d, 3),
    "a shifted sample" = function(d) -6 * samples(d, 1),
    "own lines" = function(d) own(d) + own(d) * (2 * d$time - 1),
    "own slopes" = function(d) 2 * own(d) * d$time,
    "own walks" = function(d) {
      steps <- 1.5 * noise(d) * sqrt(ave(d$time, d$subject, FUN = function(t) diff(c(0, t))))
      apply(steps, 2, ave, d$subject, FUN = cumsum)
    }
  )
})

sparse_cohort <- function(seed, N = 60, p = 400, ...) {
  simulate_cohort(N = N, p = p, Q = 3, a_om = 10, b_om = 60, seed = seed, ...)
}

# With `shared = FALSE`, the factors are taken out first.
dirty_cohort <- function(kind, seed, shared = TRUE, ...) {
  cohort <- sparse_cohort(seed, ...)
  data <- cohort$data
  withr::local_seed(1000 + seed)
  if (!shared) data$values[] <- outer(data$time, rnorm(ncol(data))) + rnorm(length(data$values))
  cohort$data$values <- data$values + dirt[[kind]](data)
  cohort
}

robust_fit <- function(data, Q = 6, ...) {
  bayesSYNC(data, Q = Q, model = "robust", n_g = 11, verbose = FALSE, ...)
}

# For each true factor, the best correlation with the loadings of a kept one.
loading_correlations <- function(fit, B) {
  loadings <- cbind(coef(fit) * fit$sd_mean_across_subjects, seq_len(nrow(B)) %% 2)
  apply(abs(cor(B, loadings)), 1, max)
}

independent_counts <- function(seed, N = 60, p = 400) {
  data <- sparse_cohort(seed, N, p, family = "counts")$data
  withr::local_seed(seed)
  rates <- exp(
    rep(rnorm(p, log(0.7e-4), 1.2), each = nrow(data)) + rnorm(length(data$values), sd = 0.5)
  )
  data$values[] <- rpois(length(rates), c(data$depth) * rates)
  data
}

# A view of 15 in which the first 8 variables share a factor, beside a large view with
# three factors of its own.
lopsided_views <- function(seed, p = 5000) {
  large <- sparse_cohort(seed, p = p)$data
  withr::local_seed(seed)
  scores <- matrix(rnorm(120), 60)[large$subject, ]
  values <- outer(
    scores[, 1] + scores[, 2] * cos(pi * large$time), 0.7 * (1:15 <= 8)
  ) + rnorm(15 * nrow(large))
  sync_views(large = large, small = sync_data(values, large$subjects[large$subject], large$time))
}

finds_small_factor <- function(fit) {
  selected <- fit$ppi[, kept_factors(fit), drop = FALSE] > 0.5
  own <- startsWith(
    rownames(selected), "small:"
  ) & rownames(selected) %in% paste0("small:variable_", 1:8)
  any(colSums(selected[own, , drop = FALSE]) >= 7 & colSums(selected[!own, , drop = FALSE]) <= 8)
}

# Adds copies of a tenth of the variables, and at least 20, in which each subject has
# another's values, visit by visit; a donor with fewer visits leaves the rest missing.
with_decoys <- function(data, seed = 1) {
  data <- data[data$used, ]
  withr::local_seed(seed)
  rows <- split(order(data$subject, data$time), sort(data$subject))
  chosen <- sample(ncol(data), max(20, ncol(data) %/% 10))
  decoys <- sapply(chosen, function(j) {
    given <- Map(function(own, donor) donor[seq_along(own)], rows, sample(rows))
    replace(data$values[, j], unlist(rows), data$values[unlist(given), j])
  })
  colnames(decoys) <- paste0("decoy_", seq_along(chosen))
  data$values <- cbind(data$values, decoys)
  data
}

decoy_rate <- function(fit) {
  mean(fit$ppi[startsWith(rownames(fit$ppi), "decoy_"), kept_factors(fit)] > 0.5)
}
