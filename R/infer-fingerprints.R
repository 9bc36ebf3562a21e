# What tells subjects apart, and how well a sample fits a subject.

fingerprint_size <- 300

# The `values` of those `columns` that tell subjects apart best. For each fold and each of them, the
# `sd` within a subject, the `ratio` of the variance between subjects to that, and a `weight`. Among
# thousands of variables some fit any labels by chance, so a fold's are chosen and measured in the
# `trusted` samples of the other folds.
fingerprints <- function(fit, columns, samples, trusted) {
  known <- samples[trusted, ]
  variances <- function(values) subject_variances(values[trusted, , drop = FALSE], known)
  parts <- lapply(column_blocks(length(columns), nrow(samples) / 4), function(part) {
    variances(fingerprint_values(fit, columns[part]))$ratio
  })
  chosen <- is_among_best(do.call(cbind, parts))
  values <- fingerprint_values(fit, columns[colSums(chosen) > 0])
  chosen <- chosen[, colSums(chosen) > 0, drop = FALSE]
  values <- values / by_column(colMeans(variances(values)$sd, na.rm = TRUE), values)
  swings <- common_swings(values[trusted, , drop = FALSE], known$subject)
  values <- values - tcrossprod(zero_unknown(values) %*% swings, swings)
  left <- variances(values)
  chosen <- is_among_best(left$ratio * chosen)
  list(
    values = values, sd = ifelse(chosen, left$sd, 1), ratio = ifelse(chosen, left$ratio, 0),
    weight = chosen / redundancy(values[trusted, , drop = FALSE], known$subject, chosen)
  )
}

# In each fold.
is_among_best <- function(ratio) {
  ratio <- zero_unknown(ratio)
  first_out <- apply(cbind(ratio, 0), 1, function(x) sort(x, TRUE)[fingerprint_size + 1])
  ratio > pmax(first_out, 0.05, na.rm = TRUE)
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

# Folds by variables, each fold's from the others.
subject_variances <- function(values, samples) {
  first <- !duplicated(samples$subject)
  outside <- function(x, fold = samples$fold) outer(seq_len(n_folds), fold, `!=`) %*% x
  seen <- 1 * !is.na(values)
  df <- outside(pmax(rowsum(seen, samples$subject, reorder = FALSE) - 1, 0), samples$fold[first])
  within <- outside(departures(values, samples$subject)^2) / df
  within[df < 5 | within <= 0] <- NA
  list(sd = sqrt(within), ratio = outside(zero_unknown(values)^2) / outside(seen) / within - 1)
}

# The directions in which many subjects' samples depart from them, as in a flare of a disease: those
# well beyond the largest that noise would give. A subject adds at most 1 to any direction, so a
# swap between two is never one.
common_swings <- function(values, subject) {
  if (ncol(values) < 10 || sum(duplicated(subject)) < 10) {
    return(matrix(0, ncol(values), 0))
  }
  changes <- t(departures(values, subject))
  directions <- do.call(cbind, lapply(split(seq_along(subject), subject), function(own) {
    column_space(changes[, own, drop = FALSE])$basis
  }))
  tall <- nrow(directions) > ncol(directions)
  axes <- eigen((if (tall) crossprod else tcrossprod)(directions), symmetric = TRUE)
  noise <- (1 + sqrt(ncol(directions) / nrow(directions)))^2
  swings <- axes$vectors[, axes$values > 2 * noise, drop = FALSE]
  if (tall) unit_columns(directions %*% swings) else swings
}

# Variables that still move together from visit to visit count as fewer: the sum of squares of a
# variable's correlations with those `chosen` for each fold, less what chance gives.
redundancy <- function(values, subject, chosen) {
  df <- max(sum(duplicated(subject)), 2)
  squares <- (df * crossprod(unit_columns(departures(values, subject)))^2 - 1) / (df - 1)
  diag(squares) <- 0
  sqrt(pmax(1 + chosen %*% squares, 1))
}

# Adds what describes each subject: the `sums` and `counts` of their `trusted` values, and those of
# each visit. A sample that is far from all counts less, or a spoilt one would make its subject's
# others look wrong.
with_profiles <- function(marks, samples, trusted) {
  squares <- marks$values^2
  size <- rowMeans(squares / by_column(colMeans(squares, na.rm = TRUE), squares), na.rm = TRUE)
  oddity <- pmax(size / stats::median(size, na.rm = TRUE), 1, na.rm = TRUE)
  seen <- trusted / oddity * !is.na(marks$values)
  values <- zero_unknown(marks$values) * seen
  totals <- function(group) list(sums = rowsum(values, group), counts = rowsum(seen, group))
  marks[c("by_subject", "by_visit")] <- list(totals(samples$subject), totals(samples$visit))
  marks
}

# The log ratio of two densities of Student's t with 5 df, at errors x and y of these variances.
log_t_ratio <- function(x, x_variance, y, y_variance) {
  spreads <- y_variance / x_variance
  tails <- (3 * y_variance + y^2) / (3 * x_variance + x^2) / spreads
  log(sqrt(spreads) * tails * tails * tails)
}

# For each of the `rows`, the log ratio of its likelihood as a visit of that `subject` to that as
# nobody's. It stands `in_place` of a row, whose visit is then no part of the subject's description.
# A `foreign` row may be.
subject_scores <- function(marks, samples, rows, subject, in_place = rows, foreign = NULL) {
  scores <- lapply(blocks(length(rows), ncol(marks$values) + 1, 1e5), function(part) {
    place <- samples[in_place[part], ]
    others <- function(name) {
      of_visit <- function(visit) marks$by_visit[[name]][visit, , drop = FALSE]
      marks$by_subject[[name]][subject[part], , drop = FALSE] -
        (place$subject == subject[part]) * of_visit(place$visit) +
        if (is.null(foreign)) 0 else of_visit(samples$visit[foreign[part]])
    }
    sd <- marks$sd[place$fold, , drop = FALSE]
    ratio <- marks$ratio[place$fold, , drop = FALSE]
    values <- marks$values[rows[part], , drop = FALSE] / sd
    left <- ratio / (1 + others("counts") * ratio)
    ratios <- log_t_ratio(values - left * others("sums") / sd, 1 + left, values, 1 + ratio)
    rowSums(ratios * marks$weight[place$fold, , drop = FALSE], na.rm = TRUE)
  })
  as.double(unlist(scores))
}

# For each of the `rows`, the subject outside its cluster who lies nearest.
nearest_subjects <- function(marks, samples, rows) {
  ratio <- colMeans(marks$ratio)
  counts <- t(marks$by_subject$counts)
  levels <- t(marks$by_subject$sums) * ratio / (1 + counts * ratio)
  pulls <- colMeans(marks$weight / marks$sd^2) * levels / (1 + ratio / (1 + counts * ratio))
  costs <- pulls * levels / 2
  complete <- rbind(pulls, colSums(costs))
  cluster <- samples$cluster[match(seq_len(ncol(levels)), samples$subject)]
  related <- split(seq_along(cluster), factor(cluster, seq_len(max(samples$cluster))))
  nearest <- lapply(blocks(length(rows), ncol(levels), 2e5), function(part) {
    values <- marks$values[rows[part], , drop = FALSE]
    bound <- by_column(4 * sqrt(1 + ratio), values)
    known <- zero_unknown(pmin(pmax(values, -bound), bound))
    fits <- if (anyNA(values)) {
      known %*% pulls - (!is.na(values)) %*% costs
    } else {
      cbind(known, -1) %*% complete
    }
    own <- related[samples$cluster[rows[part]]]
    fits[cbind(rep(seq_along(part), lengths(own)), unlist(own))] <- -Inf
    max.col(fits, "first")
  })
  as.integer(unlist(nearest))
}
