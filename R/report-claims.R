# From the tests to possible claims. A candidate is some variables that move together and one way:
# a factor's members, or some of a term's largest discoveries. A claim is a term's effect on one.

# An adjusted p-value must be under this. Factors and variables are each asked about every label.
claim_threshold <- function(tests) 0.05 / (2 * max(sum(tests$tested$term != ""), 1))

# In standard deviations within groups.
least_effect <- 0.2

most_quoted <- 5
most_candidates <- 8

# A candidate's `own` are positions among the tested variables. A factor's are its members on the
# `side` where they weigh most.
factor_candidates <- function(analysis, artefacts) {
  fit <- analysis$fit
  names <- setdiff(analysis$effects$units$factor, artefacts)
  members <- member_loadings(fit, match(names, factor_labels(fit$Q)))
  Map(names, members, USE.NAMES = FALSE, f = function(name, loadings) {
    side <- if (sum(loadings * abs(loadings)) >= 0) 1 else -1
    own <- match(names(loadings)[side * loadings >= 0], fitted_variables(fit))
    list(source = name, side = side, own = own)
  })
}

# A term's largest discovery and those `like` it, then the same among the rest. `found` are
# positions, largest first, with a row of `estimates` each. One in a `wave` stands for all of that.
leading_candidates <- function(term, found, estimates, wave) {
  shapes <- unit_columns(t(zero_unknown(estimates)))
  candidates <- list()
  left <- seq_along(found)
  while (length(left) > 0) {
    first <- wave[found[left[1]]]
    like <- left[crossprod(shapes[, left], shapes[, left[1]]) > 0.6 & wave[found[left]] %in% first]
    candidates <- c(candidates, list(list(
      source = if (is.na(first)) term else first,
      own = found[utils::head(like, n_members)],
      like = if (is.na(first)) found[like] else which(wave == first)
    )))
    left <- setdiff(left[-1], match(candidates[[length(candidates)]]$like, found))
    if (length(candidates) >= most_candidates) left <- left[!is.na(wave[found[left]])]
  }
  Filter(function(candidate) length(candidate$own) > 0, candidates)
}

# What a term's claim may compare. An interaction of labels is told within the groups of one.
claim_comparisons <- function(model, term) {
  labels <- term_labels(model, term)
  groupings <- intersect(labels, names(Filter(is_grouping, model$frame)))
  by <- if (length(labels) > 1) utils::tail(groupings, 1)
  labels <- setdiff(labels, by)
  comparisons <- Reduce(crossed, lapply(labels, label_comparisons, model = model))
  if (length(by) > 0) comparisons <- within_groups(comparisons, model, by)
  lapply(comparisons %||% list(everyone), c, list(labels = labels, by = by))
}

possible_claims <- function(analysis, artefacts) {
  tests <- analysis$tests
  spreads <- variable_spreads(tests$regression)
  factors <- lapply(factor_candidates(analysis, artefacts), with_mean, tests, spreads)
  p_values <- factor_p_values(factors, tests)
  claims <- lapply(seq_along(p_values), function(k) {
    passing <- Map(factors, p_values[[k]], f = function(one, p_value) {
      if (isTRUE(p_value < claim_threshold(tests))) c(one, list(p_values = p_value + 0 * one$own))
    })
    term_claims(analysis, tests$tested[k, ], Filter(length, passing), spreads)
  })
  lapply(Filter(length, unlist(claims, FALSE)), c, list(analysis = analysis))
}

# Adds the mean `values` of a candidate's variables, and keeps those in the first one's units.
with_mean <- function(candidate, tests, spreads) {
  view <- tests$regression$view[candidate$own]
  own <- candidate$own[view == view[1]]
  values <- scale(tested_values(tests, own), TRUE, spreads$scale[own])
  replace(candidate, c("own", "values"), list(own, rowMeans(values, na.rm = TRUE)))
}

# The claims of the term `asked` on some `factors`, and on its own discoveries. Those are picked for
# their course, so only their own tests count.
term_claims <- function(analysis, asked, factors, spreads) {
  tests <- analysis$tests
  p_values <- adjusted_p_values(tests, asked$label)
  found <- which(p_values < claim_threshold(tests))
  found <- found[order(-(tests$sizes[[asked$label]] * spreads$unit / spreads$scale^2)[found])]
  # A difference in change is a wave's story if a good part of the wave has it.
  wave <- wave_of(tests$variables, if (asked$part == "change") analysis$waves)
  shared <- stats::ave(
    p_values < 0.05 & !is.na(p_values), paste(wave), FUN = function(x) mean(x) > 0.3
  )
  wave[!shared] <- NA
  found <- found[occurrence(paste(wave[found])) <= ifelse(is.na(wave[found]), 500, 60)]
  pool <- union(found, unlist(lapply(factors, `[[`, "own")))
  asked <- term_choices(tests, asked, some_of(tests$regression, pool))
  leading <- leading_candidates(
    asked$label, found, asked$estimates[seq_along(found), , drop = FALSE], wave
  )
  # A long list has a few false entries, so each candidate must pass as if it were all that was
  # found.
  unadjusted <- adjusted_p_values(tests, asked$label, "p_value")
  leading <- Filter(x = leading, function(one) {
    ranked <- sort(unadjusted[one$like])
    min(ranked * sum(!is.na(unadjusted)) / seq_along(ranked)) < claim_threshold(tests)
  })
  leading <- lapply(leading, function(one) {
    one <- with_mean(one, tests, spreads)
    c(one, list(p_values = p_values[one$own]))
  })
  lapply(c(factors, leading), largest_claim, asked, pool, spreads)
}

# For each term, the adjusted p-values of the factors' candidates, which no label has picked.
factor_p_values <- function(candidates, tests) {
  model <- tests$model
  means <- regress(model, vapply(candidates, `[[`, model$time, "values"))
  lapply(test_terms(model, means), function(term) stats::p.adjust(term$p_value, tests$adjust))
}

# A term's `comparisons` and the `rows` of their contrasts. Then, as responses by those, the
# `estimates` and a rough 95% `margin`, which tells where few subjects count. A response
# that was first measured late has its own `start`.
term_choices <- function(tests, asked, regression) {
  comparisons <- claim_comparisons(tests$model, asked$term)
  times <- claim_times(tests)
  wanted <- wanted_contrasts(tests$model, comparisons, times, if (asked$part == "change") times)
  answer <- answer_contrasts(tests$model, regression, wanted, brief = FALSE)
  margin <- stats::qt(0.975, pmax(round(answer$own_df), 1)) * sqrt(answer$model + answer$doubt)
  found <- list(estimates = answer$estimate, margin = margin, start = answer$start)
  rows <- cbind(wanted$rows, comparison = rep(seq_along(comparisons), each = length(times)))
  c(asked, list(comparisons = comparisons, rows = rows), found)
}

# The claim of a term's largest effect on a candidate, whose variables are among the `pool` of
# the estimates; NULL if it is too small. Times and variables are chosen by what is left of the
# effect beyond its margin, or the least certain would win by chance.
largest_claim <- function(candidate, asked, pool, spreads) {
  start <- asked$start[match(candidate$own, pool)]
  own <- candidate$own[start %in% start[1]]
  at <- match(own, pool)
  estimates <- asked$estimates[at, , drop = FALSE]
  scaled <- estimates / spreads$scale[own]
  margin <- pmin(asked$margin[at, , drop = FALSE] / spreads$scale[own], abs(scaled))
  course <- colSums(scaled, na.rm = TRUE) / length(own)
  sure <- scaled - 0.9 * sign(scaled) * margin
  best <- largest_effects(t(colSums(sure, na.rm = TRUE)))[1]
  way <- sign(sum(sure[, best], na.rm = TRUE))
  ranked <- order(-way * sure[, best])
  quoted <- like_sized(
    ranked, way * sure[, best], estimates[, best], scaled[, best],
    asked$margin[at, best] / spreads$sd[own]
  )
  # A factor's story is that of most of its members.
  typical <- stats::median(scaled[, best], na.rm = TRUE) / mean(scaled[quoted, best])
  if (is_of_factor(candidate) && !isTRUE(typical > 0.25)) {
    return(NULL)
  }
  row <- asked$rows[best, ]
  comparison <- asked$comparisons[[row$comparison]]
  # A slope counts over two standard deviations of its label, as a gap between equal groups does.
  reach <- if (is.null(comparison[["levels"]]) && asked$term != "") 2 / comparison$weights[1] else 1
  in_sd <- reach * mean(abs(estimates[quoted, best]) / spreads$sd[own[quoted]])
  if (!isTRUE(in_sd > least_effect)) {
    return(NULL)
  }
  alike <- asked$rows$comparison == row$comparison
  c(candidate, list(
    term = asked$label, change = asked$part == "change", comparison = comparison,
    contrast = row$contrast, group = as.character(row$group), time = row$time, varies = row$varies,
    baseline = if (is.na(start[1])) asked$rows$time[alike & asked$rows$void][1] else start[1],
    quoted = own[quoted],
    way = way,
    size = reach * way * mean(scaled[quoted, best]) * (length(quoted) / most_quoted)^0.25,
    p_adjusted = max(candidate$p_values[match(own[quoted], candidate$own)]),
    standing = course[alike & course != 0][1] / course[best] > 1 / 3
  ))
}

# The few of some `ranked` variables that are to be named. One size is told of them all, so they
# must be alike in their `estimate`, its `scaled` size and its `margin`. Of the groups that the
# first few lead, the one with the most that is `sure`.
like_sized <- function(ranked, sure, estimate, scaled, margin) {
  groups <- lapply(utils::head(ranked, most_quoted), function(lead) {
    over <- function(x) x[ranked] / x[lead]
    alike <- over(estimate) > 0.6 & over(estimate) < 1.3 & over(scaled) > 0.5 & over(margin) < 1.5
    utils::head(ranked[which(alike)], most_quoted)
  })
  groups[[which.max(vapply(groups, function(own) sum(sure[own]) / sqrt(max(length(own), 1)), 1))]]
}
