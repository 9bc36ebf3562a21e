# What a report finds out, and how it puts that in words.

# `analyses` has the `effects`, variables' `tests` and `changes` of each formula. One has time.
gather_findings <- function(fit, q, effects, sets) {
  analyses <- if (!is.null(effects)) list(analyse(effects, fit, q))
  if (!isTRUE(analyses[[1]]$effects$timed)) {
    analyses <- c(analyses, list(if_testable(analyse(~time, fit, q))))
  }
  list(
    analyses = Filter(Negate(is.null), analyses),
    associations = if_testable(test_association(fit, factors = q)),
    enrichment = if (!is.null(sets)) naming_sets(fit, sets, q),
    mixups = suppressWarnings(find_mixups(fit), "bayesSYNC_warning_fingerprint")
  )
}

# Ranks miss a set whose members go both ways, so a factor that they leave unnamed gets overlaps.
naming_sets <- function(fit, sets, q) {
  columns <- c("factor", "set", "direction", "p_adjusted", "description")
  ranked <- test_enrichment(fit, sets, q, method = "rank")[columns]
  unnamed <- q[!names(q) %in% ranked$factor[which(ranked$p_adjusted < 0.05)]]
  if (length(unnamed) == 0) {
    return(ranked)
  }
  # Whatever there is to say about the sets has been said.
  overlaps <- suppressWarnings(suppressMessages(test_enrichment(fit, sets, unnamed)))
  overlaps$direction <- rep("any", nrow(overlaps))
  overlaps$description <- overlaps[["description"]] %||% rep(NA_character_, nrow(overlaps))
  rbind(ranked, overlaps[columns])
}

# What nobody asked for and cannot be tested, such as sample ids, is no concern of a report.
if_testable <- function(code) {
  tryCatch(
    suppressMessages(code, "bayesSYNC_message_annotation"),
    bayesSYNC_error_annotation = function(error) NULL
  )
}

analyse <- function(effects, fit, q) {
  given <- inherits(effects, "sync_effects")
  formula <- if (given) stats::as.formula(effects$formula, globalenv()) else effects
  if (!given || !is_current(effects)) effects <- factor_effects(fit, formula, q)
  times <- time_as_given(telling_times(fit$data), fit$data$time_unit)
  levels <- effect_contrasts(effects, times)
  known <- tapply(!is.na(levels$estimate), levels$time, mean)
  start <- times[max(which.max(known), 1)]
  list(
    effects = effects, levels = levels, start = start,
    changes = if (effects$timed) effect_contrasts(effects, times[times >= start], start),
    tests = if_testable(suppressMessages(test_variables(fit, formula, adjust = effects$adjust)))
  )
}

# The stretches of time over which a comparison's `rows` are plainly up or down: at most the two
# largest, with the `sign` and `peak` of each, and `when` in words.
plain_stretches <- function(rows, data) {
  size <- abs(rows$estimate) * (rows$p_value < 0.05)
  plain <- which(size > max(size, 0, na.rm = TRUE) / 4)
  runs <- rle(zero_unknown(sign(rows$estimate)))$lengths
  own <- unname(split(plain, rep(seq_along(runs), runs)[plain]))
  peaks <- vapply(own, function(k) k[which.max(abs(rows$estimate[k]))], 1L)
  lapply(sort(utils::head(order(-abs(rows$estimate[peaks])), 2)), function(run) {
    at <- function(k) time_phrase(as.double(rows$time[k]), data)
    k <- own[[run]]
    lasting <- all(is.na(rows$estimate[-seq_len(max(k))]))
    when <- if (length(k) == 1) {
      paste("at", at(k))
    } else {
      paste0(
        "from ", at(k[1]), if (lasting) " on" else paste(" to", at(max(k))), " (most at ",
        at(peaks[run]), ")"
      )
    }
    list(sign = sign(rows$estimate[peaks[run]]), peak = rows$time[peaks[run]], when = when)
  })
}

rows_of <- function(table, factor, contrast) {
  table[table$factor == factor & table$contrast == contrast, ]
}

verb_of <- function(sign) if (sign > 0) "rises" else "falls"

average_text <- function(analysis, factor, data) {
  stretches <- plain_stretches(rows_of(analysis$changes, factor, "average"), data)
  parts <- vapply(stretches, function(one) paste(verb_of(one$sign), one$when), "")
  if (length(parts) == 0) "changes over time" else paste(parts, collapse = ", then ")
}

# The pair of a label's levels that differ most in `table`, with their largest stretch; or NULL.
widest_pair <- function(analysis, table, factor, label, data) {
  pairs <- analysis$effects$pairs
  rows <- table[table$factor == factor & table$contrast %in% pairs$contrast[pairs$label == label], ]
  contrast <- rows$contrast[which.min(rows$p_value)]
  rows <- rows[rows$contrast %in% contrast, ]
  stretches <- if (nrow(rows) > 0) plain_stretches(rows, data)
  sizes <- vapply(stretches, function(one) abs(rows$estimate[rows$time == one$peak]), 1)
  if (length(sizes) > 0) c(stretches[[which.max(sizes)]], pairs[pairs$contrast == contrast, ])
}

# Of two groups that change differently, one goes further in the direction of their average.
change_text <- function(analysis, factor, label, data) {
  pair <- widest_pair(analysis, analysis$changes, factor, label, data)
  if (is.null(pair)) {
    return(paste("changes differently by", label))
  }
  average <- rows_of(analysis$changes, factor, "average")
  way <- if (isTRUE(average$estimate[average$time == pair$peak] < 0)) -1 else 1
  groups <- c(pair$first, pair$second)[if (way == pair$sign) 1:2 else 2:1]
  paste(verb_of(way), "more in", label, groups[1], "than in", groups[2], pair$when)
}

level_text <- function(analysis, factor, label, data) {
  pair <- widest_pair(analysis, analysis$levels, factor, label, data)
  if (is.null(pair)) {
    return(paste("differs by", label))
  }
  way <- if (pair$sign > 0) "is higher in" else "is lower in"
  when <- if (!analysis$effects$timed) pair$when
  paste(c(way, label, pair$first, "than in", pair$second, when), collapse = " ")
}

# A clause for each of a factor's terms with an adjusted p-value under 0.05, and the smallest.
factor_course <- function(factor, findings) {
  data <- findings$fit$data
  found <- lapply(findings$analyses, function(analysis) {
    tests <- analysis$effects$tests
    tests <- tests[which(tests$factor == factor & tests$p_adjusted < 0.05), ]
    asked <- analysis$effects$tested[match(tests$term, analysis$effects$tested$label), ]
    # A difference in change says all that the average and the level of its groups would.
    changes <- asked$term[asked$part == "change" & asked$term != ""]
    kept <- asked$term %in% changes == (asked$part == "change" & asked$term != "") &
      !(asked$term == "" & length(changes) > 0)
    text <- Map(asked$term[kept], asked$part[kept], f = function(term, part) {
      if (term == "") {
        return(average_text(analysis, factor, data))
      }
      (if (part == "change") change_text else level_text)(analysis, factor, term, data)
    })
    list(text = unlist(text), p_value = tests$p_adjusted)
  })
  data.frame(
    course = paste(unlist(lapply(found, `[[`, "text")), collapse = "; "),
    p_adjusted = min(unlist(lapply(found, `[[`, "p_value")), 1)
  )
}

# The best set that goes with a factor, or failing that against it. Sets with no name of their
# own are a last resort.
best_set <- function(factor, enrichment) {
  rows <- enrichment[which(enrichment$factor == factor & enrichment$p_adjusted < 0.05), ]
  if (NROW(rows) == 0) {
    return(data.frame(set = "", description = ""))
  }
  about <- ifelse(
    grepl("^(TBA|NA|)$|://", rows$description) | is.na(rows$description), "", rows$description
  )
  best <- order(rows$direction != "up", !nzchar(about))[1]
  against <- if (rows$direction[best] == "down") " (down)"
  data.frame(set = rows$set[best], description = trimws(paste0(about[best], against)))
}

leading_text <- function(q, fit) {
  loadings <- fit$B_hat[, q] * (fit$ppi[, q] >= 0.5)
  side <- function(sign, n) {
    top <- utils::head(order(-sign * loadings), n)
    toString(names(loadings)[top[sign * loadings[top] > 0]])
  }
  data.frame(up = side(1, 5), down = side(-1, 3))
}

# A row per factor, by size, with the artefacts last.
factor_table <- function(findings) {
  q <- findings$q
  if (length(q) == 0) {
    return(NULL)
  }
  rows <- function(items, row, from) do.call(rbind, lapply(items, row, from))
  diagnosis <- findings$diagnosis[match(names(q), findings$diagnosis$factor), ]
  table <- data.frame(
    factor = names(q), share = variance_explained(findings$fit)$share[q],
    rows(q, leading_text, findings$fit), rows(names(q), best_set, findings$enrichment),
    rows(names(q), factor_course, findings), verdict = verdicts_of(diagnosis),
    reason = diagnosis$reason, row.names = NULL
  )
  table$name <- ifelse(
    nzchar(sub("^\\(down\\)$", "", table$description)), table$description,
    trimws(paste(table$set, table$description))
  )
  table[order(table$verdict == "artefact"), ]
}
