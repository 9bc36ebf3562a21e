# The fields that are too large to store. The fit holds a placeholder for each,
# and its extraction methods swap that for a list whose vectors are computed when
# first read. Nothing is cached outside the list that a read returns.

# These have a vector for each subject and variable.
per_cell_fields <- c("Y", "list_Y_hat", "list_Y_low", "list_Y_upp")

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
c.bayesSYNC <- function(...) {
  do.call(c, lapply(list(...), function(x) if (inherits(x, "bayesSYNC")) x[] else x))
}

#' @export
with.bayesSYNC <- function(data, expr, ...) eval(substitute(expr), data[], parent.frame())

#' @export
#' @importFrom utils str
str.bayesSYNC <- function(object, ...) {
  fields <- unclass(object)
  shape <- function(x) {
    if (is.symbol(x)) {
      "list, computed on access"
    } else if (inherits(x, "sync_data")) {
      paste("sync_data:", describe_data(x))
    } else if (is.list(x) || inherits(x, "sync_list")) {
      paste("list of", length(x))
    } else {
      trimws(utils::capture.output(str(x, give.attr = FALSE, vec.len = 1))[1])
    }
  }
  writeLines(c(
    paste(" <bayesSYNC> list of", length(fields)),
    paste0(" $ ", format(names(fields)), ": ", vapply(fields, shape, ""))
  ))
}

# A base list in which element k is `compute(k)`, a vector of `length` numbers
# with the attributes of `like`. R collects no garbage while its C code reads such
# vectors, so `compute` must make little.
deferred_list <- function(names, length, compute, like = NULL) {
  .Call(C_deferred_list, names, length, compute, like)
}

named_lapply <- function(names, compute) lapply(stats::setNames(seq_along(names), names), compute)

deferred_field <- function(fit, name) {
  fit <- check_fit(fit)
  if (name %in% per_cell_fields) {
    return(per_cell_field(fit, name))
  }
  posterior <- fit$posterior
  subjects <- subject_names(fit$data)
  factors <- factor_keys(fit$Q)
  n_g <- fit$n_g
  part <- sub(".*_", "", name)
  delayedAssign("splines", grid_basis(fit, name))
  trajectory <- function(i, q) factor_moments(posterior, rep(i, n_g), splines, part != "hat", q)
  switch(sub("_(hat|low|upp)$", "", name),
    list_mu = deferred_list(variable_names(fit$data), n_g, function(j) {
      band_part(mean_moments(posterior, j, splines, FALSE), "hat")
    }),
    list_h = named_lapply(subjects, function(i) {
      deferred_list(factors, n_g, function(q) band_part(trajectory(i, q), part))
    }),
    list_var_vec = named_lapply(factors, function(q) {
      deferred_list(subjects, n_g, function(i) c(trajectory(i, q)$variance))
    }),
    list_list_zeta_ellipse = named_lapply(factors, function(q) {
      like <- score_ellipse(0, matrix(1))
      deferred_list(subjects, length(like), like = like, function(i) {
        c(score_ellipse(fit$list_Zeta_hat[[q]][i, ], fit$list_Cov_zeta_hat[[q]][[i]]))
      })
    }),
    fail("object", "This fit is damaged in ", listed(name), ".")
  )
}

grid_basis <- function(fit, name) {
  if (endsWith(name, "_hat")) grid_splines(fit) else with_band_rows(grid_splines(fit))
}

band_part <- function(moments, part) {
  side <- c(hat = 0, low = -1, upp = 1)[[part]]
  as.vector(moments$mean + if (side == 0) 0 else side * band_half_width(moments$variance))
}

# Subject i's data as fitted, a vector per variable; with `one`, each on demand.
subject_series <- function(fit, i, one) {
  data <- fit$data
  values <- data$values
  rows <- which(data$subject == i)
  centre <- fit$mean_mean_across_subjects %||% numeric(ncol(values))
  scale <- fit$sd_mean_across_subjects %||% rep(1, ncol(values))
  series <- function(j) (c(values[rows, j], use.names = FALSE) - centre[[j]]) / scale[[j]]
  own_rows <- data$own_rows[[subject_names(data)[i]]]
  if (!is.null(own_rows)) {
    return(named_lapply(colnames(values), function(j) series(j)[own_rows[[j]]]))
  }
  names <- colnames(values)
  if (one) deferred_list(names, length(rows), series) else named_lapply(names, series)
}

# A function that gives subject i's curves for some variables, one after another.
curve_reader <- function(fit, name, i, splines) {
  part <- sub(".*_", "", name)
  subject <- rep(i, fit$n_g)
  posterior <- fit$posterior
  data <- fit$data
  delayedAssign("pairs", at_pairs(
    posterior, subject, model_time(fit, fit$time_g), part != "hat",
    covariates_at(fit, subject), splines
  ))
  function(j) {
    columns <- stats::setNames(j, variable_names(data)[j])
    interval <- if (part == "hat") "none" else "prediction"
    band_part(response_moments(posterior, data, pairs, columns, interval), part)
  }
}
