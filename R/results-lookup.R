# From the user's names, positions and ids to positions in a fit.

variable_columns <- function(fit, variables = NULL) {
  names <- variable_names(fit$data)
  if (is.null(variables)) variables <- seq_along(names)
  columns <- variable_positions(variables, variable_labels(fit$data, seq_along(names)))
  stats::setNames(columns, names[columns])
}

factor_columns <- function(fit, factors = NULL, name = "variables") {
  labels <- factor_labels(fit$Q)
  if (is.character(factors)) factors <- sub("^factor_", "Factor_", factors)
  columns <- if (is.null(factors)) seq_along(labels) else positions_of(factors, labels, name)
  stats::setNames(columns, labels[columns])
}

one_factor <- function(fit, factor) {
  if (length(factor) != 1) fail("argument", "`factor` must be one name or position.")
  factor_columns(fit, factor, "factor")
}

fitted_variables <- function(fit) which(!variable_names(fit$data) %in% names(fit$set_aside))
