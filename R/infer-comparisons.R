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

# The rows of coefficients for some `covariates`, each with its row of `shapes`.
mean_rows <- function(model, covariates, shapes) {
  rows <- covariates[, model$owner, drop = FALSE] * shapes[, model$shape + 1, drop = FALSE]
  rows[, model$centred[, 1]] <- rows[, model$centred[, 1]] - rows[, model$centred[, 2]]
  cbind(rows, matrix(0, nrow(rows), ncol(model$design) - ncol(rows)))
}

# Covariates by times. A group's curve has support where the design gives its mean an estimate.
covariate_support <- function(model, time, shapes) {
  if (!is.null(model[["support"]]) && all(time %in% model$support$time)) {
    return(model$support$known[, match(time, model$support$time), drop = FALSE])
  }
  covariates <- profile_covariates(model)
  support <- matrix(model$shared, ncol(covariates), length(time))
  groups <- which(tabulate(model$owner) > 1 & colSums(covariates == 0) > 0 & support[, 1])
  if (length(groups) > 0) {
    nearness <- rowsum(exp(-abs(outer(model$time, time, `-`)) / 0.005), model$profiles$of)
    rows <- lapply(groups, function(k) {
      shares <- column_shares(nearness * (covariates[, k] != 0))
      mean_rows(model, crossprod(shares, covariates), shapes)
    })
    known <- !is.na(typical_variances(model, do.call(rbind, rows)))
    support[groups, ] <- matrix(known, ncol = length(time), byrow = TRUE)
  }
  support
}

# A model that remembers that support at some times, as for the many contrasts of a report.
with_support <- function(model, time) {
  time <- curve_time(model$outline, time)
  known <- covariate_support(model, time, cbind(1, basis_at(model$basis, time)))
  c(model, list(support = list(time = time, known = known)))
}

# For one comparison, its `matrix`, with a row of coefficients for each time, and the like for the
# `middle` of the means that it compares. Subjects count where the data support their part in it, at
# that time and at the `baseline`. The last rows of `shapes` and columns of `support` are those of
# the `starts`.
comparison_means <- function(comparison, model, shapes, support, starts) {
  profiles <- model$profiles
  covariates <- lapply(comparison$settings, profile_covariates, model = model)
  involved <- abs(Reduce(`+`, Map(`*`, covariates, sign(comparison$weights)))) > 1e-12
  supported <- (involved %*% !support) == 0
  now <- seq_len(ncol(support) - length(starts))
  baseline <- (length(now) + seq_along(starts))[which.max(colSums(supported)[-now] > 0)]
  at_start <- rowSums(!supported[, baseline, drop = FALSE]) == 0
  shares <- column_shares(profiles$weight * at_start * supported[, now, drop = FALSE])
  sum_of <- function(weights, sign) {
    weighted <- crossprod(shares, Reduce(`+`, Map(`*`, covariates, weights)))
    weighted[abs(weighted) < 1e-12 * sum(abs(weights))] <- 0
    at <- function(k) mean_rows(model, weighted, shapes[k, , drop = FALSE])
    if (length(starts) > 0) at(now) + sign * at(rep(baseline, length(now))) else at(now)
  }
  even <- abs(comparison$weights) / sum(abs(comparison$weights)) / (1 + (length(starts) > 0))
  list(
    matrix = sum_of(comparison$weights, -1), middle = sum_of(even, 1),
    baseline = c(starts[baseline - length(now)], NA)[1],
    varies = any(involved[, model$owner[model$shape > 0]])
  )
}

# The `rows` that describe some `comparisons` at each `time`, in the data's units, and their
# `matrix` of contrasts, which has zeros where they have no support. With `starts`, each is a change
# since the first of them that it has; at that time it is `void`.
wanted_contrasts <- function(model, comparisons, time, starts = NULL) {
  times <- unique(c(time, starts))
  at <- curve_time(model$outline, times)
  shapes <- cbind(1, basis_at(model$basis, at))
  support <- covariate_support(model, at, shapes)
  k <- match(c(time, starts), times)
  parts <- lapply(
    comparisons, comparison_means, model, shapes[k, , drop = FALSE], support[, k, drop = FALSE],
    starts
  )
  each <- function(list, name, none) {
    rep(unlist(lapply(list, function(x) x[[name]] %||% none)), each = length(time))
  }
  rows <- data.frame(
    contrast = each(comparisons, "name"), group = each(comparisons, "group", NA), time,
    varies = each(parts, "varies"), void = (each(parts, "baseline") == time) %in% TRUE
  )
  stacked <- function(name) unname(do.call(rbind, lapply(parts, `[[`, name)))
  list(
    rows = rows, matrix = stacked("matrix"), middle = stacked("middle"), comparisons = comparisons,
    time = time, starts = starts
  )
}

# The times among which a largest effect is sought: those of the nodes, or else of some visits.
peak_times <- function(model) {
  times <- distinct_times(model$clock)
  if (model$basis$kind == "lines") {
    return(times[curve_time(model$outline, times) %in% model$basis$nodes])
  }
  quantile_nodes(times, min(length(times), max(2 * length(model$basis$nodes), 21)), type = 1)
}

# The times at which waves and findings are told: the nodes at which a third as many are seen as
# usual, or round times if most visits lie between the nodes.
claim_times <- function(tests) {
  model <- tests$model
  times <- peak_times(model)
  n_seen <- tabulate(match(model$time, curve_time(model$outline, times)), length(times))
  if (sum(n_seen) < 0.8 * length(model$time)) {
    return(telling_times(model$outline, model$clock))
  }
  times[n_seen >= stats::median(n_seen) / 3]
}

# For each term, the contrasts among which its largest effect is sought. A change is since the
# first time that the comparison has.
term_contrasts <- function(model, time) {
  model <- with_support(model, time)
  Map(model$tested$term, model$tested$part, USE.NAMES = FALSE, f = function(term, part) {
    labels <- term_labels(model, term)
    comparisons <- Reduce(crossed, lapply(labels, label_comparisons, model = model))
    wanted_contrasts(model, comparisons %||% list(everyone), time, if (part == "change") time)
  })
}

# A `brief` answer has the estimates, and no errors but the model's.
as_question <- function(wanted, brief = FALSE) {
  list(directions = t(wanted$matrix), brief = brief, n_folds = wanted[["n_folds"]])
}

# A response that was first measured later has its changes since then. Adds each one's own `start`,
# which is NA for the usual one.
with_late_starts <- function(answer, wanted, model, regression) {
  answer$start <- rep(NA_real_, nrow(answer$estimate))
  starts <- wanted[["starts"]]
  late <- if (length(starts) > 2) which(rowSums(!is.na(answer$estimate)) == 0)
  first <- vapply(late, function(j) sort(model$clock[!is.na(regression$values[, j])])[2], 1)
  skipped <- findInterval(first, starts, left.open = TRUE)
  for (n in intersect(skipped, seq_len(max(length(starts) - 2, 0)))) {
    own <- late[which(skipped == n)]
    later <- wanted_contrasts(model, wanted$comparisons, wanted$time, starts[-seq_len(n)])
    question <- as_question(c(later, n_folds = ncol(answer$scores)), is.null(answer[["own"]]))
    found <- ask(model, some_of(regression, own), list(question))[[1]]
    for (part in setdiff(names(found), "scores")) answer[[part]][own, ] <- found[[part]]
    answer$scores[own, , ] <- found$scores
    answer$start[own] <- starts[n + 1]
  }
  answer
}

answer_contrasts <- function(model, regression, wanted, brief = TRUE) {
  answer <- ask(model, regression, list(as_question(wanted, brief)))[[1]]
  completed(answer, wanted, model, regression)
}

completed <- function(answer, wanted, model, regression) {
  in_chances(with_late_starts(answer, wanted, model, regression), wanted, model, regression)
}

# For yes and no, a mean becomes the share of subjects with a yes, and a difference one of two such
# shares, about their middle. A difference keeps its ratio to its error.
in_chances <- function(answer, wanted, model, regression) {
  k <- which(regression[["binary"]] %||% FALSE)
  if (length(k) == 0) {
    return(answer)
  }
  own <- some_of(regression, k)
  spread <- sqrt(1 + parameter(own, "level") + parameter(own, "wander"))
  middle <- ask(model, own, list(list(directions = t(wanted$middle), brief = TRUE)))[[1]]
  middle <- zero_unknown(middle$estimate) / spread
  latent <- answer$estimate[k, , drop = FALSE]
  chances <- stats::pnorm(middle + latent / spread / 2) - stats::pnorm(middle - latent / spread / 2)
  gain <- ifelse(latent == 0, 0, chances / latent)
  means <- by_column(rowSums(wanted$matrix != wanted$middle) == 0, latent)
  chances[means] <- stats::pnorm(middle[means])
  gain[means] <- (stats::dnorm(middle) / spread)[means]
  answer$estimate[k, ] <- chances + 0 * latent
  for (part in intersect(c("model", "doubt", "posterior", "sites", "own", "even"), names(answer))) {
    answer[[part]][k, ] <- answer[[part]][k, ] * gain^2
  }
  answer
}

# Matrices of responses by contrasts: the `estimate`, `se` and `df`, whether the readings
# `disagree`, and the share of the error that is due to `sites`. The `answer` comes along.
estimate_contrasts <- function(model, regression, wanted) {
  answer <- answer_contrasts(model, regression, wanted, brief = FALSE)
  errors <- lapply(seq_len(nrow(wanted$matrix)), judged, answer = answer, regression = regression)
  part <- function(name) do.call(cbind, lapply(errors, `[[`, name))
  se <- sqrt(part("variance"))
  known <- function(x) replace(x, is.na(se), NA)
  list(
    estimate = known(answer$estimate), se = known(se), df = known(part("df")),
    disagree = answer$disagree, sites = answer$sites / answer$posterior, answer = answer
  )
}

# A table of `estimate`, `lwr` and `upr`.
with_band <- function(estimate, se, df, level) {
  half_width <- stats::qt((1 + level) / 2, pmax(c(df), 1)) * c(se)
  data.frame(estimate = c(estimate), lwr = c(estimate) - half_width, upr = c(estimate) + half_width)
}
