#' Find samples that may belong to another subject
#'
#' Each subject has levels of their own in many variables, which make a fingerprint. This compares
#' each sample with every subject's other visits, and names those that fit their own subject
#' far worse than another, or than nobody. It reports, and never relabels: check a suspect
#' against your records, or against sex or genotype.
#'
#' The fingerprint is the 300 variables in which subjects differ most, beside how they vary from
#' visit to visit. The mean curves, the effects of `adjust` and the swings that many samples show,
#' such as a flare, are taken out first. A sample is scored under Student's t law, so a few odd
#' values decide nothing. The worst suspect is set aside before the others are judged, so that it
#' casts no doubt on its subject's true samples. A subject seen once cannot be checked, unless their
#' sample is plainly another's.
#'
#' A suspect that resembles nobody may be a stranger's, or spoilt, or of a subject who has changed
#' greatly, as a gut's microbes do after antibiotics.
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
  check_memory(4 * as.double(sum(data$used)) * length(data$subjects), "Comparing all samples")
  everyone <- rep(TRUE, sum(data$used))
  found <- suspects(fingerprints(fit, everyone), threshold, Inf)
  # Swapped samples blur the very variables that show them, and may then still look like their
  # subject. Without their say, one that does is no suspect.
  if (length(found$row) > 0) {
    found <- suspects(fingerprints(fit, replace(everyone, found$row, FALSE)), threshold, threshold)
  }
  power <- found$power
  if (power < least_power) {
    warn(
      "fingerprint",
      "These data hold too little fingerprint to tell whose a sample is: only about ",
      round(100 * power), "% of swaps would be found."
    )
  }
  rows <- which(data$used)[found$row]
  table <- data.frame(
    subject = data$subjects[data$subject[rows]],
    time = time_as_given(data$time[rows], data$time_unit),
    resembles = data$subjects[found$resembles], evidence = found$evidence, row = rows
  )
  table <- data.frame(table[order(-table$evidence), ], row.names = NULL)
  structure(plottable(table, NULL), power = power)
}

fingerprint_size <- 300
least_power <- 0.8

# The `row` of each suspect among the visits in use, whom it `resembles` and the `evidence`; and the
# `power`. None has a score above `highest` for its own subject.
suspects <- function(marks, threshold, highest) {
  everyone <- seq_len(max(marks$subject))
  scores <- vapply(everyone, subject_scores, numeric(nrow(marks$values)), marks, TRUE)
  found <- list(row = integer(), resembles = integer(), evidence = numeric())
  lowest <- lowest_usual(scores, marks$subject)
  power <- swap_power(scores, marks, threshold, lowest)
  while (length(found$row) < nrow(scores)) {
    worst <- worst_suspect(scores, marks$subject, found$row, lowest, highest)
    if (worst$evidence < threshold) break
    found <- Map(c, found, worst)
    own <- marks$subject[worst$row]
    scores[, own] <- subject_scores(own, marks, !seq_len(nrow(scores)) %in% found$row)
  }
  c(found, power = power)
}

# For the variables that tell subjects apart best: their `values` in units of the sd within a
# subject, and the `ratio` of the variance between subjects to that. Those are measured in the
# `trusted` samples.
fingerprints <- function(fit, trusted) {
  data <- fit$data
  subject <- data$subject[data$used]
  columns <- fitted_variables(fit)
  variances <- function(values) subject_variances(values[trusted, , drop = FALSE], subject[trusted])
  standardised <- function(values, parts) values / by_column(sqrt(parts$within), values)
  best_of <- function(parts, n) {
    utils::head(order(-parts$ratio), min(n, sum(parts$ratio > 0.05, na.rm = TRUE)))
  }
  parts <- lapply(column_blocks(length(columns), length(subject) / 4), function(part) {
    variances(fingerprint_values(fit, columns[part]))
  })
  parts <- do.call(rbind, parts)
  best <- best_of(parts, 2 * fingerprint_size)
  values <- standardised(fingerprint_values(fit, columns[best]), parts[best, ])
  swings <- common_swings(departures(values, subject))
  values <- values - tcrossprod(zero_unknown(values) %*% swings, swings)
  parts <- variances(values)
  best <- best_of(parts, fingerprint_size)
  marks <- list(
    values = standardised(values[, best, drop = FALSE], parts[best, ]), ratio = parts$ratio[best],
    subject = subject, visit = visit_codes(data)[data$used]
  )
  marks$weight <- 1 / redundancy(marks)
  marks
}

# The factors stay in the values: they are part of the fingerprint, and with many of them they
# would explain a swapped sample. So do the values that the fit set aside.
fingerprint_values <- function(fit, columns) {
  if (length(columns) == 0) {
    return(matrix(0, sum(fit$data$used), 0))
  }
  if (has_drift(fit$posterior)) fit$posterior$cells$outliers <- fit$posterior$cells$outliers[0, ]
  fit$posterior$visit_value[] <- 0
  own_residuals(fit, variable_columns(fit, columns))
}

subject_variances <- function(values, subject) {
  df <- colSums(pmax(rowsum(1 * !is.na(values), subject) - 1, 0))
  within <- colSums(departures(values, subject)^2) / df
  between <- colMeans(values^2, na.rm = TRUE) - within
  data.frame(within, ratio = ifelse(df >= 5 & within > 0, between / within, NA))
}

# The directions in which many samples depart from their subjects, as in a flare of a disease: those
# well beyond the largest that noise would give. Each sample counts alike, or a swap would be one.
common_swings <- function(departures) {
  sizes <- sqrt(rowSums(departures^2))
  departures <- (departures / sizes)[sizes > 1e-8, , drop = FALSE]
  if (min(dim(departures)) < 10) {
    return(matrix(0, ncol(departures), 0))
  }
  wide <- ncol(departures) > nrow(departures)
  axes <- eigen((if (wide) tcrossprod else crossprod)(departures), symmetric = TRUE)
  noise <- (1 + sqrt(nrow(departures) / ncol(departures)))^2
  swings <- axes$vectors[, axes$values > 2 * noise, drop = FALSE]
  if (wide) unit_columns(crossprod(departures, swings)) else swings
}

# Variables that still move together from visit to visit count as fewer: the sum of squares of a
# variable's correlations with all, less what chance gives.
redundancy <- function(marks) {
  changes <- departures(marks$values, marks$subject)
  df <- max(nrow(changes) - max(marks$subject), 2)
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
  ratios <- density(values - left * sum_of(zero_unknown(values)), 1 + left) -
    density(values, 1 + ratio)
  c(zero_unknown(ratios) %*% marks$weight)
}

# Among many subjects, one resembles a sample a little by chance.
least_likeness <- function(scores) log(ncol(scores)) + 3

# Where subjects wander, many true samples are unlike their own. So one that resembles nobody is
# a suspect only if its score is also far below the usual.
lowest_usual <- function(scores, subject) {
  own <- scores[cbind(seq_along(subject), subject)]
  own <- own[own != 0] # those of subjects seen once
  min(stats::median(own) - 4.5 * stats::mad(own), 0, na.rm = TRUE)
}

worst_suspect <- function(scores, subject, taken, lowest, highest) {
  own <- cbind(seq_along(subject), subject)
  others <- replace(scores, own, -Inf)
  nearest <- max.col(others, "first")
  best <- others[cbind(seq_along(subject), nearest)]
  likely <- best > least_likeness(scores)
  evidence <- (pmax(best, 0) - scores[own]) * (scores[own] < ifelse(likely, highest, lowest))
  row <- which.max(replace(evidence, taken, -Inf))
  list(row = row, resembles = if (likely[row]) nearest[row] else NA, evidence = evidence[row])
}

# The share of samples and wrong subjects for which the evidence would reach the threshold.
swap_power <- function(scores, marks, threshold, lowest) {
  own <- scores[cbind(seq_along(marks$subject), marks$subject)]
  seen <- pmax(own, 0) - scores >= threshold & (own > least_likeness(scores) | scores < lowest)
  mean(seen[col(scores) != marks$subject])
}
