# Variables and factors as the tests take them.

# The working `values` of some `columns` of the data, and their `link`. `model` has the `rows` among
# the visits in use, whether to take off the `shrunken` effects of `adjust`, and perhaps a `design`.
variable_responses <- function(fit, columns, model) {
  given <- which(fit$data$used)[model$rows]
  working <- working_values(fit$data, given, columns)
  values <- unname(working$values)
  lone <- lone_outliers(fit, columns, model)
  if (nrow(lone) > 0) values[lone] <- NA
  effects <- shrunken_effects(fit, columns, model)
  if (!is.null(effects)) {
    values <- values - effects * by_column(working$link$exact * !working$link$binary, values)
  }
  list(values = values, link = working$link)
}

shrunken_effects <- function(fit, columns, model) {
  if (isTRUE(model[["shrunken"]]) && ncol(adjusted_covariates(fit)) > 0) {
    unname(covariate_effects(fit, columns)[which(fit$data$used)[model$rows], , drop = FALSE])
  }
}

# The regression of those columns, each by its own likelihood, at the cells that their `responses`
# have. With counts or limits, its `carriers` are the clusters with a read, or an exact value.
regress_variables <- function(fit, columns, model, responses, n_threads = 1) {
  data <- fit$data
  counts <- responses$link$counts
  values <- responses$values
  rows <- which(data$used)[model$rows]
  view <- view_of(data)[columns]
  cells <- list(values = values)
  if (any(counts) || any(c("censoring", "binary", "detection") %in% names(data))) {
    cells <- c(
      counted_cells(data, rows, columns),
      list(censoring = data[["censoring"]][rows, columns, drop = FALSE])
    )
    cells <- with_soft_cells(cells, data, rows, columns)
    effects <- shrunken_effects(fit, columns, model) %||% array(0, dim(values))
    values <- cells$values - effects * by_column(!counts & !responses$link$binary, values) + 0 *
      values
    # The variances of yes and no are on a scale of their own, so they borrow from each other only.
    view[responses$link$binary] <- max(view_of(data)) + 1L
    cells$family <- as.integer(
      c(view_families(data) %in% count_families, FALSE)
    )[seq_len(max(view))]
    cells$offsets <- if (any(counts)) log(cells$depth) + effects
  }
  measures <- cells[!names(cells) %in% c("values", "depth")]
  regression <- regress(model, values, view, measures, n_threads)
  if (any(responses$link$binary)) regression$binary <- responses$link$binary
  if (length(measures) > 0) {
    shown <- !is.na(values) & (measures[["censoring"]] %||% 0) == 0 &
      (values != 0 | by_column(!counts, values))
    for (k in which(responses$link$binary)) {
      answers <- responses$values[, k]
      shown[, k] <- answers %in% (mean(answers, na.rm = TRUE) < 0.5)
    }
    regression$carriers <- unname(count_clusters(shown, model$cluster))
  }
  trend <- numeric(length(columns))
  trend[counts] <- zero_unknown(log(colMeans(values[, counts, drop = FALSE], na.rm = TRUE) + 0.01))
  with_moderated_scales(regression, trend)
}

# The places of the outliers that the fit found, but for those that others of their group share: the
# design, fitted to the other visits, expects over a quarter of them there.
lone_outliers <- function(fit, columns, model) {
  found <- fit$posterior$cells$outliers
  place <- cbind(match(found$row, model$rows), match(found$column, columns))
  place <- place[found$probability > 0.5 & !is.na(rowSums(place)), , drop = FALSE]
  if (nrow(place) == 0 || is.null(model[["design"]])) {
    return(place)
  }
  basis <- column_space(model$design)$basis[place[, 1], , drop = FALSE]
  column <- match(place[, 2], unique(place[, 2]))
  others <- rowSums(basis * (rowsum(basis, column)[column, , drop = FALSE] - basis))
  place[others <= pmax(1 - rowSums(basis^2), 1e-6) / 4, , drop = FALSE]
}

# The factors q as the data show them along the loadings, with no shrinkage and no smoothing. The
# fit's own values only serve as the start of one Newton step, which is exact if no cell is missing.
# A visit that lacks nearly all of a factor's variables has no value.
factor_responses <- function(fit, q, model) {
  posterior <- fit$posterior
  together <- union(q, which(fit$factor_ppi >= 0.5))
  values <- factor_courses(fit, together)[model$rows, , drop = FALSE]
  included <- rowSums(posterior$inclusion[, together, drop = FALSE] > 1e-3) > 0
  columns <- intersect(which(included), fitted_variables(fit))
  pull <- seen <- 0 * values
  moments <- diag(1e-9, length(together))
  for (part in row_blocks(length(columns), length(model$rows))) {
    own <- columns[part]
    variables <- variable_responses(fit, own, model)
    loadings <- loading_means(loadings_of(posterior, own))[, together, drop = FALSE]
    shown <- variables$link$exact * loadings
    weights <- loadings / (posterior$noise_variance[own] + variables$link$counting_noise)
    scale <- fit$sd_mean_across_subjects[own] %||% rep(1, length(own))
    residuals <- variables$values / by_column(scale, variables$values) - tcrossprod(values, shown)
    pull <- pull + departures(residuals, 0 * model$rows) %*% weights
    seen <- seen + (!is.na(residuals)) %*% (weights * shown)
    moments <- moments + crossprod(shown, weights)
  }
  share <- seen / by_column(diag(moments), seen)
  if (length(columns) > 0) values <- values + pull %*% solve(moments, tol = 0) / share
  values[share <= by_column(apply(share, 2, max), share) / 10] <- NA
  values <- unname(values[, seq_along(q), drop = FALSE])
  less_means(values)
}
