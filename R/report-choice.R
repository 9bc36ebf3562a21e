# Which claims are told: the largest that are new, and that their variables bear out.

most_told <- 8

is_of_factor <- function(claim) is.null(claim[["like"]])

# Do two claims' variables overlap, or move together?
are_alike <- function(claim, other) {
  shared <- intersect(claim$analysis$tests$model$rows, other$analysis$tests$model$rows)
  values <- lapply(list(claim, other), function(x) {
    cbind(zero_unknown(x$values[match(shared, x$analysis$tests$model$rows)]))
  })
  any(claim$quoted %in% other$quoted) || mean(claim$quoted %in% other$own) >= 0.5 ||
    cosines(values[[1]], values[[2]]) > 0.75
}

# Whether a difference in change tells the claim better: a gap that was hardly there at first, or
# the average change of a factor whose groups differ by more.
is_better_told <- function(claim, claims) {
  changes <- Filter(function(other) other$change && topic_of(other) != "", claims)
  grown <- !claim$change && !claim$standing
  better <- function(other) {
    if (topic_of(claim) == "") {
      is_of_factor(claim) && other$source == claim$source && other$size > claim$size
    } else {
      grown && topic_of(other) == topic_of(claim) && are_alike(other, claim)
    }
  }
  any(vapply(changes, better, NA))
}

topic_of <- function(claim) toString(claim$comparison$labels)

# Adds the quoted `variables`, their mean `course` at some `times`, and its `estimate` at the
# claim's. For two groups that change differently, also the change of both `sides`, and whether that
# is `clear`. NULL unless all that is known, and plain in one variable at least.
with_estimates <- function(claim) {
  tests <- claim$analysis$tests
  regression <- some_of(tests$regression, claim$quoted)
  link <- tests$responses$link[claim$quoted[1], ]
  contrasts <- function(comparisons, times) {
    wanted_contrasts(tests$model, comparisons, times, if (claim$change) claim$baseline)
  }
  claim$times <- claim_times(tests)
  wanted <- contrasts(list(claim$comparison), claim$times)
  alone <- function(setting) replace(everyone, "settings", list(list(setting)))
  paired <- claim$change && !is.null(claim$comparison[["levels"]])
  comparisons <- c(list(claim$comparison), if (paired) lapply(claim$comparison$settings, alone))
  at_peak <- contrasts(comparisons, claim$time)
  found <- estimate_contrasts(tests$model, regression, at_peak)
  means <- colMeans(found$estimate)
  t_values <- found$estimate / found$se * by_column(sign(means), found$se)
  plain <- colMeans(zero_unknown(t_values > stats::qt(0.975, found$df)))
  bound <- FALSE
  if (any(parameter(regression, "latent") > 0) && !isTRUE(link[["binary"]])) {
    # Among zeros, or beyond a limit, the model's size can be far more than any value shows.
    shown <- regress(tests$model, tested_values(tests, claim$quoted))
    least <- colMeans(answer_contrasts(tests$model, shown, at_peak)$estimate)
    bound <- isTRUE(least[1] / means[1] < 0.8)
    if (bound) {
      claim$size <- claim$size * least[1] / means[1]
      means <- least
      regression <- shown
    }
  }
  course <- answer_contrasts(tests$model, regression, wanted)$estimate
  if (!anyNA(means) && means[1] * claim$way > 0 && plain[1] > 0) {
    c(claim, list(
      variables = full_names(tests$variables)[claim$quoted], counts = link$counts,
      labels = shown_names(tests$variables)[claim$quoted], shares = isTRUE(link[["shares"]]),
      binary = isTRUE(link[["binary"]]),
      course = replace(colMeans(course), wanted$rows$void, 0), estimate = means[1],
      bound = bound, sides = means[-1], clear = plain[-1] > 0.5
    ))
  }
}

# Does a factor go the way of its variables, both those quoted and all its members?
is_borne_out <- function(claim) {
  if (!is_of_factor(claim)) {
    return(TRUE)
  }
  effects <- claim$analysis$effects
  wanted <- wanted_contrasts(
    effects$model, list(claim$comparison), claim$time, if (claim$change) claim$baseline
  )
  k <- match(claim$source, effects$units$factor)
  estimates <- vapply(effects[c("members", "regression")], FUN.VALUE = 1, function(regression) {
    answer_contrasts(effects$model, some_of(regression, k), wanted)$estimate
  })
  isTRUE(all(sign(estimates) == claim$side * claim$way))
}

# Does an `earlier` claim say what this one would? A standing gap and a change are two things. The
# average change adds nothing to a larger difference between the groups' changes.
repeats <- function(claim, earlier) {
  moving <- function(x) x$change || !x$standing
  same_topic <- topic_of(claim) %in% c(topic_of(earlier), "") && moving(claim) == moving(earlier)
  story <- c("term", "contrast", "group", "way", if (claim$change) "time")
  same_topic && (
    (claim$source == earlier$source && is_numbered(claim)) || are_alike(claim, earlier) ||
      (!is_numbered(claim) && identical(claim[story], earlier[story]))
  )
}

# Largest first, but each further claim about one term counts for less. Of two that say the same, a
# factor is told unless the other is far larger.
told_claims <- function(claims) {
  sizes <- function(claims) vapply(claims, `[[`, 1, "size")
  terms <- function(claims) vapply(claims, `[[`, "", "term")
  claims <- claims[!vapply(claims, is_better_told, NA, claims)]
  of_factor <- vapply(claims, is_of_factor, NA)
  told <- list()
  for (claim in claims[order(-sizes(claims) * (1 + of_factor / 2))]) {
    room <- sum(terms(told) == claim$term) < most_told
    if (room && !any(vapply(told, repeats, NA, claim = claim)) && is_borne_out(claim)) {
      told <- c(told, Filter(length, list(with_estimates(claim))))
    }
  }
  told <- told[order(-sizes(told))]
  told <- told[order(-sizes(told) / occurrence(terms(told)))]
  told[seq_along(told) <= most_told | !duplicated(terms(told))]
}
