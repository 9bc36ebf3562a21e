# A subject can have a level of their own in one variable, far beyond the others', as with a gene
# that they lack. If it is seen at only one or two visits, the core sets it aside, which keeps it
# from inflating the variable's variances. Here it comes back, for that subject's predictions.

# In standard deviations, a far value; and in robust spreads, one that is surely an error.
far_value <- 5
wild_value <- 20

# Gives each outlier its `departure` from the fit, and the chance that it is `lasting`: 1 if all the
# subject's other values are nearer to it than to the fit, and 0 if any is not. A subject's only
# value lasts as far values do in the `fit`. `data` holds the subjects of the `cells`.
with_own_levels <- function(cells, data, fit) {
  found <- cells$outliers
  found$lasting <- found$departure <- numeric(nrow(found))
  rate <- cells$outlier_rate[, , 1] / rowSums(cells$outlier_rate, dims = 2)
  sample <- cbind(found$row, view_of(fit$data)[found$column])
  sound <- matrix(rate, length(cells$subject))[sample] < failed_share / 2
  open <- which(sound & found$probability > 0.5)
  if (length(open) > 0) {
    found[open, c("departure", "lasting")] <- judge_outliers(found[open, ], cells, data, fit)
  }
  cells$outliers <- found
  cells
}

judge_outliers <- function(found, cells, data, fit) {
  given <- which(data$used)
  column <- match_ids(variable_names(fit$data), variable_names(data))[found$column]
  value <- data$values[cbind(given[found$row], column)]
  departure <- outlier_departure(value, found, cells)
  gap <- departure * unname(cells$scale[found$column])
  rows <- split(given, cells$subject)[as.character(cells$subject[found$row])]
  cell <- rep(seq_along(rows), lengths(rows))
  apart <- abs(data$values[cbind(unlist(rows, use.names = FALSE), column[cell])] - value[cell])
  lasting <- tabulate(cell[which(apart > abs(gap[cell]) / 2)], length(rows)) == 0
  spread <- vapply(found$column[lasting], FUN.VALUE = 1, function(j) {
    stats::mad(fit$data$values[fit$data$used, j], na.rm = TRUE)
  })
  lasting[lasting] <- abs(gap[lasting]) < wild_value * spread
  alone <- lasting & tabulate(cell[!is.na(apart)], length(rows)) == 1
  share <- if (any(alone)) fit$posterior$cells$persistence else 0
  list(departure, replace(lasting, alone, share))
}

# The share of a far residual that is left at the subject's adjacent visit. Subjects count
# equally, and one more, in whom nothing is left, stands for caution. A thousand variables will do.
persistence <- function(fit) {
  data <- fit$data
  cells <- fit$posterior$cells
  rows <- order(cells$subject, cells$time)
  earlier <- which(diff(cells$subject[rows]) == 0)
  from <- rows[c(earlier, earlier + 1)]
  to <- rows[c(earlier + 1, earlier)]
  columns <- setdiff(fitted_variables(fit), which(holds_counts(data) | holds_binary(data)))
  columns <- columns[spaced_out(length(columns), min(length(columns), 1000))]
  sums <- matrix(0, length(from), 2)
  tidy_up <- garbage_limit(length(data$values))
  for (part in column_blocks(length(columns), length(rows))) {
    own <- columns[part]
    tidy_up(4 * length(rows) * length(own))
    values <- scale(data$values[data$used, own, drop = FALSE], cells$centre[own], cells$scale[own])
    z <- scale(values - visit_fits(fit$posterior, seq_along(rows), own))
    far <- z[from, , drop = FALSE]
    far[abs(far) < far_value] <- NA
    left <- pmin(pmax(z[to, , drop = FALSE] / far, 0), 1)
    sums <- sums + cbind(rowSums(left, na.rm = TRUE), rowSums(!is.na(left)))
  }
  sums <- rowsum(sums, cells$subject[from])
  sum(sums[, 1] / pmax(sums[, 2], 1)) / (sum(sums[, 2] > 0) + 1)
}

# The moments that `smooth` gives for some `residuals`, with the own levels taken out before and put
# back after. The residuals are of these `rows` and `columns`, and the moments of each `subject`.
smooth_with_levels <- function(residuals, cells, rows, columns, subject, smooth) {
  found <- cells$outliers
  found <- found[which(found$lasting > 0 & found$row %in% rows & found$column %in% columns), ]
  levels <- split(found, pair_codes(cells$subject[found$row], found$column))
  sizes <- numeric(length(levels))
  for (k in seq_along(levels)) {
    level <- levels[[k]]
    j <- match(level$column[1], columns)
    own <- match(level$row, rows)
    residuals[own, j] <- residuals[own, j] + level$lasting * level$departure
    own <- cells$subject[rows] == cells$subject[level$row[1]]
    sizes[k] <- mean(residuals[own, j], na.rm = TRUE)
    residuals[own, j] <- residuals[own, j] - sizes[k]
  }
  moments <- smooth(residuals)
  for (k in seq_along(levels)) {
    level <- levels[[k]][1, ]
    j <- match(level$column, columns)
    own <- subject == cells$subject[level$row]
    moments$mean[own, j] <- moments$mean[own, j] + sizes[k]
    if (!is.null(moments$variance)) {
      doubt <- level$lasting * (1 - level$lasting) * level$departure^2
      moments$variance[own, j] <- moments$variance[own, j] + doubt
    }
  }
  moments
}
