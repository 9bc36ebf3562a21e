# For each heuristic, a small study and a score on it that it should raise. The benchmarks use these
# too.

# Twenty subjects with twelve visits, and a factor that wanders. So does each variable, by `own`.
wandering_study <- function(seed, p, own = 0) {
  withr::local_seed(seed)
  wander <- function() c(replicate(20, stats::arima.sim(list(ar = 0.85), 12))) / 2
  values <- outer(wander(), rnorm(p)) + own * replicate(p, wander()) + rnorm(240 * p, sd = 0.3)
  sync_data(values, rep(1:20, each = 12), rep(1:12, 20))
}

explained_at_hidden_visits <- function(data) {
  hidden <- data$time %in% c(4, 9)
  fit <- robust_fit(data[!hidden, ], Q = 2)
  guess <- predict(fit, data$subjects[data$subject[hidden]], data$time[hidden])
  1 - mean((guess - data$values[hidden, ])^2) / mean(data$values[hidden, ]^2)
}

# Six broad factors that are correlated, as a transcriptome's are.
tangled_study <- function(seed) {
  withr::local_seed(seed)
  B <- matrix(rnorm(3000) * (runif(3000) < 0.5), 500)
  subject <- rep(1:30, 5)
  factors <- matrix(rnorm(900), 150) + rnorm(150) + matrix(rnorm(180), 30)[subject, ]
  list(data = sync_data(tcrossprod(factors, B) + rnorm(75000), subject, runif(150)), B = B)
}

# Twenty correlated factors of falling size. They come in pairs that share half their variables.
nested_study <- function(seed, N = 30, p = 600, Q = 20) {
  withr::local_seed(seed)
  subject <- rep(seq_len(N), 4)
  process <- function(n) matrix(rnorm(4 * N * n), ncol = n) + matrix(rnorm(N * n), N)[subject, ]
  B <- matrix(0, p, Q)
  for (q in seq_len(Q)) {
    members <- sample(p, 0.4 * p * q^-0.7)
    shared <- seq(1, length(members), 2)
    if (q %% 2 == 0) members[shared] <- head(which(B[, q - 1] > 0), length(shared))
    B[members, q] <- rexp(length(members), 3)
  }
  factors <- process(Q) + process(Q / 2)[, rep(seq_len(Q / 2), each = 2)]
  values <- tcrossprod(factors, B) + process(p) / 2
  list(data = sync_data(values, subject, runif(4 * N)), B = B)
}

# Seven broad factors in 3,000 variables, each with a level of its own. The levels of the first
# ten follow the subjects' sex, by `size`.
sexed_study <- function(seed, size = 4, N = 30, p = 3000) {
  withr::local_seed(seed)
  subject <- rep(seq_len(N), 4)
  B <- matrix(rnorm(7 * p) * (runif(7 * p) < 0.2), p)
  levels <- matrix(rnorm(N * p, sd = runif(p, 0.5, 1.5)), N, byrow = TRUE)
  levels[, 1:10] <- levels[, 1:10] / 2 + size * (seq_len(N) %% 2)
  values <- tcrossprod(matrix(rnorm(28 * N), 4 * N), B) + levels[subject, ] + rnorm(4 * N * p) / 2
  sync_data(values, subject, runif(4 * N))
}

finds_sex <- function(fit) any(colSums(fit$ppi[1:10, kept_factors(fit), drop = FALSE] > 0.5) >= 9)

# The share of the variables whose noise a sweep on the ladder leaves as it was.
updates_spared <- function(seed) {
  data <- simulate_cohort(N = 8, p = 6000, Q = 2, a_om = 30, b_om = 100, seed = seed)$data
  before <- spared <- NULL
  compare <- function(handle, n_sweeps, temperature) {
    now <- bayesSYNC:::read_field(handle, "noise_precision")
    if (n_sweeps > 0 && temperature > 1) spared <<- c(spared, mean(now == before))
    before <<- now
  }
  settings <- list(
    n_factors = 2, n_components = 2, max_sweeps = 25,
    skipped_heuristics = bayesSYNC:::without(c("drop", "fill", getOption("bayesSYNC.without")))
  )
  bayesSYNC:::run_core(bayesSYNC:::core_data(data), settings, compare)
  mean(spared, na.rm = TRUE)
}

# Three factors, fitted by the paper's model.
paper_fit <- function(seed, Q) {
  data <- simulate_cohort(N = 30, p = 300, Q = 3, a_om = 30, b_om = 100, seed = seed)$data
  bayesSYNC(data, Q = Q, model = "paper", n_g = 2, verbose = FALSE)
}

heuristic_scores <- local({
  finds <- function(Q, data, most) as.double(length(kept_factors(robust_fit(data, most))) == Q)
  recovery <- function(study) mean(loading_correlations(robust_fit(study$data), study$B))
  response <- function(what, ...) response_results(response_study(...))[[what]]
  list(
    retire = list("ELBO, with spare factors", function(seed) paper_fit(seed, 5)$ELBO_iter),
    rescale = list("ELBO", function(seed) paper_fit(seed, 3)$ELBO_iter),
    spare_idle = list("updates spared", updates_spared),
    momentum = list("loadings' correlation", function(seed) recovery(tangled_study(seed))),
    look_ahead = list("loadings' correlation, counts", function(seed) {
      recovery(sparse_cohort(seed, N = 40, p = 200, family = "counts"))
    }),
    prune = list("ELBO", function(seed) robust_fit(tangled_study(seed)$data)$ELBO_iter),
    drop = list("exactly the true factors", function(seed) {
      finds(3, dirty_cohort("own slopes", seed, N = 30, p = 200)$data, 10)
    }),
    fill = list("exactly the true factors", function(seed) {
      finds(8, many_factor_cohort(8, seed, "own lines", N = 30, p = 300)$data, 8)
    }),
    levels = list("stable factor found", function(seed) finds(1, stable_study(seed), 3)),
    stable = list("stable factor found", function(seed) finds(1, stable_study(seed, 80, 10, 2), 3)),
    tight = list("ten variables' factor found", function(seed) {
      as.double(finds_sex(robust_fit(sexed_study(seed), "auto")))
    }),
    rotate = list("loadings' correlation, 20 factors", function(seed) {
      study <- nested_study(seed)
      mean(loading_correlations(robust_fit(study$data, "auto"), study$B))
    }),
    anchor = list("response kept", function(seed) response("kept", seed)),
    shapes = list("response kept", function(seed) response("kept", seed, "irregular", FALSE)),
    finish = list("coverage of the means", function(seed) response("coverage", seed)),
    fair_kernels = list("held-out variance explained", function(seed) {
      explained_at_hidden_visits(wandering_study(seed, p = 8, own = 1))
    }),
    factor_drift = list("held-out variance explained", function(seed) {
      explained_at_hidden_visits(wandering_study(seed, p = 60))
    })
  )
})

score_heuristic <- function(name, seed) {
  score <- heuristic_scores[[name]][[2]]
  c(with = score(seed), without = doing_without(name, score(seed)))
}
