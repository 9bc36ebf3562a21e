# What the report says, section by section. `findings` comes from sync_report().

report_sections <- function(findings) {
  section <- function(title, lines) if (length(lines) > 0) c(html_text(title, tag = "h2"), lines)
  fit <- findings$fit
  findings$table <- factor_table(findings)
  findings$grouping <- first_grouping(fit$data, findings$analyses[1][[1]]$effects$labels)
  c(
    opening_section(findings), section("Findings", findings_section(findings)),
    section("Factors", factors_section(findings)),
    section("Variables", unlist(lapply(findings$analyses, variables_section, findings))),
    section("Associations", association_section(findings$associations)),
    section("Design", design_section(fit, findings$grouping)),
    section("Outliers", outlier_section(fit)), section("Mix-ups", mixup_section(findings$mixups)),
    section("Diagnosis", diagnosis_section(findings)),
    section("Methods", html_text(methods_text(findings)))
  )
}

opening_section <- function(findings) {
  fit <- findings$fit
  doubts <- c(
    if (!fit$converged) "The fit did not converge, so none of this is final.",
    if (fit$model != "robust") {
      paste(
        "This is not the robust model. Outliers, and variables that drift on their own,",
        "may have come out as factors."
      )
    },
    if (nrow(findings$mixups) > 0) {
      paste0(
        counted(nrow(findings$mixups), "sample"), " may be mislabelled or spoilt; see Mix-ups."
      )
    },
    findings$cautions
  )
  counts <- table(factor(findings$table$verdict, verdicts))
  kept <- if (length(findings$q) == 0) {
    no_factor_text
  } else {
    paste0(
      counted(length(findings$q), "factor"), " found: ", counts[1], " replicating, ", counts[2],
      " uncertain and ", counted(counts[3], "artefact"), "."
    )
  }
  c(
    html_text(describe_data(fit$data), ". ", kept, class = "lead"),
    if (length(doubts) > 0) html_text(doubts, class = "doubted")
  )
}

most_told <- 8

# The factors with a course to tell, but no artefacts: those that replicate, then by evidence.
changing_factors <- function(table) {
  table <- table[which(nzchar(table$course) & table$verdict != "artefact"), ]
  if (NROW(table) > 0) table[order(table$verdict != "replicates", table$p_adjusted), ]
}

findings_section <- function(findings) {
  changing <- changing_factors(findings$table)
  told <- utils::head(changing, most_told)
  sentences <- paste0(
    told$factor, " (", told$name, ifelse(nzchar(told$name), ": ", ""),
    sub("^(([^,]*, ){2}[^,]*),.*", "\\1", told$up), ") ", told$course, ".",
    ifelse(told$verdict == "uncertain", " This factor is uncertain.", ""), recycle0 = TRUE
  )
  n_more <- NROW(changing) - most_told
  start <- unlist(
    lapply(findings$analyses, function(one) if (one$effects$timed) as.double(one$start))
  )
  c(
    html_list(c(unlist(lapply(findings$analyses, variables_text)), sentences)),
    if (length(findings$q) > 0 && is.null(changing)) {
      html_text("No factor has an effect to report.")
    },
    if (length(sentences) > 0) {
      html_text(
        if (n_more > 0) paste0("The table below has ", n_more, " more. "),
        "Each has an adjusted p-value under 0.05",
        sprintf(", and changes are since %s", lapply(start, time_phrase, findings$fit$data)),
        ". The times are approximate.", class = "note"
      )
    },
    overview_picture(findings, changing)
  )
}

overview_picture <- function(findings, changing) {
  shown <- utils::head(changing %||% findings$table[findings$table$verdict != "artefact", ], 20)
  if (NROW(shown) == 0) {
    return(NULL)
  }
  q <- findings$q[shown$factor]
  named <- ifelse(
    nzchar(shown$name), paste0(shown$factor, ": ", shown$name), factor_titles(findings$fit, q, 3)
  )
  titles <- paste0(sub("^Factor_", "", named), ifelse(shown$verdict == "uncertain", " *", ""))
  plot <- course_map(findings$fit, q, findings$grouping, stats::setNames(titles, shown$factor)) +
    ggplot2::labs(y = if (any(shown$verdict == "uncertain")) "Factor (* uncertain)" else "Factor")
  html_plot(plot, "Factors by time and group", 2 + 0.17 * length(q))
}

# How each term of a formula reads in a sentence.
term_phrases <- function(tested) {
  phrases <- paste(
    ifelse(tested$part == "change", "changing differently by", "differing by"), tested$term
  )
  phrases[tested$term == ""] <- "changing over time"
  stats::setNames(phrases, tested$label)[order(tested$term != "")]
}

# So many variables that truly respond would make a factor that does.
long_list <- 50

variables_text <- function(analysis) {
  factors <- analysis$effects$tests
  confirmed <- factors$term[which(factors$p_adjusted < 0.05)]
  phrases <- term_phrases(analysis$effects$tested)[!is.null(analysis$tests)]
  vapply(names(phrases), FUN.VALUE = "", function(term) {
    if (term %in% untested_terms(analysis$tests)) {
      return(paste0("Variables ", phrases[[term]], ": this design cannot test that."))
    }
    found <- largest_discoveries(analysis$tests, term)
    paste0(
      "Variables ", phrases[[term]], ": ",
      if (length(found) == 0) "none" else big_number(length(found)),
      " of ", big_number(nrow(analysis$tests$variables)),
      if (length(found) > 0) paste(", most of all", toString(utils::head(found, 5))), ".",
      if (length(found) >= long_list && term != "time" && !term %in% confirmed) {
        " No factor confirms this, and variables that move together can pass together by chance."
      }
    )
  })
}

factors_section <- function(findings) {
  table <- findings$table
  if (is.null(table)) {
    return(html_text(no_factor_text))
  }
  shown <- data.frame(
    factor = sub("Factor_", "", table$factor), variance = percent(table$share),
    top_variables = paste0(
      table$up, ifelse(nzchar(table$down), paste0("; down: ", table$down), "")
    ),
    table[if (!is.null(findings$enrichment)) c("set", "description")],
    course = ifelse(table$verdict == "artefact", table$reason, table$course),
    verdict = table$verdict
  )
  drawn <- unique(c(changing_factors(table)$factor, table$factor))
  drawn <- findings$q[utils::head(drawn, 9)]
  height <- 1.4 + 1.7 * ceiling(length(drawn) / 3)
  c(
    html_text(
      "A factor is a set of variables that move together. When it rises, so do its top ",
      "variables, and those marked down fall. It replicates if it is found again in each half of ",
      "the subjects. Halves of a small study often miss real biology, so an uncertain factor may ",
      "well be real. An artefact has a technical cause."
    ),
    html_table(shown, Inf, table$verdict),
    html_plot(
      plot(findings$fit, "groups", findings$grouping, drawn), "Curves of the leading factors",
      height
    ),
    html_plot(plot(findings$fit, "top_loadings", drawn), "Their largest loadings", height)
  )
}

variables_section <- function(analysis, findings) {
  phrases <- term_phrases(analysis$effects$tested)[!is.null(analysis$tests)]
  found <- lapply(stats::setNames(nm = names(phrases)), largest_discoveries, tests = analysis$tests)
  found <- Filter(length, found)
  lists <- Map(found, phrases[names(found)], f = function(names, phrase) {
    c(html_text("Variables ", phrase, ", largest first", tag = "h3"), html_text(
      toString(utils::head(names, 40)),
      if (length(names) > 40) paste0(", and ", big_number(length(names) - 40), " more"), "."
    ))
  })
  if (length(found) > 0) {
    term <- names(found)[length(found)]
    shown <- utils::head(found[[term]], 9)
    plot <- plot(analysis$tests, variables = shown, term = term, colour_by = findings$grouping)
    height <- 1.6 + 1.6 * ceiling(length(shown) / 3)
    c(unlist(lists, use.names = FALSE), html_plot(plot, "Curves of the leading variables", height))
  }
}

association_section <- function(associations) {
  n_labels <- min(length(unique(associations$annotation)), 20)
  if (n_labels > 0) {
    c(
      html_text(
        "How subjects differ along each factor, against each label on its own. A factor that ",
        "replicates can still be a batch."
      ),
      html_plot(
        plot(associations), "Associations of factors and labels", max(2.4, 1.4 + 0.28 * n_labels)
      )
    )
  }
}

design_section <- function(fit, grouping) {
  colour_by <- if (isTRUE(grouping %in% names(fit$data$annotations))) grouping
  c(
    html_text(paste(design_lines(fit$data), collapse = "\n"), tag = "pre"),
    html_plot(plot(fit, "design", colour_by), "Each subject's visits", 4)
  )
}

outlier_section <- function(fit) {
  unfitted <- if (length(fit$set_aside) > 0) {
    html_text("Not fitted, as constant or hardly measured: ", listed(names(fit$set_aside), 20), ".")
  }
  if (fit$model != "robust") {
    return(c(unfitted, html_text("This model does not look for outliers.")))
  }
  samples <- outliers(fit, "visit")
  cells <- outliers(fit)
  c(
    unfitted,
    html_text(
      "Set aside: ", counted(nrow(samples), "failed sample"), ", and ",
      counted(nrow(cells), "cell"), " in all."
    ),
    html_table(samples[names(samples) != "row"]), html_table(cells[names(cells) != "row"], 8)
  )
}

mixup_section <- function(mixups) {
  weak <- attr(mixups, "power") < least_power
  c(
    if (weak) {
      html_text("These data hold too little fingerprint to tell reliably whose a sample is.")
    },
    if (nrow(mixups) == 0 && !weak) html_text("Every sample looks like its subject's others."),
    if (nrow(mixups) > 0) {
      html_text("These samples do not look like their subject's others. They were not relabelled.")
    },
    html_table(mixups[names(mixups) != "row"], 20)
  )
}

diagnosis_section <- function(findings) {
  fit <- findings$fit
  height <- function(n) 2.2 + min(0.22 * n, 0.12 * n + 1)
  shares <- plot(fit, if (is.null(fit$data[["views"]])) "variance" else "views")
  c(
    if (length(findings$q) > 0) {
      html_plot(plot(findings$diagnosis), "Replication of each factor", height(length(findings$q)))
    },
    html_plot(shares, "Variance explained", height(min(length(findings$q), 20)))
  )
}
