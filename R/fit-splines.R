# Curves as coefficients of cubic B-splines on [0, 1].

basis_size <- function(n_visits) .Call(C_basis_size, as.double(stats::median(n_visits)))

# With `whole_schedule`, there is a knot at each time of a schedule, or at each visit of a subject
# who is seen often. The means can then follow any course that all share.
default_basis_size <- function(data, whole_schedule = FALSE) {
  n_visits <- tabulate(data$subject[data$used])
  n_times <- length(distinct_times(unit_time(data$time[data$used], data$time_range)))
  if (n_times > most_scheduled) n_times <- min(n_times, round(stats::median(n_visits)), most_knots)
  max(basis_size(n_visits), if (whole_schedule) n_times)
}

# A sweep's time grows with their cube.
most_knots <- 64

splines_at <- function(knots, time) .Call(C_splines, knots, as.double(time))

# The pairs of splines in a covariance band (bayessync.h), and how often each
# counts in a variance.
band_pairs <- function(n) {
  first <- rep(seq_len(n), each = 4)
  offset <- rep(0:3, n)
  list(
    first = first, second = pmin(first + offset, n),
    weight = (1 + (offset > 0)) * (first + offset <= n)
  )
}

# The rows that turn a band into pointwise variances.
band_rows <- function(splines) {
  if (!is.null(attr(splines, "band_rows"))) {
    return(attr(splines, "band_rows"))
  }
  pairs <- band_pairs(ncol(splines))
  rows <- splines[, pairs$first, drop = FALSE] * splines[, pairs$second, drop = FALSE]
  rows * by_column(pairs$weight, rows)
}

# The band of the outer product of each pair of columns.
outer_bands <- function(coef) {
  pairs <- band_pairs(nrow(coef))
  n <- ncol(coef)
  coef[pairs$first, rep(seq_len(n), n), drop = FALSE] *
    coef[pairs$second, rep(seq_len(n), each = n), drop = FALSE]
}

# For splines whose band rows will be asked for many times.
with_band_rows <- function(splines) `attr<-`(splines, "band_rows", band_rows(splines))

# Four-point Gauss-Legendre rules between the breaks: exact for a product of two
# cubic splines with those knots.
quadrature <- function(breaks) {
  nodes <- sqrt(3 / 7 + c(2, -2, -2, 2) / 7 * sqrt(6 / 5)) * c(-1, -1, 1, 1)
  weights <- (18 + c(-1, 1, 1, -1) * sqrt(30)) / 36
  half <- rep(diff(breaks) / 2, each = 4)
  list(time = rep(breaks[-1], each = 4) + half * (nodes - 1), weight = half * weights)
}

fit_splines <- function(fit, time) splines_at(fit$posterior$knots, model_time(fit, time))

grid_splines <- function(fit) fit_splines(fit, as.double(fit$time_g))
