# What the report says, section by section. `findings` comes from sync_report().

report_sections <- function(findings) {
  section <- function(title, lines) if (length(lines) > 0) c(html_text(title, tag = "h2"), lines)
  checked <- function(check, lines) {
    if (!check %in% names(findings$failures)) {
      return(lines)
    }
    html_text("This check could not be run: ", findings$failures[[check]], class = "doubted")
  }
  fit <- findings$fit
  findings["table"] <- list(factor_table(findings))
  labels <- findings$analyses[1][[1]]$effects$labels
  label <- first_grouping(sapply(labels, visit_groups, data = fit$data, simplify = FALSE))
  findings$group <- drawn_groups(fit$data, label)
  results <- c(
    opening_section(findings),
    section("Findings", c(findings_section(findings), waves_section(findings))),
    section("Factors", factors_section(findings)),
    section("Variables", unlist(lapply(findings$analyses, variables_section, findings)))
  )
  checks <- c(
    section("Associations", checked("associations", association_section(findings$associations))),
    section("Design", design_section(fit$data, findings$group)),
    section("Outliers", outlier_section(fit, findings$identify)),
    section("Mix-ups", checked("mixups", mixup_section(findings$mixups, findings$identify))),
    section("Diagnosis", checked("diagnosis", diagnosis_section(findings$diagnosis))),
    section("Methods", html_text(methods_text(findings)))
  )
  room <- most_page_bytes - sum(nchar(c(results, checks), "bytes"))
  c(results, section("Tables", tables_section(findings, room)), checks)
}

waves_section <- function(findings) {
  waves <- time_waves(findings)
  if (NROW(waves$members) == 0) {
    return(NULL)
  }
  members <- split(full_names(waves$members), in_order(waves$members$wave))
  shown <- shown_names(waves$members)
  table <- data.frame(
    wave = sub("Wave_", "", names(members)), variables = lengths(members),
    top_variables = vapply(members, FUN.VALUE = "", function(names) {
      toString(shown[match(utils::head(names, 6), full_names(waves$members))])
    })
  )
  if (!is.null(findings$sets)) {
    table[c("set", "description")] <- set_columns(names(members), findings$group_enrichment)
  }
  c(
    html_text("Waves", tag = "h3"),
    html_text(
      "A wave is a set of variables that change over time with a like course. The plots have the ",
      "mean of up to 200 of its members, in their standard deviations."
    ),
    html_table(table, Inf),
    html_plot(
      draw_courses(wave_means(findings$fit, members), findings$fit$data, findings$group),
      "The course of each wave", panels_height(length(members))
    )
  )
}

wave_means <- function(fit, members) {
  vapply(members, FUN.VALUE = numeric(sum(fit$data$used)), function(names) {
    columns <- match(names[spaced_out(length(names), 200)], variable_names(fit$data))
    rowMeans(scale(variable_responses(fit, columns, every_visit(fit))$values), na.rm = TRUE)
  })
}

set_columns <- function(sources, enrichment) {
  best <- do.call(rbind, lapply(sources, best_set, enrichment))
  data.frame(set = best$set, description = ifelse(best$name == best$set, NA, best$name))
}

leading_text <- function(q, fit) {
  loadings <- standardised_loadings(fit$posterior, q)[, 1] * (fit$ppi[, q] >= 0.5)
  side <- function(sign, n) {
    top <- utils::head(order(-sign * loadings), n)
    toString(shown_variables(fit$data, top[sign * loadings[top] > 0]))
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
    do.call(rbind, lapply(q, leading_text, findings$fit)), set = NA, description = NA,
    leading_variables = vapply(names(q), factor_terms, "", findings$possible),
    verdict = ifelse(names(q) %in% findings$artefacts, "artefact", "uncertain"), reason = "",
    row.names = NULL
  )
  if (!is.null(findings$sets)) table[5:6] <- set_columns(names(q), findings$enrichment)
  table$name <- ifelse(is.na(table$description), table$set, table$description)
  if (!is.null(findings$diagnosis)) {
    diagnosis <- findings$diagnosis[match(names(q), findings$diagnosis$factor), ]
    table[c("verdict", "reason")] <- diagnosis[c("verdict", "reason")]
  }
  table[order(table$verdict == "artefact"), ]
}

factors_section <- function(findings) {
  table <- findings$table
  fit <- findings$fit
  if (is.null(table)) {
    return(html_text(no_factor_text))
  }
  shown <- data.frame(
    factor = sub("Factor_", "", table$factor), variance = percent(table$share),
    top_variables = paste0(
      table$up, ifelse(nzchar(table$down), paste0("; down: ", table$down), "")
    ),
    table[if (!is.null(findings$sets)) c("set", "description")],
    these_are = ifelse(table$verdict == "artefact", table$reason, table$leading_variables),
    verdict = table$verdict
  )
  told <- intersect(vapply(findings$claims, `[[`, "", "source"), table$factor)
  drawn <- union(told, table$factor[order(table$verdict != "replicates")])
  drawn <- findings$q[utils::head(drawn, 9)]
  means <- member_values(fit, drawn, every_visit(fit))
  first <- sub(",.*", "", table$up[match(names(drawn), table$factor)])
  colnames(means) <- paste0(sub("Factor_", "", names(drawn)), ": ", first)
  c(
    html_text(
      "A factor is a set of variables that move together, and says how subjects differ. Those ",
      "marked down go against the others. It replicates if it is found again in each half of ",
      "the subjects. An uncertain factor may be real, or one of many ways to group the same ",
      "variables. An artefact has a technical cause."
    ),
    html_table(shown, Inf, table$verdict),
    html_text(
      "The plots have the signed mean of a factor's leading variables, in standard deviations."
    ),
    html_plot(
      draw_courses(means, fit$data, findings$group), "Courses of the leading factors",
      panels_height(length(drawn))
    )
  )
}

tables_section <- function(findings, room) {
  findings$table$name <- NULL
  c(
    html_text(
      "Each term has its p-value and its largest effect, with the time of that. The loadings are ",
      "those of the variables selected in a factor."
    ),
    table_links(saved_tables(findings), room)
  )
}

variables_section <- function(analysis, findings) {
  data <- findings$fit$data
  phrases <- term_phrases(analysis$effects$tested)[!is.null(analysis$tests)]
  unlist(use.names = FALSE, Map(names(phrases), phrases, f = function(term, phrase) {
    names <- largest_discoveries(analysis$tests, term)
    shown <- match(utils::head(names, 3), shown_names(analysis$tests$variables))
    shown <- fitted_variables(findings$fit)[shown]
    if (length(names) > 0) {
      c(
        html_text("Variables ", phrase, ", largest first", tag = "h3"),
        html_text(
          toString(utils::head(names, 40)),
          if (length(names) > 40) paste0(", and ", big_number(length(names) - 40), " more"), "."
        ),
        html_plot(draw_variables(data, shown, findings$group), "The first of those", 1.4)
      )
    }
  }))
}

association_section <- function(associations) {
  if (NROW(associations) == 0) {
    return(NULL)
  }
  found <- associations[which(associations$p_adjusted < 0.05), ]
  found <- found[!duplicated(found[c("annotation", "factor")]), ]
  events <- !is.na(found[["hazard_ratio"]])
  c(
    html_text(
      "How subjects differ along each factor was tested against each label on its own. ",
      if (nrow(found) == 0) "None that could be tested has" else "These have",
      " an adjusted p-value under 0.05. A factor that replicates can still be a batch."
    ),
    if (any(events)) {
      html_text("A hazard ratio is per standard deviation of the factor at the first visit.")
    },
    html_table(
      found[c("annotation", "factor", "r_squared", "p_adjusted", if (any(events)) "hazard_ratio")],
      20
    )
  )
}

design_section <- function(data, group) {
  c(
    html_text(paste(design_lines(data), collapse = "\n"), tag = "pre"),
    html_plot(draw_design(data, group), "Each subject's visits", 2.6)
  )
}

# A table of samples, which go by their names or else by their row in the data.
sample_rows <- function(table, identify, most) {
  naming <- c("subject", "time", "sample", "resembles", "resembles_time")
  html_table(table[!names(table) %in% if (identify) "row" else naming], most)
}

outlier_section <- function(fit, identify) {
  unfitted <- if (length(fit$set_aside) > 0) {
    html_text(
      "Not fitted, as constant, rare or hardly measured: ", listed(names(fit$set_aside), 20), "."
    )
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
    sample_rows(samples, identify, 10), sample_rows(cells, identify, 8)
  )
}

mixup_section <- function(mixups, identify) {
  weak <- attr(mixups, "power") < least_power
  c(
    if (weak) {
      html_text("These data hold too little fingerprint to tell reliably whose a sample is.")
    },
    if (nrow(mixups) == 0 && !weak) html_text("Every sample looks like its subject's others."),
    if (nrow(mixups) > 0) {
      html_text(
        "These samples do not look like their subject's others",
        if (any(!is.na(mixups$resembles_time))) ", or fit another of its visits",
        ". Of a subject with two samples, either may be at fault. None was relabelled."
      )
    },
    sample_rows(mixups[colSums(!is.na(mixups)) > 0], identify, 20)
  )
}

diagnosis_section <- function(diagnosis) {
  if (nrow(diagnosis) > 0) {
    c(
      html_text("Replication is the cosine between a factor's loadings in halves of the subjects."),
      html_table(diagnosis[c("factor", "replication", "reason")], Inf)
    )
  }
}
