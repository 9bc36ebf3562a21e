# Small studies and fits that the tests share.

# Set here, as a setup file would run after the fits below.
options(bayesSYNC.kernel = Sys.getenv("BAYESSYNC_KERNEL", "fastest"))

models <- c("paper", "robust")

# By the paper's model, unless only the robust one will do.
quick_fit <- function(data, ..., model = NULL, Q = 3, L = 3, n_g = 21) {
  if (inherits(data, "sync_data")) {
    model <- choose_model(model, data, list(...)[["adjust"]], Q, lists = TRUE)
  }
  bayesSYNC(data, ..., model = model, Q = Q, L = L, n_g = n_g, verbose = FALSE)
}

small <- simulate_cohort(N = 24, p = 14, a_om = 60, b_om = 40, seed = 3)
small_values <- small$data$values
small_subject <- as.character(small$data$subjects[small$data$subject])
small_time <- small$data$time
small_table <- data.frame(id = small_subject, day = small_time, small_values)
small_fits <- sapply(models, function(model) quick_fit(small$data, model = model), simplify = FALSE)

small_data <- function(values = small_values, subject = small_subject, time = small_time, ...) {
  sync_data(values, subject, time, ...)
}

small_lists <- function(values = small_values) {
  rows <- split(seq_along(small_time), factor(small_subject, unique(small_subject)))
  list(
    time = lapply(rows, function(r) small_time[r]),
    Y = lapply(rows, function(r) as.list(as.data.frame(values[r, ])))
  )
}

# A cohort with subject baselines of this sd, and visit noise on the true factors.
rough_cohort <- function(baseline_sd, visit_sd, ..., seed = 1) {
  cohort <- simulate_cohort(..., seed = seed)
  data <- cohort$data
  withr::with_seed(seed, {
    baselines <- matrix(
      rnorm(length(data$subjects) * nrow(cohort$B), sd = baseline_sd), ncol = nrow(cohort$B)
    )
    noise <- matrix(rnorm(length(data$time) * ncol(cohort$B), sd = visit_sd), ncol = ncol(cohort$B))
  })
  cohort$data$values <- data$values + baselines[data$subject, ] + tcrossprod(noise, cohort$B)
  cohort
}

noise_data <- function(N, p, seed) {
  withr::with_seed(seed, sync_data(matrix(rnorm(5 * N * p), ncol = p), rep(1:N, 5), runif(5 * N)))
}

# The heuristics that only speed the plain updates up.
shortcut_names <- heuristics[seq_len(match("drop", heuristics) - 1)]

plain_settings <- function(..., shortcuts = FALSE, skipped = NULL) {
  modifyList(list(
    model = 0, n_factors = 2, n_components = 2, n_penalised = 5, omega_per_variable = FALSE,
    half_cauchy_scale = 1e5, linear_sd = c(1e5, 1e5), inclusion_shape = c(1, 6),
    skipped_heuristics = without(c(skipped, if (!shortcuts) shortcut_names)),
    kernel = kernel_setting()
  ), list(...))
}

expect_finite <- function(x) {
  testthat::expect_true(length(unlist(x)) > 0 && all(is.finite(unlist(x))))
}

expect_finite_fit <- function(fit) {
  expect_finite(fit[c(
    "B_hat", "ppi", "factor_ppi", "omega_hat", "list_Zeta_hat", "list_Cov_zeta_hat",
    "list_list_Phi_hat", "list_cumulated_pve", "elbo"
  )])
  expect_finite(predict(fit, variables = fitted_variables(fit), interval = "prediction"))
}

expect_same_fit <- function(fit, expected, tolerance = 1e-6) {
  testthat::expect_equal(fit$ELBO_iter, expected$ELBO_iter, tolerance = tolerance)
  testthat::expect_equal(
    fit$B_hat[rownames(expected$B_hat), ], expected$B_hat, tolerance = tolerance
  )
}

# Runs `code` in a new R process that has the package attached.
in_new_process <- function(code, ..., runner = callr::r) {
  testthat::skip_if_not_installed("callr")
  environment(code) <- globalenv()
  runner(function(code, ...) {
    library(bayesSYNC)
    code(...)
  }, list(code, ...))
}

base_fit <- quick_fit(small_data())

long_table <- data.frame(
  id = small_subject, day = small_time,
  name = rep(colnames(small_values), each = length(small_time)),
  level = c(small_values)
)

read_long_table <- function(table, ...) sync_data(table, "id", "day", "name", "level", ...)

read_small <- function(table, ...) sync_data(table, "id", "day", ...)

# The entry for each row of the small study, of a vector with one per subject.
per_row <- function(x) x[small$data$subject]
