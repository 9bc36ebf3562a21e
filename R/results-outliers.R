#' What the robust model set aside
#'
#' The robust model treats a cell as an outlier when it lies far from what the
#' factors and the subject's other visits predict, and a sample as failed when many of
#' its cells do. Such values do not inform the fit, and [impute()] leaves them as
#' they are. A subject who is extreme at every visit is no outlier. At a subject's only visit an
#' error cannot be told from a level of their own: the cell is listed, and the subject's
#' predictions follow it as far as such values last in the study's other subjects.
#'
#' Outside a failed sample, only cells about eight standard deviations out can be
#' outliers, so the long tails of real data stay in. A variable whose far values tend to be
#' confirmed by the subject's next visit has bursts, and no value within their reach is an
#' outlier. A count can be an outlier only in a failed sample, and a censored cell never is.
#'
#' @inheritParams kept_factors
#' @param by `"cell"` lists outlying cells, and `"visit"` failed samples: those in
#'   which over 30% of a view's cells are outliers.
#' @param threshold List what has at least this probability.
#' @return A data frame, worst first, of `subject`, `time` and `probability`. Cells
#'   also have `variable`, the observed `value`, and the `expected` one. Samples have
#'   `n_outliers` of `n_cells`. Both have `row`, the position in the data, and a
#'   `view` if there are views. Other models set nothing aside, and give no rows.
#' @examples
#' data <- simulate_cohort(seed = 1)$data
#' data$values[5, 2] <- 999
#' data$values[20, ] <- data$values[20, ] - 8
#' fit <- bayesSYNC(data)
#' head(outliers(fit), 3)
#' outliers(fit, by = "visit")
#' @export
outliers <- function(fit, by = c("cell", "visit"), threshold = 0.5) {
  fit <- check_fit(fit)
  by <- one_of(by, c("cell", "visit"), "by")
  check_between(threshold, "threshold")
  if (fit$model != "robust") inform("ignored", "Only the robust model looks for outliers.")
  found <- if (by == "cell") outlying_cells(fit, threshold) else failed_samples(fit, threshold)
  data <- fit$data
  data.frame(
    subject = data$subjects[data$subject[found$row]],
    time = time_as_given(data$time[found$row], data$time_unit),
    found[setdiff(names(found), c("row", "column"))], row = found$row, row.names = NULL
  )
}

# As in the core's latent.h.
failed_share <- 0.3
outlier_prior <- c(0.3, 10)

# How far each outlier's `value` is from its fit, on the fitted scale. E[z] lies between the two, as
# far as the probability.
outlier_departure <- function(value, found, cells) {
  standardised <- unname((value - cells$centre[found$column]) / cells$scale[found$column])
  (standardised - found$latent) / found$probability
}

outlying_cells <- function(fit, threshold = 0.5) {
  cells <- fit$posterior$cells
  data <- fit$data
  none <- data.frame(row = 1L, column = 1L, probability = 0, latent = 0, lasting = 0)[0, ]
  found <- cells$outliers %||% none
  found <- found[found$probability >= max(threshold, 1e-3) & found$lasting < 1, ]
  row <- which(data$used)[found$row]
  value <- data$values[cbind(row, found$column)]
  scale <- unname(cells$scale[found$column])
  counts <- holds_counts(data)[found$column]
  depth <- data[["depth"]][cbind(row, view_of(data)[found$column])] %||% rep(1, length(row))
  if (!is.null(data[["offsets"]])) depth <- depth * exp(data$offsets[cbind(row, found$column)])
  unit <- value_scales(data, found$column)
  compared <- replace(value, counts, log((value[counts] + 0.5) / depth[counts]))
  departure <- outlier_departure(compared, found, cells)
  table <- data.frame(
    probability = found$probability, variable_labels(data, found$column), value = value / unit,
    expected = ifelse(counts, depth / unit * exp(compared - departure), value - departure * scale),
    row = row, column = found$column
  )
  surprise <- abs(departure) * sqrt(fit$posterior$noise_precision[found$column])
  table[order(-table$probability, -surprise), ]
}

failed_samples <- function(fit, threshold = 0.5) {
  shapes <- fit$posterior$cells$outlier_rate %||% array(0, c(0, 1, 2))
  n_outliers <- pmax(c(shapes[, , 1]) - outlier_prior[1], 0)
  table <- data.frame(
    probability = stats::pbeta(
      failed_share, c(shapes[, , 1]), c(shapes[, , 2]), lower.tail = FALSE
    ),
    view = view_names(fit$data)[rep(seq_len(ncol(shapes)), each = nrow(shapes))],
    n_outliers = round(n_outliers),
    n_cells = round(n_outliers + c(shapes[, , 2]) - outlier_prior[2]),
    row = which(fit$data$used)[rep(seq_len(nrow(shapes)), ncol(shapes))]
  )
  if (is.null(fit$data[["views"]])) table$view <- NULL
  table <- table[table$probability >= threshold & table$n_cells > 0, ]
  table[order(-table$probability, -table$n_outliers / table$n_cells), ]
}

outlier_text <- function(fit) {
  n_cells <- nrow(outlying_cells(fit))
  if (n_cells == 0) {
    return("Outliers: none")
  }
  paste0(
    "Outliers: ", counted(n_cells, "cell"), " and ",
    counted(nrow(failed_samples(fit)), "failed sample"),
    " set aside; see outliers()"
  )
}
