# How the time and memory of the tests grow, and factors beside as many variables.

trial_fit <- function(N, n_visits, scheduled = TRUE, p = 1000, Q = 2, levels = 2) {
  withr::local_seed(1)
  subject <- rep(seq_len(N), each = n_visits)
  n <- length(subject)
  time <- if (scheduled) rep(seq_len(n_visits), N) else runif(n)
  factors <- matrix(rnorm(n * Q), n)[, rep_len(seq_len(Q), p)]
  values <- factors + matrix(rnorm(N * p), N)[subject, ] + rnorm(n * p)
  labels <- data.frame(subject = seq_len(N), arm = factor(seq_len(N) %% levels))
  robust_fit(sync_data(values, subject, time, annotations = labels), Q = Q)
}

cost <- function(run) {
  run()
  before <- sum(gc(reset = TRUE)[, 2])
  time <- min(replicate(2, seconds(run())))
  c(seconds = time, MB = sum(gc()[, 6]) - before)
}

heading("The tests of ~ arm * time in 1,000 variables")
show_rows(list(
  list(N = 30, n_visits = 8), list(N = 300, n_visits = 8), list(N = 30, n_visits = 80),
  list(N = 30, n_visits = 8, scheduled = FALSE), list(N = 30, n_visits = 80, scheduled = FALSE),
  list(N = 200, n_visits = 5, levels = 40)
), function(case) {
  fit <- do.call(trial_fit, case)
  data.frame(
    subjects = case$N, visits = case$n_visits, scheduled = is.null(case$scheduled),
    groups = case$levels %||% 2, variables = t(cost(function() test_variables(fit, ~ arm * time))),
    factors = t(cost(function() factor_effects(fit, ~ arm * time)))
  )
})

heading("Seconds for 20 factors of 200 variables, and for 20 variables")
many <- trial_fit(100, 6, p = 200, Q = 20)
few <- trial_fit(100, 6, p = 20)
show_table(data.frame(
  factor_effects = cost(function() factor_effects(many, ~ arm * time))[[1]],
  test_variables = cost(function() test_variables(few, ~ arm * time))[[1]]
))
