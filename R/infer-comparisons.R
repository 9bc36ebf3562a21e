# Comparisons of groups and times, as contrasts of the model's coefficients.
#
# A comparison has a `name`, and is a sum with some `weights` of the average subject's means, were
# their labels at each of some `settings`. That of two groups also has their `levels`.

everyone <- list(name = "average", settings = list(list()), weights = 1)

at_setting <- function(label, ...) lapply(list(...), function(x) stats::setNames(list(x), label))

# Each pair of a label's levels, or the slope of each of its columns.
label_comparisons <- function(model, label) {
  varying <- unname(model[["between"]][label])
  if (isTRUE(!is.na(varying))) {
    return(lapply(label_comparisons(model, varying), function(own) {
      own$settings <- lapply(own$settings, function(x) c(x, stats::setNames(x, label)))
      replace(own, "name", paste0(own$name, between_suffix))
    }))
  }
  coded <- coded_label(model$frame[[label]])
  unit <- diag(ncol(coded))
  sd <- attr(coded, "scaled:scale")
  if (!is.null(sd)) {
    names <- paste0(label, if (length(sd) > 1) colnames(coded) %||% seq_along(sd))
    return(lapply(seq_along(sd), function(k) {
      settings <- at_setting(label, unit[k, ] / 2, -unit[k, ] / 2)
      list(name = names[k], settings = settings, weights = c(1, -1) / sd[[k]])
    }))
  }
  pairs <- level_pairs(model$frame)
  pairs <- pairs[pairs$label == label, ]
  level <- function(name) unit[match(name, colnames(coded)), ]
  Map(pairs$contrast, pairs$first, pairs$second, USE.NAMES = FALSE, f = function(name, a, b) {
    settings <- at_setting(label, level(a), level(b))
    list(name = name, settings = settings, weights = c(1, -1), levels = c(a, b))
  })
}

# The mean of each of a label's levels.
level_comparisons <- function(model, label) {
  levels <- colnames(model$profiles$coded[[label]])
  lapply(levels, function(level) {
    list(name = level, settings = at_setting(label, 1 * (levels == level)), weights = 1)
  })
}

term_labels <- function(model, term) model$terms[[match(term, unique(model$term))]]

is_grouping <- function(x) is.factor(x) || is_zero_one(x)

# A row per pair of a label's levels: the `label`, the `first` and `second`, and the `contrast`.
level_pairs <- function(frame) {
  labels <- names(Filter(is_grouping, frame))
  do.call(rbind, lapply(labels, function(label) {
    x <- frame[[label]]
    pair <- utils::combn(levels(factor(x)), 2)
    several <- if (is.factor(x)) sum(vapply(frame, is.factor, NA)) > 1 else length(labels) > 1
    contrast <- paste0(if (several) paste0(label, ": "), pair[2, ], " - ", pair[1, ])
    data.frame(label, first = pair[2, ], second = pair[1, ], contrast)
  }))
}

# Each of the `first` comparisons of each of the `second`, as for an interaction.
crossed <- function(first, second, join = " by ") {
  both <- expand.grid(a = seq_along(first), b = seq_along(second))
  Map(first[both$a], second[both$b], f = function(a, b) {
    each <- expand.grid(a = seq_along(a$weights), b = seq_along(b$weights))
    list(
      name = paste0(a$name, join, b$name),
      settings = Map(c, a$settings[each$a], b$settings[each$b]),
      weights = a$weights[each$a] * b$weights[each$b]
    )
  })
}

# The comparisons within each level of the label `by`, which is their `group`.
within_groups <- function(comparisons, model, by) {
  unlist(recursive = FALSE, lapply(level_comparisons(model, by), function(level) {
    lapply(comparisons, function(own) {
      own$settings <- lapply(own$settings, c, level$settings[[1]])
      c(own, group = level$name)
    })
  }))
}

# Covariates by times: whether the data support each one's effect there.
covariate_support <- function(model, time) {
  visits <- model$design[, which(model$shape == 0), drop = FALSE] != 0
  do.call(rbind, lapply(seq_len(ncol(visits)), function(k) {
    if (sum(model$owner == k) == 1) {
      return(rep(any(visits[, k]), length(time)))
    }
    curve_support(model, visits[, k], time)
  }))
}

# For one comparison, the `means` that it adds up at each time, as rows of coefficients. Subjects
# count where the data support their part in it, at that time and at the `baseline`. The last
# rows of `shapes` and columns of `support` are those of the `starts`.
comparison_means <- function(comparison, model, shapes, support, starts) {
  profiles <- model$profiles
  n <- length(profiles$weight)
  covariates <- lapply(comparison$settings, function(setting) {
    coded <- replace(profiles$coded, names(setting), lapply(setting, function(x) rep(1, n) %o% x))
    do.call(cbind, term_covariates(coded, model$terms, n))
  })
  involved <- abs(Reduce(`+`, Map(`*`, covariates, sign(comparison$weights)))) > 1e-12
  supported <- (involved %*% !support) == 0
  now <- seq_len(ncol(support) - length(starts))
  baseline <- (length(now) + seq_along(starts))[which.max(colSums(supported)[-now] > 0)]
  at_start <- rowSums(!supported[, baseline, drop = FALSE]) == 0
  shares <- column_shares(profiles$weight * at_start * supported[, now, drop = FALSE])
  times <- list(now, rep(baseline, length(now)))[seq_len(1 + length(baseline))]
  means <- lapply(times, function(at) {
    lapply(covariates, function(x) {
      crossprod(shares, x)[, model$owner, drop = FALSE] * shapes[at, model$shape + 1, drop = FALSE]
    })
  })
  list(
    means = do.call(rbind, unlist(means, FALSE)),
    baseline = c(starts[baseline - length(now)], NA)[1],
    weights = c(comparison$weights, if (length(starts) > 0) -comparison$weights),
    varies = any(involved[, model$owner[model$shape > 0]])
  )
}

# The `rows` that describe some comparisons at each `time`, in the data's units, and their `matrix`
# of contrasts. Each is a sum of `means` with some `weight`, and has zeros where it has no support.
# With `starts`, each is a change since the first of them that it has; at that time it is `void`.
wanted_contrasts <- function(model, comparisons, time, starts = NULL) {
  at <- curve_time(model$outline, c(time, starts))
  parts <- lapply(
    comparisons, comparison_means, model, cbind(1, basis_at(model$basis, at)),
    covariate_support(model, at), starts
  )
  each <- function(list, name, none) {
    rep(unlist(lapply(list, function(x) x[[name]] %||% none)), each = length(time))
  }
  rows <- data.frame(
    contrast = each(comparisons, "name"), group = each(comparisons, "group", NA), time,
    varies = each(parts, "varies"), void = (each(parts, "baseline") == time) %in% TRUE
  )
  n_means <- lengths(lapply(parts, `[[`, "weights"))
  row <- length(time) * rep(seq_along(parts) - 1, n_means * length(time)) + seq_along(time)
  means <- do.call(rbind, lapply(parts, `[[`, "means"))
  means <- cbind(means, matrix(0, nrow(means), ncol(model$design) - ncol(means)))
  weight <- each(parts, "weights")
  matrix <- unname(rowsum(means * weight, row))
  matrix[abs(matrix) < 1e-12 * c(rowsum(abs(weight), row))] <- 0
  list(rows = rows, matrix = matrix, means = means, weight = weight, row = row)
}

# The times among which a largest effect is sought: those of the schedule, or else of some visits.
peak_times <- function(model) {
  times <- distinct_times(model$clock)
  if (model$basis$kind == "lines") {
    return(times[curve_time(model$outline, times) %in% model$basis$nodes])
  }
  quantile_nodes(times, min(length(times), max(2 * length(model$basis$nodes), 21)), type = 1)
}

# The times at which waves and findings are told: those of a schedule at which a third as many are
# seen as usual, or else round ones.
claim_times <- function(tests) {
  model <- tests$model
  if (model$basis$kind != "lines") {
    return(telling_times(model$outline, model$clock))
  }
  times <- peak_times(model)
  n_seen <- tabulate(match(model$time, curve_time(model$outline, times)), length(times))
  times[n_seen >= stats::median(n_seen) / 3]
}

# For each term, the contrasts among which its largest effect is sought. A change is since the
# first time that the comparison has.
term_contrasts <- function(model, time) {
  Map(model$tested$term, model$tested$part, USE.NAMES = FALSE, f = function(term, part) {
    labels <- term_labels(model, term)
    comparisons <- Reduce(crossed, lapply(labels, label_comparisons, model = model))
    wanted_contrasts(model, comparisons %||% list(everyone), time, if (part == "change") time)
  })
}

# For some contrasts: their `directions` in the basis, and the `unit` of each, which is NA if the
# data do not identify it. Then, as responses by contrasts, the `estimate` in the data's units and
# the `slope` of those against the units of the working values.
contrast_estimates <- function(wanted, regression) {
  scaled <- t(wanted$matrix) / regression$norms
  known <- colSums(crossprod(regression$null, scaled)^2) < 1e-8 * colSums(scaled^2)
  directions <- crossprod(regression$root, t(wanted$matrix))
  estimate <- crossprod(regression$coordinates, directions)
  estimate[, !known] <- NA
  c(
    list(directions = unit_columns(directions), unit = ifelse(known, column_norms(directions), NA)),
    on_data_scale(estimate, wanted, regression)
  )
}

# Responses by contrasts, but NA for those with over twice the usual error. In a search for the
# largest, the least certain would win by chance.
comparable_estimates <- function(wanted, regression) {
  found <- contrast_estimates(wanted, regression)
  found$estimate[, which(found$unit > 2 * stats::median(found$unit, na.rm = TRUE))] <- NA
  found$estimate
}

# For each row of `estimates`, the position and value of the largest.
largest_effects <- function(estimates) {
  best <- max.col(replace(signif(abs(estimates), 9), is.na(estimates), -1), "first")
  estimate <- estimates[cbind(seq_along(best), best)]
  cbind(best + 0 * estimate, estimate)
}

# Matrices of responses by contrasts: the `estimate`, `se` and `df`, and whether it is a `bound`.
# With `n_scores`, each contrast also has that many `scores` per response, from folded_scores().
estimate_contrasts <- function(model, responses, wanted, n_scores = 0) {
  n <- nrow(wanted$matrix)
  parts <- for_each_regression(model, responses, function(regression) {
    found <- contrast_estimates(wanted, regression)
    answers <- lapply(seq_len(n), function(k) {
      answer <- sandwich(regression, found$directions[, k[!is.na(found$unit[k])], drop = FALSE])
      cbind(answer$table, folded_scores(1, answer, regression, n_scores))
    })
    c(answers, list(found$estimate, found$slope * by_column(found$unit, found$slope), found$bound))
  })
  errors <- lapply(parts[seq_len(n)], judged, responses)
  part <- function(name) do.call(cbind, lapply(errors, `[[`, name))
  se <- parts[[n + 2]] * sqrt(part("variance"))
  list(
    estimate = parts[[n + 1]] + 0 * se, se = se, df = pmax(part("df"), 1), bound = parts[[n + 3]],
    scores = Map(parts[seq_len(n)], errors, f = function(answer, error) {
      answer[, -seq_along(answer_columns), drop = FALSE] / sqrt(error$variance)
    })
  )
}

# Responses by `n` sums of the clusters' scores for an answer's estimate k, with arbitrary signs.
# Few numbers then hold how the responses go together.
folded_scores <- function(k, answer, regression, n) {
  folded <- matrix(0, n, ncol(regression$residuals))
  if (n > 0 && k <= length(answer$scores)) {
    clusters <- regression$clusters
    scores <- answer$scores[[k]] * sqrt(answer$gain) * sign(sin(clusters^2))
    sums <- rowsum(scores, (clusters - 1) %% n + 1)
    folded[as.integer(rownames(sums)), ] <- sums
  }
  t(folded)
}

# A table of `estimate`, `lwr` and `upr`.
with_band <- function(estimate, se, df, level) {
  half_width <- stats::qt((1 + level) / 2, pmax(c(df), 1)) * c(se)
  data.frame(estimate = c(estimate), lwr = c(estimate) - half_width, upr = c(estimate) + half_width)
}
