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
  c(
    opening_section(findings), section("Findings", findings_section(findings)),
    section("Waves", waves_section(findings)), section("Variables", variables_section(findings)),
    section("Sets", sets_section(findings)), section("Factors", factors_section(findings)),
    section("Associations", checked("associations", association_section(findings$associations))),
    section("Design", c(
      html_text(paste(design_lines(fit$data), collapse = "\n"), tag = "pre"), html_slot("design")
    )),
    section("Outliers", outlier_section(fit, findings$identify)),
    section("Mix-ups", checked("mixups", mixup_section(findings$mixups, findings$identify))),
    section("Diagnosis", checked("diagnosis", diagnosis_section(findings$diagnosis))),
    section("Methods", html_text(methods_text(findings)))
  )
}

waves_section <- function(findings) {
  table <- wave_table(findings)
  if (!is.null(table)) {
    c(
      html_text(
        "A wave is a set of variables that change over time with a like course. It sets in at ",
        "half of its peak, and has recovered once it is back at half. Times have 95% intervals."
      ),
      html_table(table, Inf, "wave")
    )
  }
}

variables_section <- function(findings) {
  c(
    html_text(
      "A size is a term's largest effect, as new subjects should show it: in the data's units, or ",
      "for counts as the natural log of a fold change."
    ),
    html_slot("variables", html_table(variable_table(findings), Inf, "variable"))
  )
}

sets_section <- function(findings) {
  table <- set_table(findings)
  if (!is.null(table)) {
    html_slot("sets", html_table(table, 15, "set"))
  } else if (!is.null(findings$sets)) {
    html_text("No set goes with a factor or a wave, at an adjusted p-value under 0.05.")
  }
}

factors_section <- function(findings) {
  if (is.null(findings$table)) {
    return(html_text(no_factor_text))
  }
  c(
    html_text(
      "A factor is a set of variables that move together, and says how subjects differ. It ",
      "replicates if it is found again in each half of the subjects. An uncertain factor may be ",
      "real, or one of many ways to group the same variables. An artefact has a technical cause."
    ),
    html_slot("factors", html_table(shown_factors(findings), Inf, "factor"))
  )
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

# A table of samples, which go by their names or else by their row in the data.
sample_rows <- function(table, identify, most) {
  naming <- c("subject", "time", "sample", "resembles", "resembles_time")
  html_table(
    table[!names(table) %in% if (identify) "row" else c(naming, "value", "expected")], most
  )
}

outlier_section <- function(fit, identify) {
  unfitted <- if (length(fit$set_aside) > 0) {
    html_text(
      "Not fitted, as constant, rare or hardly measured: ",
      listed(shown_variables(fit$data, -fitted_variables(fit)), 20), "."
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
