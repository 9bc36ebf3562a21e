# What the report says, section by section. `findings` comes from sync_report().

report_sections <- function(findings) {
  section <- function(title, lines) c(html_text(title, tag = "h2"), lines)
  c(
    opening_section(findings), section("Design", design_section(findings$fit)),
    section("Outliers", outlier_section(findings$fit)),
    section("Diagnosis", diagnosis_section(findings)),
    section("Associations", association_section(findings)),
    section("Factors", if (length(findings$q) == 0) html_text(no_factor_text)),
    unlist(lapply(names(findings$q), factor_section, findings)),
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
    findings$cautions
  )
  kept <- if (length(findings$q) == 0) {
    no_factor_text
  } else {
    paste0(
      counted(length(findings$q), "factor"), " kept, of which ", sum(findings$diagnosis$trusted),
      " passed every check."
    )
  }
  c(
    html_text(describe_data(fit$data), ". ", kept, class = "lead"),
    if (length(doubts) > 0) html_text(doubts, class = "doubted")
  )
}

design_section <- function(fit) {
  c(
    html_text(paste(design_lines(fit$data), collapse = "\n"), tag = "pre"),
    html_plot(plot(fit, "design"), "Each subject's visits", 4)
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

diagnosis_section <- function(findings) {
  fit <- findings$fit
  height <- min(2.2 + 0.22 * length(findings$q), 8)
  shares <- plot(fit, if (is.null(fit$data[["views"]])) "variance" else "views")
  c(
    html_text(
      "A factor is a set of variables that move together. It is trusted if it is found again in ",
      "each half of the subjects, and does not rest on one subject, one sample, two variables or ",
      "a technical property of the samples. A trusted factor can still be a batch."
    ),
    if (length(findings$q) > 0) {
      html_plot(plot(findings$diagnosis), "Replication of each factor", height)
    },
    html_plot(shares, "Variance explained", height)
  )
}

association_section <- function(findings) {
  n_labels <- min(length(unique(findings$associations$annotation)), 20)
  effects <- findings$effects
  c(
    if (n_labels == 0) html_text("There is no factor and label to test."),
    if (n_labels > 0) {
      c(
        html_text("Each label is tested on its own, without adjustment for the others."),
        html_plot(
          plot(findings$associations), "Associations of factors and labels",
          max(2.4, 1.2 + 0.28 * n_labels)
        )
      )
    },
    if (NROW(effects$tests) > 0) {
      c(
        html_text("Effects of ", effects$formula, tag = "h3"),
        html_text("Each term's effect over time, adjusted for the others."),
        html_plot(plot(effects), "Effects over time", min(1.4 + 1.3 * length(effects$bases), 12)),
        html_table(effects$tests)
      )
    },
    if (NROW(findings$enrichment) > 0) {
      c(
        html_text("Enriched sets", tag = "h3"),
        html_plot(plot(findings$enrichment), "Enriched sets")
      )
    }
  )
}

# The label by which to split a factor's curves; NULL if none is worth it.
splitting_label <- function(findings, factor) {
  tests <- findings$associations
  chosen <- c(
    findings$effects$labels,
    tests$annotation[which(tests$factor == factor & tests$p_adjusted < 0.05)]
  )
  Find(function(label) nlevels(visit_groups(findings$fit$data, label)) <= 7, unique(chosen))
}

factor_section <- function(factor, findings) {
  fit <- findings$fit
  verdict <- findings$diagnosis[findings$diagnosis$factor == factor, ]
  variance <- variance_explained(fit)
  found <- function(table, columns) {
    rows <- which(table$factor == factor & table$p_adjusted < 0.05)
    html_table(table[rows, intersect(c(columns, "p_adjusted"), names(table))], 5)
  }
  c(
    html_text(factor, tag = "h3"),
    html_text(
      if (verdict$trusted) "Trusted: it " else "Not trusted: it ", verdict$reason, ". It has ",
      counted(verdict$n_variables, "variable"), " and explains ",
      percent(variance$share[variance$source == factor]), " of the average variable's variance.",
      class = if (verdict$trusted) "trusted" else "doubted"
    ),
    html_plot(
      plot(fit, "top_loadings", factors = factor, n_top = 14), paste("Loadings of", factor), 3.2
    ),
    html_plot(
      plot(fit, "groups", factors = factor, colour_by = splitting_label(findings, factor)),
      paste("Curves of", factor), 3.6
    ),
    found(findings$associations, c("annotation", "component", "test", "r_squared")),
    found(findings$enrichment, c("set", "description", "direction", "n_overlap", "n_matched"))
  )
}
