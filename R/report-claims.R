# From the tests to the claims worth making. A candidate is some variables that move together and
# one way. Each term that it bears out gives a possible claim, of which the largest are told.

# An adjusted p-value must be under this. Factors and variables are each asked about every label.
claim_threshold <- function(tests) 0.05 / (2 * max(sum(tests$tested$term != ""), 1))

# In standard deviations within groups.
least_effect <- 0.2

most_quoted <- 5
most_told <- 8

# Each variable's `sd` about the model, and the `scale` in which its effects are ranked. That leans
# on its view's median, or variables that hardly vary would lead (Tusher et al. 2001).
variable_spreads <- function(model, responses) {
  sd <- c(for_each_regression(model, responses, function(regression) {
    list(cbind(sqrt(regression$squares[, 1] / regression$residual_df[1] / regression$seen)))
  })[[1]])
  typical <- stats::ave(sd, responses$view, FUN = function(x) stats::median(x, na.rm = TRUE))
  list(sd = sd, scale = (sd + typical) / 2)
}

# A candidate's `own` are positions among the tested variables. A factor's are its members on the
# `side` where they weigh most.
factor_candidates <- function(analysis, artefacts) {
  fit <- analysis$tests$fit
  names <- setdiff(analysis$effects$units$factor, artefacts)
  members <- member_loadings(fit, match(names, factor_labels(fit$Q)))
  Map(names, members, USE.NAMES = FALSE, f = function(name, loadings) {
    side <- if (sum(loadings * abs(loadings)) >= 0) 1 else -1
    own <- match(names(loadings)[side * loadings >= 0], fitted_variables(fit))
    list(source = name, side = side, own = own)
  })
}

wave_candidates <- function(waves, passing, scale) {
  at <- match(full_names(waves$members), full_names(waves$variables))
  ranked <- order(-waves$multiples * waves$members$similarity / scale[at])
  ranked <- ranked[passing[at[ranked], waves$term]]
  members <- split(at[ranked], waves$members$wave[ranked])
  Map(names(members), members, USE.NAMES = FALSE, f = function(wave, own) {
    list(
      source = if (waves$term == "time") wave else waves$term, wave = wave, found_by = waves$term,
      own = utils::head(own, n_members)
    )
  })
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
  model <- tests$model
  responses <- responses_of(tests)
  spreads <- variable_spreads(model, responses)
  threshold <- claim_threshold(tests)
  p_values <- do.call(cbind, sapply(tests$tested$label, adjusted_p_values, tests = tests, simplify = FALSE))
  passing <- !is.na(p_values) & p_values < threshold
  factors <- factor_candidates(analysis, artefacts)
  waves <- lapply(unname(analysis$waves), wave_candidates, passing, spreads$scale)
  candidates <- lapply(c(factors, unlist(waves, FALSE)), function(one) {
    one$own <- one$own[responses$view[one$own] == responses$view[one$own[1]]] # one unit
    values <- scale(responses$values[, one$own, drop = FALSE], TRUE, spreads$scale[one$own])
    c(one, list(values = rowMeans(values, na.rm = TRUE), analysis = analysis))
  })
  if (length(candidates) == 0) {
    return(NULL)
  }
  of_factors <- factor_p_values(candidates[seq_along(factors)], tests, responses)
  pool <- unique(unlist(lapply(candidates, `[[`, "own")))
  responses <- some_responses(responses, pool)
  responses$link <- NULL
  claims <- lapply(seq_len(nrow(tests$tested)), function(k) {
    asked <- term_choices(tests, tests$tested[k, ], responses)
    Map(candidates, seq_along(candidates), f = function(one, position) {
      # A wave was picked for its course, so only its variables' own tests count.
      if (position <= length(factors)) {
        one$p_values <- rep(of_factors[[k]][position], length(one$own))
      } else {
        one$p_values <- p_values[one$own, k]
      }
      passes <- (one$p_values < threshold) %in% TRUE
      if (mean(passes) >= 0.5) {
        one[c("own", "p_values")] <- list(one$own[passes], one$p_values[passes])
        largest_claim(one, asked, asked$estimates[match(one$own, pool), , drop = FALSE], spreads)
      }
    })
  })
  unlist(do.call(Map, c(list(without_grown_gaps), claims)), FALSE)
}

# For each term, the adjusted p-values of the factors' candidates, which no label has picked.
factor_p_values <- function(candidates, tests, responses) {
  each <- function(of, type) vapply(candidates, of, type)
  means <- list(
    values = each(function(one) one$values, numeric(nrow(responses$values))),
    view = rep(1L, length(candidates)),
    parts = t(each(function(one) colMeans(responses$parts[one$own, , drop = FALSE]), c(
      noise = 1, level = 1, wander = 1
    )))
  )
  lapply(test_terms(tests$model, means), function(term) stats::p.adjust(term$p_value, tests$adjust))
}

# A term's `comparisons`, the `rows` of their contrasts, and the `estimates` of the responses.
term_choices <- function(tests, asked, responses) {
  comparisons <- claim_comparisons(tests$model, asked$term)
  times <- claim_times(tests)
  wanted <- wanted_contrasts(tests$model, comparisons, times, if (asked$part == "change") times)
  estimates <- for_each_regression(tests$model, responses, function(regression) {
    list(comparable_estimates(wanted, regression))
  })[[1]]
  rows <- cbind(wanted$rows, comparison = rep(seq_along(comparisons), each = length(times)))
  c(asked, list(comparisons = comparisons, rows = rows, estimates = estimates))
}

# The claim of a term's largest effect on a candidate, whose `estimates` have a row per variable.
# NULL if it is too small.
largest_claim <- function(candidate, asked, estimates, spreads) {
  own <- candidate$own
  scaled <- estimates / spreads$scale[own]
  course <- colSums(scaled, na.rm = TRUE) / length(own)
  best <- largest_effects(t(course))[1]
  moves <- scaled[, best] * sign(course[best])
  quoted <- which(moves > max(moves, 0, na.rm = TRUE) / 2)
  quoted <- utils::head(quoted[order(-moves[quoted])], most_quoted)
  row <- asked$rows[best, ]
  comparison <- asked$comparisons[[row$comparison]]
  # A slope counts over two standard deviations of its label, as a gap between equal groups does.
  reach <- if (is.null(comparison[["levels"]]) && asked$term != "") 2 / comparison$weights[1] else 1
  if (!isTRUE(reach * mean(abs(estimates[quoted, best]) / spreads$sd[own[quoted]]) > least_effect)) {
    return(NULL)
  }
  alike <- asked$rows$comparison == row$comparison
  c(candidate, list(
    term = asked$label, change = asked$part == "change", comparison = comparison,
    contrast = row$contrast, group = as.character(row$group), time = row$time, varies = row$varies,
    baseline = asked$rows$time[alike & asked$rows$void][1], quoted = own[quoted],
    way = sign(course[best]), size = reach * mean(moves[quoted]),
    p_adjusted = max(candidate$p_values[quoted]),
    standing = course[alike & course != 0][1] / course[best] > 1 / 3
  ))
}

# Of one candidate's claims, a gap that was hardly there at first is told as the change that it is.
without_grown_gaps <- function(...) {
  claims <- Filter(length, list(...))
  changing <- lapply(Filter(function(claim) claim$change, claims), topic_of)
  Filter(function(claim) claim$change || claim$standing || !topic_of(claim) %in% changing, claims)
}

topic_of <- function(claim) toString(claim$comparison$labels)

# Does a factor go the way of its variables, both those quoted and all its members?
is_borne_out <- function(claim) {
  if (!is.null(claim[["wave"]])) {
    return(TRUE)
  }
  effects <- claim$analysis$effects
  wanted <- wanted_contrasts(
    effects$model, list(claim$comparison), claim$time, if (claim$change) claim$baseline
  )
  estimates <- vapply(list(effects$members, effects$responses$values), FUN.VALUE = 1, function(x) {
    member_estimates(effects, wanted, x)[match(claim$source, effects$units$factor)]
  })
  isTRUE(all(sign(estimates) == claim$side * claim$way))
}

# Does an `earlier` claim say what this one would?
repeats <- function(claim, earlier) {
  topics <- c(topic_of(claim), topic_of(earlier))
  if (topics[1] != topics[2] && !(topics[1] == "" && (earlier$change || !earlier$standing))) {
    return(FALSE)
  }
  if (identical(claim[c("source", "wave")], earlier[c("source", "wave")])) {
    return(claim$change == earlier$change || topics[1] != topics[2])
  }
  story <- c("change", "contrast", "group", "way", if (claim$change) "time")
  shared <- intersect(claim$analysis$tests$model$rows, earlier$analysis$tests$model$rows)
  values <- lapply(list(claim, earlier), function(x) {
    cbind(zero_unknown(x$values[match(shared, x$analysis$tests$model$rows)]))
  })
  mean(claim$quoted %in% earlier$own) >= 0.5 || cosines(values[[1]], values[[2]]) > 0.8 ||
    (!is.null(claim[["wave"]]) && identical(claim[story], earlier[story]))
}

# Largest first. Of two that say the same, a factor is told unless the other is far larger.
told_claims <- function(claims) {
  sizes <- function(claims) vapply(claims, `[[`, 1, "size")
  of_factor <- vapply(claims, function(claim) is.null(claim[["wave"]]), NA)
  told <- list()
  for (claim in claims[order(-sizes(claims) * (1 + of_factor / 2))]) {
    if (!any(vapply(told, repeats, NA, claim = claim)) && is_borne_out(claim)) {
      told <- c(told, list(claim))
    }
  }
  told <- told[order(-sizes(told))]
  told[seq_along(told) <= most_told | !duplicated(vapply(told, `[[`, "", "term"))]
}
