# One study from the paper's model, with its visits stacked.
draw_study <- function(time_obs, p, Q, L, a_om, b_om, sd_zeta, sd_eps, mean_curves) {
  subject <- rep(seq_along(time_obs), lengths(time_obs))
  time <- unlist(time_obs, use.names = FALSE)
  omega <- stats::rbeta(Q, a_om, b_om)
  gamma <- matrix(stats::rbinom(p * Q, 1, rep(omega, each = p)), p, Q)
  for (q in which(colSums(gamma) == 0)) gamma[sample.int(p, 1), q] <- 1L
  B <- gamma * stats::rnorm(p * Q)
  system <- construct_splines(Q, L)
  scores <- lapply(seq_len(Q), function(q) {
    matrix(stats::rnorm(length(time_obs) * L), ncol = L) * rep(sd_zeta, each = length(time_obs))
  })
  factors <- vapply(seq_len(Q), function(q) {
    rowSums(scores[[q]][subject, , drop = FALSE] * system$splines[[q]](time))
  }, time)
  means <- mean_curves(time)
  noise <- stats::rnorm(length(means)) * by_column(sd_eps, means)
  list(
    subject = subject, time = time, omega = omega, gamma = gamma, B = B, Zeta = scores,
    system = system, means = means,
    values = means + tcrossprod(matrix(factors, ncol = Q), B) + noise
  )
}

check_study <- function(N, p, Q, L, a_om, b_om) {
  check_count(N, "N")
  check_count(p, "p")
  check_spline_system(Q, L)
  check_positive(a_om, "a_om")
  check_positive(b_om, "b_om")
}

# `n_rows` counts the visits, the grid and whatever else has a value per variable.
check_study_size <- function(n_rows, N, p, Q, L) {
  check_memory(n_rows * (4 * as.double(p) + 2 * L + Q * (L + 1)) + 10 * N, "The simulated data")
}

draw_times <- function(n) lapply(n, function(count) sort(stats::runif(count)))

# A times x p matrix from a function of (t, j, p).
evaluate_means <- function(mu_func, time, p) {
  if (!is.function(mu_func)) fail("argument", "`mu_func` must be a function of `t`, `j` and `p`.")
  matrix(vapply(seq_len(p), function(j) {
    mean <- mu_func(time, j = j, p = p)
    if (!is.numeric(mean) || !length(mean) %in% c(1, length(time))) {
      fail("argument", "`mu_func` must return a number for each time.")
    }
    rep_len(as.double(mean), length(time))
  }, time), ncol = p)
}

#' Simulate from the paper's model
#'
#' `generate_bayesSYNC_data()` returns nested lists and the truth behind them.
#' `simulate_cohort()` draws the same kind of study as a [sync_data()].
#'
#' Times are uniform on \[0, 1\]. Each factor's inclusion rate is drawn from
#' Beta(`a_om`, `b_om`), and it has at least one variable. Nonzero loadings are
#' standard normal, and eigenfunctions come from [construct_splines()].
#'
#' @param N,p,Q,L The numbers of subjects, variables, factors and components.
#' @param n The visits of each subject: one number, or `N`.
#' @param mu_func The mean curves: a function called as `mu_func(t, j = j, p = p)`
#'   with a vector of times. For `simulate_cohort()`, `NULL` gives sine waves
#'   whose phase depends on the variable.
#' @param time_obs Each subject's times in \[0, 1\], instead of random ones.
#' @param n_g The size of the grid on which the true curves are returned.
#' @param a_om,b_om The shapes of the Beta distribution of inclusion rates.
#' @param vec_sd_zeta The scores' standard deviations; by default `1 / (1:L)`.
#' @param vec_sd_eps The variables' noise standard deviations; by default 1.
#' @param seed A seed; the caller's random stream is left as it was.
#' @return Both give the loadings `B`, the scores `Zeta[[q]]`, the grid `time_g`
#'   and the eigenfunctions `Phi_g[[q]]` on it.
#'
#'   `generate_bayesSYNC_data()` adds `time_obs`, `Y[[i]][[j]]`, `omega`, `gamma`,
#'   the means `mu[[i]][[j]]` and `mu_g[[j]]`, the eigenfunctions at the visits
#'   `Phi[[q]][[i]]`, `vec_sd_zeta`, `vec_sd_eps` and `vec_K`.
#'
#'   `simulate_cohort()` adds `data`, the values (or log rates) before any went missing,
#'   wild or under a limit as `complete`, and `mu_g` as a grid x variables matrix. The
#'   annotation `group`
#'   is the sign of the first factor's first score.
#' @examples
#' wave <- function(t, j, p) sin(2 * pi * (t + j / p))
#' study <- generate_bayesSYNC_data(30, n = 6, p = 40, Q = 2, L = 2, wave, b_om = 2, seed = 1)
#' bayesSYNC(study$time_obs, study$Y, L = 3, Q = 3)
#'
#' simulate_cohort(N = 20, p = 10, missing = 0.1, seed = 1)$data
#' @export
generate_bayesSYNC_data <- function(N, n, p, Q, L, mu_func, time_obs = NULL, n_g = 1000, a_om = 1,
                                    b_om = p, vec_sd_zeta = NULL, vec_sd_eps = NULL, seed = NULL) {
  check_study(N, p, Q, L, a_om, b_om)
  if (is.null(time_obs)) check_visit_counts(n, c(1, N), "n") else check_unit_times(time_obs, N)
  check_count(n_g, "n_g", least = 2, most = 1e6)
  # The nested lists cost as much as a few visits per subject.
  per_subject <- mean(if (is.null(time_obs)) n else lengths(time_obs)) + 4
  check_study_size(N * per_subject + n_g + Q, N, p, Q, L)
  vec_sd_zeta <- standard_deviations(vec_sd_zeta, 1 / seq_len(L), "vec_sd_zeta")
  vec_sd_eps <- standard_deviations(vec_sd_eps, rep(1, p), "vec_sd_eps")
  grid <- time_grid(list(time_range = c(0, 1)), n_g)
  mean_curves <- function(time) evaluate_means(mu_func, time, p)
  study <- with_seed(seed, {
    if (is.null(time_obs)) time_obs <- draw_times(rep_len(n, N))
    draw_study(time_obs, p, Q, L, a_om, b_om, vec_sd_zeta, vec_sd_eps, mean_curves)
  })
  names(time_obs) <- paste0("subject_", seq_len(N))
  variables <- complete_names(NULL, p, "variable_")
  rows <- stats::setNames(split(seq_along(study$time), study$subject), names(time_obs))
  nest <- function(values) {
    lapply(rows, function(r) split(values[r, ], gl(p, length(r), labels = variables)))
  }
  list(
    time_obs = time_obs, Y = nest(study$values), B = study$B, omega = study$omega,
    gamma = study$gamma, mu = nest(study$means),
    Phi = lapply(study$system$splines, function(curves) lapply(time_obs, curves)),
    Zeta = study$Zeta, vec_sd_zeta = vec_sd_zeta, vec_sd_eps = vec_sd_eps, time_g = grid,
    mu_g = matrix_columns(mean_curves(grid)),
    Phi_g = lapply(study$system$splines, function(curves) curves(grid)), vec_K = study$system$vec_K
  )
}

check_visit_counts <- function(n, lengths, name) {
  check_positive(n, name, lengths)
  if (any(n != round(n))) fail("argument", "`", name, "` must hold whole numbers.")
}

check_unit_times <- function(time_obs, N) {
  valid <- function(time) is.numeric(time) && length(time) > 0 && isTRUE(all(time >= 0 & time <= 1))
  if (!is.list(time_obs) || length(time_obs) != N || !all(vapply(time_obs, valid, NA))) {
    fail("argument", "`time_obs` must be a list of `N` vectors of times in [0, 1].")
  }
}

standard_deviations <- function(given, default, name) {
  if (is.null(given)) {
    return(default)
  }
  n <- length(default)
  if (!is.numeric(given) || !length(given) %in% c(1, n) || !all(is.finite(given) & given >= 0)) {
    fail("argument", "`", name, "` must hold 1 or ", n, " standard deviations.")
  }
  rep_len(given, n)
}

#' @rdname generate_bayesSYNC_data
#' @param visits The least and the most visits of a subject.
#' @param missing The probability that a cell is missing.
#' @param visit_sd The standard deviation of each factor's noise at a visit.
#' @param drift_sd That of each variable's own drift: half a level per subject, half a
#'   change over time.
#' @param wild The probability that a cell is off by 15.
#' @param family With `"counts"`, half of each value is a log rate, about half of the
#'   counts are zero, and depths vary severalfold.
#' @param censored The share of each variable's values under its detection limit.
#' @param plates The number of plates, which roughly follow time and shift each variable
#'   by a standard normal. They are the annotation `plate`.
#' @param views The sizes of the [views][sync_views] into which the variables are cut.
#' @export
simulate_cohort <- function(N = 40, p = 60, Q = 2, L = 2, visits = c(5, 10), a_om = 10, b_om = 20,
                            mu_func = NULL, missing = 0, n_g = 100, seed = NULL, visit_sd = 0,
                            drift_sd = 0, wild = 0, family = c("gaussian", "counts"), censored = 0,
                            plates = 0, views = NULL) {
  check_study(N, p, Q, L, a_om, b_om)
  check_visit_counts(visits, 2, "visits")
  for (name in c("missing", "wild", "censored")) check_between(get(name), name)
  for (name in c("visit_sd", "drift_sd")) check_between(get(name), name, upper = Inf)
  check_count(plates, "plates", least = 0)
  check_count(n_g, "n_g", least = 2, most = 1e6)
  check_study_size(N * mean(visits) + n_g + Q + plates, N, p, Q, L)
  family <- one_of(family, c("gaussian", "counts"), "family")
  if (is.null(mu_func)) mu_func <- function(t, j, p) 3 * sin(2 * pi * (t + j / p))
  grid <- time_grid(list(time_range = c(0, 1)), n_g)
  mean_curves <- function(time) evaluate_means(mu_func, time, p)
  with_seed(seed, {
    choices <- visits[1]:visits[2]
    time_obs <- draw_times(choices[sample.int(length(choices), N, replace = TRUE)])
    study <- draw_study(time_obs, p, Q, L, a_om, b_om, 1 / seq_len(L), rep(1, p), mean_curves)
    colnames(study$values) <- complete_names(NULL, p, "variable_")
    study <- add_variation(study, visit_sd, drift_sd, plates)
    drawn <- draw_measurements(study$values, family, censored, wild)
    values <- drawn$values
    if (missing > 0) values[stats::runif(length(values)) < missing] <- NA
  })
  ids <- gl(N, 1, labels = paste0("subject_", seq_len(N)))
  groups <- data.frame(subject = ids, group = ifelse(study$Zeta[[1]][, 1] > 0, "high", "low"))
  data <- sync_data(
    values, ids[study$subject], study$time, time_range = 0:1, annotations = groups,
    time_zero = "given", family = family, depth = drawn$depth, lower_limit = drawn$lower_limit
  )
  if (plates > 0) data <- set_annotations(data, list(visit = list(plate = factor(study$plate))))
  list(
    data = if (is.null(views)) data else split_into_views(data, views),
    complete = drawn$complete, B = study$B, Zeta = study$Zeta, time_g = grid,
    Phi_g = lapply(study$system$splines, function(curves) curves(grid)), mu_g = mean_curves(grid)
  )
}
