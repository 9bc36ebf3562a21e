#' Results as data frames
#'
#' Tidy tables of a fit, for the factors and components that pass the thresholds.
#' If no factor does, they have no rows. Loadings are on the fitted scale (see
#' `bool_scale` in [bayesSYNC()]).
#'
#' @inheritParams kept_factors
#' @param factors Names or positions of factors, instead of those kept.
#' @param ppi_threshold Select variables whose inclusion probability reaches this.
#' @param fdr If given, select instead as many of each factor's variables as keep
#'   the Bayesian false discovery rate, the mean of 1 - PPI, within it.
#' @param pve_threshold Keep a factor's leading components until they explain this
#'   proportion of its curves' variance; 1 keeps all.
#' @param newdata A [sync_data()] of other subjects to score, with no refit.
#' @param time The times at which to evaluate; by default the fit's grid.
#' @return A data frame, with these columns:
#' * `factor_loadings()`: `factor`, `variable`, `loading`, `se`, `ppi`, `selected`,
#'   and `view` if there are views.
#' * `factor_scores()`: `factor`, `component`, `subject`, `score`, `se`, and the
#'   subjects' annotations.
#' * `eigenfunctions()`: `factor`, `component`, `time`, `value`, and `pve`, the
#'   component's proportion of the curves' variance.
#'
#' A score is a departure from the average subject, so its `se` includes the doubt in that average.
#' A loading's is its error if the variable belongs to the factor, so a variable that is left out
#' has one too: it may have a small loading. Both allow for a small number of subjects.
#' @seealso [tidy.bayesSYNC()], [variance_explained()], [test_association()]
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' head(subset(factor_loadings(fit, fdr = 0.05), selected))
#' head(factor_scores(fit))
#' eigenfunctions(fit, factors = 1, time = c(0.25, 0.5))
#' @export
factor_loadings <- function(fit, factors = NULL, factor_threshold = 0.5, ppi_threshold = 0.5,
                            fdr = NULL) {
  fit <- check_fit(fit)
  q <- chosen_factors(fit, factors, factor_threshold)
  variables <- variable_names(fit$data)
  data.frame(
    factor = rep(names(q), each = length(variables)),
    variable_labels(fit$data, rep(seq_along(variables), length(q))),
    loading = c(fit$B_hat[, q], use.names = FALSE),
    se = student_gain(fit) * c(loading_errors(fit$posterior)[, q]),
    ppi = c(fit$ppi[, q], use.names = FALSE),
    selected = c(selected_variables(fit, ppi_threshold, fdr)[, q], use.names = FALSE)
  )
}

# Subjects are the independent units, so errors have the tails of Student's t. With this gain, 1.96
# errors reach as far as its 95% interval.
student_gain <- function(fit) stats::qt(0.975, length(fit$data$subjects) - 1) / stats::qnorm(0.975)

# The rows of factor_loadings() for each factor's largest selected loadings.
top_loadings <- function(fit, q, n, ppi_threshold, fdr) {
  table <- factor_loadings(fit, q, ppi_threshold = ppi_threshold, fdr = fdr)
  table <- table[table$selected, ]
  table <- table[order(match(table$factor, names(q)), -abs(table$loading)), ]
  table[occurrence(table$factor) <= n, ]
}

# A row for each component kept: its labels, positions (q, l) and share.
component_table <- function(fit, factors, factor_threshold, pve_threshold) {
  q <- chosen_factors(fit, factors, factor_threshold)
  check_between(pve_threshold, "pve_threshold")
  kept <- lapply(q, kept_components, fit = fit, pve_threshold = pve_threshold)
  l <- as.integer(unlist(kept))
  shares <- Map(function(scores, l) component_shares(scores)[l], fit$list_Zeta_hat[q], kept)
  data.frame(
    factor = rep(names(q), lengths(kept)), component = component_labels(fit$L)[l],
    q = rep(unname(q), lengths(kept)), l = l, pve = as.double(unlist(shares))
  )
}

# Each component's labels, repeated for `n` rows.
component_rows <- function(components, n) {
  data.frame(
    factor = rep(components$factor, each = n), component = rep(components$component, each = n)
  )
}

component_values <- function(components, values) {
  as.double(unlist(Map(values, components$q, components$l), use.names = FALSE))
}

#' @rdname factor_loadings
#' @export
factor_scores <- function(fit, factors = NULL, factor_threshold = 0.5, pve_threshold = 0.99,
                          newdata = NULL) {
  fit <- check_fit(fit)
  components <- component_table(fit, factors, factor_threshold, pve_threshold)
  data <- if (is.null(newdata)) fit$data else on_fit_basis(fit, newdata)
  posterior <- if (is.null(newdata)) fit$posterior else project(fit, data)
  subject <- rep(seq_along(data$subjects), nrow(components))
  table <- component_rows(components, length(data$subjects))
  table$subject <- data$subjects[subject]
  table$score <- component_values(components, function(q, l) rotated_scores(posterior, q)[, l])
  table$se <- component_values(components, function(q, l) {
    average <- stats::var(rotated_scores(fit$posterior, q)[, l]) / length(fit$data$subjects)
    own <- pmax(vapply(rotated_covariances(posterior, q), `[`, 1, l, l), 0)
    sqrt(own + student_gain(fit)^2 * average)
  })
  with_annotations(table, lapply(data$annotations, `[`, subject))
}

#' @rdname factor_loadings
#' @export
eigenfunctions <- function(fit, factors = NULL, factor_threshold = 0.5, pve_threshold = 0.99,
                           time = NULL) {
  fit <- check_fit(fit)
  components <- component_table(fit, factors, factor_threshold, pve_threshold)
  check_memory(
    length(time) * (6 * nrow(components) + fit$K), paste("Curves at", counted(length(time), "time"))
  )
  time <- times_in_domain(if (is.null(time)) fit$time_g else time, fit$data, "time")
  splines <- fit_splines(fit, time)
  table <- component_rows(components, length(time))
  table$time <- time_as_given(rep(time, nrow(components)), fit$data$time_unit)
  table$value <- component_values(components, function(q, l) {
    splines %*% fit$posterior$eigen_coef[, l, q]
  })
  table$pve <- rep(components$pve, each = length(time))
  table
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' The usual model methods
#'
#' @param x,object A fit from [bayesSYNC()].
#' @param what The table: that of [factor_loadings()], [factor_scores()],
#'   [eigenfunctions()] or [variance_explained()].
#' @param ... For `tidy()`, arguments of that function; otherwise empty.
#' @inheritParams kept_factors
#' @return `tidy()` gives that table, `glance()` a data frame of one row, and
#'   `coef()` the variables x factors matrix of loadings of the factors kept.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' head(tidy(fit, "scores"))
#' glance(fit)
#' head(coef(fit))
#' @export
tidy.bayesSYNC <- function(x, what = c("loadings", "scores", "eigenfunctions", "variance"), ...) {
  tables <- list(
    loadings = factor_loadings, scores = factor_scores, eigenfunctions = eigenfunctions,
    variance = variance_explained
  )
  tables[[one_of(what, names(tables), "what")]](x, ...)
}

#' @rdname tidy.bayesSYNC
#' @export
glance.bayesSYNC <- function(x, factor_threshold = 0.5, ...) {
  check_no_dots(...)
  x <- check_fit(x)
  kept <- kept_factors(x, factor_threshold)
  variance <- variance_explained(x)
  data.frame(
    model = x$model, n_subjects = length(x$data$subjects), n_visits = sum(x$data$used),
    n_variables = ncol(x$data$values), Q = x$Q, L = x$L, K = x$K, n_factors = length(kept),
    variance_explained = sum(variance$share[kept]), elbo = x$ELBO_iter, n_sweeps = x$i_iter,
    converged = x$converged
  )
}

#' @rdname tidy.bayesSYNC
#' @export
#' @importFrom stats coef
coef.bayesSYNC <- function(object, factor_threshold = 0.5, ...) {
  check_no_dots(...)
  kept <- kept_factors(object, factor_threshold)
  object$B_hat[, kept, drop = FALSE]
}
