# The extended model can no longer be fitted, but its saved fits predict and score. It is the
# paper's with visit noise, and with `subject_levels`: a level a_ij for each subject and variable.

has_subject_levels <- function(posterior) !is.null(posterior[["subject_levels"]])

# The posterior variances of levels that were measured `counts` times.
level_variances <- function(posterior, counts, columns) {
  prior <- by_column(posterior$baseline_variance[columns], counts)
  unname(prior / (1 + counts * prior * by_column(posterior$noise_precision[columns], counts)))
}

# The variance is the prior's for variables that `data` lacks.
level_moments <- function(posterior, data, subject, columns, with_variance) {
  mean <- posterior$subject_levels[subject, columns, drop = FALSE]
  if (!with_variance) {
    return(list(mean = mean))
  }
  distinct <- unique(subject)
  rows <- which(data$used & data$subject %in% distinct)
  values <- data$values[rows, match_ids(names(columns), variable_names(data)), drop = FALSE]
  counts <- rowsum(1 * !is.na(values), match(data$subject[rows], distinct))
  variance <- level_variances(posterior, counts, columns)
  list(mean = mean, variance = variance[match(subject, distinct), , drop = FALSE])
}

# The levels of new subjects, whose factors the `posterior` has. `core` holds its `columns`.
projected_levels <- function(posterior, core, columns) {
  residuals <- scale(core$values, core$centre %||% FALSE, core$scale %||% FALSE) -
    mean_moments(posterior, columns, splines_at(posterior$knots, core$time), FALSE)$mean -
    tcrossprod(posterior$visit_value, loading_means(loadings_of(posterior, columns)))
  sums <- rowsum(residuals, core$subject, na.rm = TRUE)
  counts <- rowsum(1 * !is.na(residuals), core$subject)
  levels <- matrix(0, core$n_subjects, length(posterior$noise_precision))
  levels[, columns] <- sums * by_column(posterior$noise_precision[columns], sums) *
    level_variances(posterior, counts, columns)
  levels
}
