# Which claims are told: the largest that are new, and that their variables bear out.

most_told <- 8

is_of_factor <- function(claim) is.null(claim[["like"]])

is_of_wave <- function(claim) !is_of_factor(claim) && is_numbered(claim)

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
  if (is_of_wave(claim)) { # each wave is a story of its own
    return(all(
      earlier$change, topic_of(claim) %in% c(topic_of(earlier), ""),
      mean(earlier$quoted %in% claim$like) > 0.5
    ))
  }
  moving <- function(x) x$change || !x$standing
  same_topic <- topic_of(claim) %in% c(topic_of(earlier), "") && moving(claim) == moving(earlier)
  story <- c("term", "contrast", "group", "way", if (claim$change) "time")
  same <- if (is_numbered(claim)) "source" else story
  same_topic && (identical(claim[same], earlier[same]) || are_alike(claim, earlier))
}

# Largest first, but each further claim about one term counts for less. Of two that say the same, a
# factor is told unless the other is far larger.
told_claims <- function(claims) {
  sizes <- function(claims) vapply(claims, `[[`, 1, "size")
  terms <- function(claims) vapply(claims, `[[`, "", "term")
  claims <- claims[!vapply(claims, is_better_told, NA, claims)]
  of_factor <- vapply(claims, is_of_factor, NA)
  is_labelled <- vapply(claims, function(claim) is_of_wave(claim) && topic_of(claim) != "", NA)
  told <- list()
  for (claim in claims[order(-sizes(claims) * (1 + (of_factor | is_labelled) / 2))]) {
    room <- is_of_wave(claim) || sum(terms(told) == claim$term) < most_told
    if (room && !any(vapply(told, repeats, NA, claim = claim)) && is_borne_out(claim)) {
      told <- c(told, Filter(length, list(with_estimates(claim))))
    }
  }
  told <- told[order(-sizes(told))]
  told <- told[order(-sizes(told) / occurrence(terms(told)))]
  told[seq_along(told) <= most_told | !duplicated(terms(told)) | vapply(told, is_of_wave, NA)]
}
