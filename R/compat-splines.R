#' Orthonormal spline systems for simulations
#'
#' For each factor, `L` orthonormal functions on \[0, 1\] made from B-splines with
#' equally spaced knots, which vanish at both ends. Factors alternate between
#' degree 3 and degree 2.
#'
#' @param Q The number of factors.
#' @param L The number of functions per factor.
#' @return A list of `vec_K`, each factor's number of knots, and `splines`, a
#'   function per factor that takes times and returns a times x `L` matrix.
#' @examples
#' time <- seq(0, 1, by = 0.01)
#' matplot(time, construct_splines(Q = 1, L = 3)$splines[[1]](time), type = "l")
#' @export
construct_splines <- function(Q = 4, L = 3) {
  check_spline_system(Q, L)
  degree <- 2 + seq_len(Q) %% 2
  n_splines <- L + (seq_len(Q) %/% 2) %% 3
  n_knots <- n_splines + degree + 1
  list(vec_K = n_knots, splines = Map(orthonormal_splines, n_knots, degree, L))
}

check_spline_system <- function(Q, L) {
  check_count(Q, "Q")
  check_count(L, "L")
  check_memory(
    (Q + 6) * 2 * (L + 8)^2, paste0("Splines for Q = ", big_number(Q), " and L = ", big_number(L))
  )
}

orthonormal_splines <- function(n_knots, degree, L) {
  knots <- seq(0, 1, length.out = n_knots)
  bumps <- function(time) splines::splineDesign(knots, time, degree + 1, outer.ok = TRUE)
  rule <- quadrature(knots)
  gram <- crossprod(bumps(rule$time) * sqrt(rule$weight))
  spread_out <- round(seq(1, ncol(gram), length.out = L))
  coef <- backsolve(chol(gram), diag(ncol(gram)))[, spread_out, drop = FALSE]
  function(time) bumps(time) %*% coef
}
