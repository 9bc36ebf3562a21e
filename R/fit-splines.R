# Curves as coefficients of cubic B-splines on [0, 1].

basis_size <- function(n_visits) .Call(C_basis_size, as.double(stats::median(n_visits)))

splines_at <- function(knots, time) .Call(C_splines, knots, as.double(time))

# The rows that turn a covariance band (bayessync.h) into pointwise variances.
band_rows <- function(splines) {
  n <- ncol(splines)
  first <- rep(seq_len(n), each = 4)
  offset <- rep(0:3, n)
  weight <- ifelse(offset > 0, 2, 1) * (first + offset <= n)
  rows <- splines[, first, drop = FALSE] * splines[, pmin(first + offset, n), drop = FALSE]
  rows * by_column(weight, rows)
}

# Four-point Gauss-Legendre rules between the breaks: exact for a product of two
# cubic splines with those knots.
quadrature <- function(breaks) {
  nodes <- sqrt(3 / 7 + c(2, -2, -2, 2) / 7 * sqrt(6 / 5)) * c(-1, -1, 1, 1)
  weights <- (18 + c(-1, 1, 1, -1) * sqrt(30)) / 36
  half <- rep(diff(breaks) / 2, each = 4)
  list(time = rep(breaks[-1], each = 4) + half * (nodes - 1), weight = half * weights)
}

fit_splines <- function(fit, time) {
  splines_at(fit$posterior$knots, unit_time(time, fit$data$time_range))
}

grid_splines <- function(fit) fit_splines(fit, as.double(fit$time_g))
