#' Set the priors
#'
#' @param sigma_beta The prior standard deviation of the intercept and slope of
#'   every curve: one value for both, or two.
#' @param A The scale of the half-Cauchy priors on standard deviations.
#' @param c_0,d_0 The shapes of the Beta prior on a factor's inclusion rate.
#'   **These defaults are not those of a fit without `list_hyper`**, in which
#'   [bayesSYNC()] sets `d_0` to the number of variables to favour sparse factors.
#'   To change only `A`, say, give `d_0` too. Printing a fit shows the prior in force.
#'
#' @details The extended and robust models take `sigma_beta` and `A` from the scale
#'   of the data, and use only `c_0` and `d_0`.
#' @return A list of class `hyper`, with fields `sigma_zeta`, `mu_beta`,
#'   `Sigma_beta`, `A`, `c_0` and `d_0`.
#' @examples
#' # No preference between sparse and dense factors.
#' bayesSYNC(simulate_cohort(seed = 1)$data, list_hyper = set_hyper(c_0 = 1, d_0 = 1))
#' @export
set_hyper <- function(sigma_beta = 1e5, A = 1e5, c_0 = 1, d_0 = 1) {
  check_positive(sigma_beta, "sigma_beta", 1:2)
  hyper <- list(
    sigma_zeta = 1, mu_beta = c(0, 0), Sigma_beta = diag(sigma_beta^2, 2),
    A = A, c_0 = c_0, d_0 = d_0
  )
  check_hyper(structure(hyper, class = "hyper"))
}

check_hyper <- function(hyper) {
  if (!inherits(hyper, "hyper")) fail("argument", "`list_hyper` must come from set_hyper().")
  for (name in c("A", "c_0", "d_0")) check_positive(hyper[[name]], name)
  supported <- identical(dim(hyper$Sigma_beta), c(2L, 2L)) &&
    isTRUE(all(c(hyper$Sigma_beta[2:3], hyper$mu_beta, hyper$sigma_zeta - 1) == 0))
  if (!supported) {
    fail(
      "argument",
      "`list_hyper` must keep `sigma_zeta` at 1, `mu_beta` at 0 and `Sigma_beta` diagonal."
    )
  }
  check_positive(diag(hyper$Sigma_beta), "diag(Sigma_beta)", 2)
  hyper
}

prior_settings <- function(hyper, model) {
  if (is.null(hyper)) {
    return(list())
  }
  check_hyper(hyper)
  scales <- c("Sigma_beta", "A")
  if (model != "paper" && !identical(hyper[scales], set_hyper()[scales])) {
    warn(
      "ignored",
      "The ", model, " model takes its scales from the data, and ignores `sigma_beta` and `A`."
    )
  }
  list(
    linear_sd = sqrt(diag(hyper$Sigma_beta)),
    half_cauchy_scale = as.double(hyper$A),
    inclusion_shape = as.double(c(hyper$c_0, hyper$d_0))
  )
}

prior_text <- function(fit) {
  sizes <- tabulate(view_of(fit$data)[fitted_variables(fit)], view_count(fit$data))
  hyper <- fit$arguments$list_hyper %||% list(c_0 = 1, d_0 = sizes)
  own_rates <- fit$arguments$bool_var_spec_prob
  paste0(
    "Inclusion prior: Beta(c_0 = ", format(hyper$c_0), ", d_0 = ",
    paste(format(hyper$d_0, scientific = 6, trim = TRUE), collapse = "/"),
    "), a rate per ", if (own_rates) "loading (bool_var_spec_prob = TRUE)" else "factor",
    if (!own_rates && length(sizes) > 1) " and view"
  )
}
