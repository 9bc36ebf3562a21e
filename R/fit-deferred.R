# The fields that are too large to store. The fit holds a placeholder for each,
# and its extraction methods swap that for the value.

deferred_fields <- c(
  "Y", "list_mu_hat", "list_h_hat", "list_h_low", "list_h_upp", "list_var_vec",
  "list_Y_hat", "list_Y_low", "list_Y_upp", "list_list_zeta_ellipse"
)

#' @export
`[[.bayesSYNC` <- function(x, i, exact = TRUE) {
  if (length(i) > 1) {
    return(x[[i[1]]][[i[-1]]])
  }
  value <- .subset2(x, i, exact = exact)
  if (!is.symbol(value)) {
    return(value)
  }
  deferred_field(x, names(x)[if (is.character(i)) pmatch(i, names(x)) else i])
}

#' @export
`$.bayesSYNC` <- function(x, name) x[[name, exact = FALSE]]

#' @export
`[.bayesSYNC` <- function(x, i) {
  fields <- if (missing(i)) unclass(x) else .subset(x, i)
  for (k in which(vapply(fields, is.symbol, NA))) fields[[k]] <- x[[names(fields)[k]]]
  fields
}

#' @export
as.list.bayesSYNC <- function(x, ...) x[]

#' @export
with.bayesSYNC <- function(data, expr, ...) eval(substitute(expr), data[], parent.frame())

# Scripts read `fit$list_Y_hat[[i]][[j]]` inside loops, so the last value computed
# for each field is kept, beside what it was computed from.
recent_values <- new.env(parent = emptyenv())

remembered <- function(slot, inputs, value) {
  if (!identical(recent_values[[slot]]$inputs, inputs)) {
    recent_values[[slot]] <- list(inputs = inputs, value = value)
  }
  recent_values[[slot]]$value
}

deferred_field <- function(fit, name) {
  check_fit(fit)
  subjects <- subject_names(fit$data)
  variables <- variable_names(fit$data)
  factors <- factor_keys(fit$Q)
  n_g <- as.double(fit$n_g)
  part <- sub(".*_", "", name)
  remember <- function(index) {
    inputs <- list(fit$posterior, fit$time_g, subjects, variables, index)
    function(value) remembered(paste(name, index > 0), inputs, value)
  }
  nested <- function(outer, inner, size, compute, keep = remember) {
    elements <- function(i) list_on_demand(inner, size, function(k) compute(i, k), keep(i))
    list_on_demand(outer, length(inner) * size, function(i) lapply(i, elements), keep(0))
  }
  switch(sub("_(hat|low|upp)$", "", name),
    Y = nested(
      subjects, variables, nrow(fit$data$values) / length(subjects),
      function(i, j) subject_series(fit, i, j),
      keep = function(index) identity
    ),
    list_mu = list_on_demand(variables, n_g, function(j) {
      band_part(mean_moments(fit$posterior, j, grid_splines(fit), FALSE), "hat")
    }, remember(0)),
    list_h = nested(subjects, factors, n_g, function(i, q) {
      splines <- grid_splines(fit)
      band_part(factor_moments(fit$posterior, rep(i, n_g), splines, part != "hat", q), part)
    }),
    list_Y = nested(subjects, variables, n_g, function(i, j) {
      band_part(response_moments(
        fit$posterior, fit$data, rep(i, n_g), variable_columns(fit, j), grid_splines(fit),
        if (part == "hat") "none" else "prediction"
      ), part)
    }),
    list_var_vec = nested(factors, subjects, n_g, function(q, i) {
      splines <- grid_splines(fit)
      lapply(i, function(one) {
        factor_moments(fit$posterior, rep(one, n_g), splines, factors = q)$variance[, 1]
      })
    }),
    list_list_zeta_ellipse = nested(factors, subjects, 200, function(q, i) {
      lapply(i, function(one) {
        score_ellipse(fit$list_Zeta_hat[[q]][one, ], fit$list_Cov_zeta_hat[[q]][[one]])
      })
    }),
    fail("This fit is damaged in ", listed(name), ".")
  )
}

band_part <- function(moments, part) {
  side <- c(hat = 0, low = -1, upp = 1)[[part]]
  matrix_columns(moments$mean + if (side == 0) 0 else side * band_half_width(moments$variance))
}

subject_series <- function(fit, i, columns) {
  data <- fit$data
  values <- unname(data$values[which(data$subject == i), columns, drop = FALSE])
  series <- matrix_columns(to_fitted_scale(fit, values, columns))
  own_rows <- data$own_rows[[subject_names(data)[i]]]
  if (is.null(own_rows)) series else Map(`[`, series, own_rows[columns])
}
