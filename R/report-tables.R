# The report's main tables, as they are shown. The first column names what a row opens.

# The best-supported terms first, and within each the largest changes.
variable_table <- function(findings, n = 5) {
  do.call(rbind, lapply(Filter(length, lapply(findings$analyses, `[[`, "tests")), function(tests) {
    phrases <- term_phrases(tests$tested)
    do.call(rbind, lapply(names(phrases), function(term) {
      own <- discovered_rows(tests, term)
      names <- utils::head(largest_discoveries(tests, term), n)
      own <- own[match(names, shown_names(own, tests$variables)), ]
      data.frame(
        variable = names, found_as = rep(phrases[[term]], length(names)),
        size_to_expect = own$expected, adjusted_p = own$p_adjusted
      )
    }))
  }))
}

# In the order of their onsets. Each is timed in the group in which it moves most.
wave_table <- function(findings) {
  waves <- time_waves(findings)
  if (NROW(waves$members) == 0) {
    return(NULL)
  }
  members <- split(shown_names(waves$members), in_order(waves$members$wave))
  peaks <- waves$courses[order(-abs(waves$courses$estimate)), ]
  peaks <- peaks[match(names(members), peaks$wave), ]
  events <- lapply(stats::setNames(nm = wave_events), function(event) {
    own <- waves$timing[waves$timing$event == event, ]
    own[match(paste(peaks$wave, peaks$group), paste(own$wave, own$group)), ]
  })
  text <- function(time) {
    time <- as.double(time)
    step <- 10^floor(log10(diff(waves$data$time_range)) - 2)
    shown <- vapply(step * round(time / step), time_text, "", waves$data)
    ifelse(is.na(time), "later", shown)
  }
  table <- data.frame(
    wave = names(members), variables = lengths(members),
    leading_variables = vapply(members, function(x) toString(utils::head(x, 4)), ""),
    way = paste0(
      ifelse(peaks$estimate > 0, "up", "down"), sub("^ in all$", "", paste(" in", peaks$group))
    ),
    lapply(events, function(own) {
      ifelse(
        is.na(own$time), NA, paste0(text(own$time), " (", text(own$lwr), " to ", text(own$upr), ")")
      )
    }),
    row.names = NULL
  )
  if (!is.null(findings$sets)) {
    table$best_set <- set_names(names(members), findings$group_enrichment)
  }
  table[order(events$onset$time, events$peak$time), ]
}

set_names <- function(sources, enrichment) {
  vapply(unname(sources), function(source) best_set(source, enrichment)$name, "", USE.NAMES = FALSE)
}

# A row per set that goes with a factor or a wave.
set_table <- function(findings) {
  found <- lapply(findings[c("enrichment", "group_enrichment")], function(table) {
    if (NROW(table) > 0) {
      table <- table[which(table$p_adjusted < 0.05 & grepl("^(Factor|Wave)_", table[[1]])), ]
      data.frame(
        set = as.character(table$set), description = as.character(table$description),
        goes_with = as.character(table[[1]]), adjusted_p = table$p_adjusted
      )
    }
  })
  table <- do.call(rbind, unname(found))
  if (NROW(table) > 0) {
    table <- table[order(table$adjusted_p), ]
    table$goes_with <- stats::ave(table$goes_with, table$set, FUN = function(x) {
      toString(sub("_", " ", utils::head(unique(x), 3)))
    })
    utils::head(table[!duplicated(table$set), ], most_listed_sets)
  }
}

leading_text <- function(q, fit, shown) {
  loadings <- standardised_loadings(fit$posterior, q)[, 1] * (fit$ppi[, q] >= 0.5)
  side <- function(sign, n) {
    top <- utils::head(order(-sign * loadings), n)
    toString(shown[top[sign * loadings[top] > 0]])
  }
  data.frame(up = side(1, 5), down = side(-1, 3))
}

# The terms that a factor's leading variables bear out.
factor_terms <- function(factor, claims) {
  own <- Filter(function(claim) claim$source == factor && is_of_factor(claim), claims)
  phrases <- lapply(own, function(claim) term_phrases(claim$analysis$tests$tested)[claim$term])
  paste(unlist(phrases), collapse = "; ")
}

# A row per factor, by size, with the artefacts last. Without a diagnosis, none replicates.
factor_table <- function(findings) {
  q <- findings$q
  if (length(q) == 0) {
    return(NULL)
  }
  table <- data.frame(
    factor = names(q), share = variance_explained(findings$fit)$share[q],
    do.call(rbind, lapply(q, leading_text, findings$fit, shown_variables(findings$fit$data))),
    name = NA, terms = vapply(names(q), factor_terms, "", findings$possible),
    verdict = ifelse(names(q) %in% findings$artefacts, "artefact", "uncertain"), reason = "",
    row.names = NULL
  )
  if (!is.null(findings$sets)) table$name <- set_names(names(q), findings$enrichment)
  if (!is.null(findings$diagnosis)) {
    diagnosis <- findings$diagnosis[match(names(q), findings$diagnosis$factor), ]
    table[c("verdict", "reason")] <- diagnosis[c("verdict", "reason")]
  }
  table[order(table$verdict == "artefact"), ]
}

shown_factors <- function(findings) {
  table <- findings$table
  if (!is.null(table)) {
    filled_columns(data.frame(
      factor = table$factor, per_cent_of_variance = round(100 * table$share, 1),
      leading_variables = table$up, going_against_them = table$down, best_set = table$name,
      these_are = ifelse(table$verdict == "artefact", table$reason, table$terms),
      verdict = table$verdict
    ))
  }
}

filled_columns <- function(table) Filter(function(x) !all(is.na(x) | x %in% ""), table)
