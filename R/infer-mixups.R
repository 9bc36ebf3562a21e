#' Find samples that may belong to another subject
#'
#' Each subject has levels of their own in many variables, which make a fingerprint. This compares
#' each sample with every subject's other visits, and names those that fit their own subject
#' far worse than another, or than nobody. It reports, and never relabels: check a suspect
#' against your records, or against sex or genotype.
#'
#' The fingerprint is what the means and factors leave of the 300 variables in which subjects
#' differ most, beside the noise. A sample is scored under Student's t law, so a few odd values
#' decide nothing. The worst suspect is set aside before the others are judged, so that it casts
#' no doubt on its subject's true samples. A subject seen once cannot be checked, unless their
#' sample is plainly another's.
#'
#' With few variables, or none that are stable within a subject, a swap cannot be seen. There is
#' then a warning, and finding no suspect says little.
#'
#' @inheritParams kept_factors
#' @param threshold The least `evidence` to report.
#' @return A data frame with a row per suspect sample, worst first: `subject`, `time`,
#'   `resembles` (a subject, or `NA` for nobody), `evidence` (the log of the likelihood ratio
#'   against the sample's own subject) and `row`, its position in the data. The attribute
#'   `power` is the share of random swaps that would reach the threshold.
#' @examples
#' subject <- rep(1:20, each = 4)
#' values <- matrix(rnorm(20 * 200), 20)[subject, ] + rnorm(80 * 200)
#' values[c(2, 6), ] <- values[c(6, 2), ]
#' find_mixups(bayesSYNC(sync_data(values, subject, rep(1:4, 20)), Q = "auto"))
#' @export
find_mixups <- function(fit, threshold = 20) {
  data <- check_fit(fit)$data
  check_positive(threshold, "threshold")
  marks <- fingerprints(fit)
  check_memory(4 * as.double(nrow(marks$values)) * length(data$subjects), "Comparing all samples")
  scores <- vapply(seq_along(data$subjects), subject_scores, numeric(nrow(marks$values)), marks, TRUE)
  found <- list(row = integer(), resembles = integer(), evidence = numeric())
  power <- swap_power(scores, marks, threshold)
  repeat {
    worst <- worst_suspect(scores, marks$subject, found$row)
    if (worst$evidence < threshold) break
    found <- Map(c, found, worst)
    own <- marks$subject[worst$row]
    scores[, own] <- subject_scores(own, marks, !seq_len(nrow(scores)) %in% found$row)
  }
  if (power < least_power) {
    warn(
      "fingerprint", "These data hold too little fingerprint to tell whose a sample is: only about ",
      round(100 * power), "% of swaps would be found."
    )
  }
  rows <- which(data$used)[found$row]
  table <- data.frame(
    subject = data$subjects[data$subject[rows]], time = time_as_given(data$time[rows], data$time_unit),
    resembles = data$subjects[found$resembles], evidence = found$evidence, row = rows
  )
  structure(data.frame(table[order(-table$evidence), ], row.names = NULL), power = power)
}

fingerprint_size <- 300
least_power <- 0.8

# For the variables that tell subjects apart best: their `values` in units of the sd within a
# subject, and the `ratio` of the variance between subjects to that.
fingerprints <- function(fit) {
  data <- fit$data
  subject <- data$subject[data$used]
  columns <- fitted_variables(fit)
  parts <- lapply(column_blocks(length(columns), length(subject) / 4), function(part) {
    subject_variances(fingerprint_values(fit, columns[part]), subject)
  })
  parts <- do.call(rbind, parts)
  best <- utils::head(order(-parts$ratio), fingerprint_size)
  best <- best[which(parts$ratio[best] > 0.05)]
  values <- fingerprint_values(fit, columns[best])
  marks <- list(
    values = values / by_column(sqrt(parts$within[best]), values), ratio = parts$ratio[best],
    subject = subject, visit = visit_codes(data)[data$used]
  )
  marks$weight <- 1 / redundancy(marks)
  marks
}

# Values that the fit set aside count as they were observed: a swapped sample is full of them.
fingerprint_values <- function(fit, columns) {
  if (length(columns) == 0) {
    return(matrix(0, sum(fit$data$used), 0))
  }
  if (has_drift(fit$posterior)) fit$posterior$cells$outliers <- fit$posterior$cells$outliers[0, ]
  own_residuals(fit, variable_columns(fit, columns))
}

subject_variances <- function(values, subject) {
  counts <- rowsum(1 * !is.na(values), subject)
  means <- rowsum(zero_unknown(values), subject) / pmax(counts, 1)
  df <- colSums(pmax(counts - 1, 0))
  within <- colSums((values - means[subject, , drop = FALSE])^2, na.rm = TRUE) / df
  between <- colMeans(values^2, na.rm = TRUE) - within
  data.frame(within, ratio = ifelse(df >= 5 & within > 0, between / within, NA))
}

# Variables that still move together from visit to visit count as fewer: the sum of squares of a
# variable's correlations with all, less what chance gives.
redundancy <- function(marks) {
  values <- zero_unknown(marks$values)
  changes <- values - (rowsum(values, marks$subject) / tabulate(marks$subject))[marks$subject, , drop = FALSE]
  df <- max(nrow(values) - max(marks$subject), 2)
  squares <- cosines(changes, changes)^2
  pmax(sqrt(pmax(1 + colSums((df * squares - 1) / (df - 1)) - diag(squares), 1)), 1)
}

# For each sample, the log ratio of its likelihood as a visit of subject i to that as nobody's.
# Only `trusted` samples describe the subject, and never those of the visit itself.
subject_scores <- function(i, marks, trusted) {
  values <- marks$values
  own <- which(marks$subject == i & trusted)
  sum_of <- function(x) {
    all <- matrix(colSums(x[own, , drop = FALSE]), nrow(x), ncol(x), byrow = TRUE)
    if (length(own) > 0) {
      visit <- match(marks$visit[own], unique(marks$visit[own]))
      all[own, ] <- all[own, ] - rowsum(x[own, , drop = FALSE], visit)[visit, ]
    }
    all
  }
  ratio <- by_column(marks$ratio, values)
  left <- ratio / (1 + sum_of(1 * !is.na(values)) * ratio)
  density <- function(error, variance) -log(variance) / 2 - 3 * log1p(error^2 / (3 * variance))
  ratios <- density(values - left * sum_of(zero_unknown(values)), 1 + left) - density(values, 1 + ratio)
  c(zero_unknown(ratios) %*% marks$weight)
}

worst_suspect <- function(scores, subject, taken) {
  own <- cbind(seq_along(subject), subject)
  others <- replace(scores, own, -Inf)
  nearest <- max.col(others, "first")
  best <- others[cbind(seq_along(subject), nearest)]
  evidence <- replace(pmax(best, 0) - scores[own], taken, -Inf)
  row <- which.max(evidence)
  # Among many subjects, one resembles it a little by chance.
  likely <- best[row] > log(ncol(scores)) + 3
  list(row = row, resembles = if (likely) nearest[row] else NA_integer_, evidence = evidence[row])
}

# The share of samples and wrong subjects for which the evidence would reach the threshold.
swap_power <- function(scores, marks, threshold) {
  own <- scores[cbind(seq_along(marks$subject), marks$subject)]
  mean((pmax(own, 0) - scores >= threshold)[col(scores) != marks$subject])
}
