# The report's first screen: the findings, the waves, and how much changes.

opening_section <- function(findings) {
  fit <- findings$fit
  reading <- measurement_lines(fit$data)
  doubts <- c(
    if (!fit$converged) "The fit did not converge, so none of this is final.",
    if (fit$model != "robust") {
      paste(
        "This is not the robust model. Outliers, and variables that drift on their own,",
        "may have come out as factors."
      )
    },
    if (NROW(findings$mixups) > 0) {
      paste0(
        counted(nrow(findings$mixups), "sample"), " may be mislabelled or spoilt; see Mix-ups."
      )
    },
    findings$cautions
  )
  c(
    html_text(describe_data(fit$data), ".", class = "lead"),
    if (length(reading) > 0) html_text(reading, ".", class = "note"),
    if (length(doubts) > 0) html_text(doubts, class = "doubted")
  )
}

# So many fit on a first screen, beside the waves.
n_leading_findings <- 3

findings_section <- function(findings) {
  timed <- vapply(findings$analyses, function(analysis) analysis$effects$timed, NA)
  first <- findings$analyses[1][[1]]$tests
  items <- Map(claim_item, findings$claims, seq_along(findings$claims), list(findings$table))
  leading <- seq_along(items) <= n_leading_findings
  c(
    "<div class=\"first\"><div>", unlist(items[leading]),
    if (length(items) == 0) {
      html_text("Of what could be tested, nothing is sure and large enough to report.")
    },
    "</div>", if (NROW(time_waves(findings)$members) > 0) html_slot("waves"), "</div>",
    html_list(c(
      unlist(lapply(findings$analyses, variables_text)),
      if (!any(timed)) "Variables changing over time: this design cannot test that.",
      if (!is.null(first)) shares_text(first, findings$fit), subjects_text(findings$table)
    ), class = "summary"),
    if (!all(leading)) c("<div class=\"more\">", unlist(items[!leading]), "</div>"),
    if (length(items) > 0) {
      html_text(
        "Largest first. Sizes are those to expect in new subjects, as means over the variables ",
        "named, in the data's units or as fold changes. The plots have raw values and their plain ",
        "means, which can differ from a change within subjects if some are missing.", class = "note"
      )
    }
  )
}

claim_item <- function(claim, k, factors) {
  verdict <- factors$verdict[factors$factor == claim$source]
  source <- if (is_numbered(claim)) {
    html_links(
      if (is_of_factor(claim)) "factor" else "wave", claim$source, sub("_", " ", claim$source)
    )
  }
  small_print <- c(
    paste0(toString(html_links("variable", claim$variables, claim$labels)), "."),
    paste0("Adjusted p-value ", format(max(claim$p_adjusted, 1e-300), digits = 1), "."),
    if (is_of_wave(claim)) {
      paste0("From ", source, ", of ", counted(length(claim$like), "variable"), ".")
    },
    if (is_of_factor(claim)) {
      paste0("From ", source, if (identical(verdict, "replicates")) ", which replicates", ".")
    },
    if (!is.na(claim$name)) {
      html_escape(
        paste0(if (is_numbered(claim)) "Its best set: " else "Best set: ", claim$name, ".")
      )
    }
  )
  c(
    "<article class=\"finding\"><div>",
    paste0("<h3>", html_links("finding", k, claim$headline), "</h3>"),
    html_text(claim$details),
    paste0("<p class=\"note\">", paste(small_print, collapse = " "), "</p>"),
    "</div>", html_slot("evidence", number = k), "</article>"
  )
}

# How each term of a formula reads in a sentence.
term_phrases <- function(tested) {
  phrases <- paste(
    ifelse(tested$part == "change", "changing differently by", "differing by"),
    gsub("`", "", tested$term, fixed = TRUE)
  )
  phrases[tested$term == ""] <- "changing over time"
  stats::setNames(phrases, tested$label)[order(tested$term != "")]
}

# So many variables that truly respond would make a factor that does.
long_list <- 50

variables_text <- function(analysis) {
  factors <- analysis$effects$tests
  confirmed <- factors$term[which(factors$p_adjusted < 0.05)]
  phrases <- term_phrases(analysis$effects$tested)
  vapply(names(phrases), FUN.VALUE = "", function(term) {
    n_tested <- sum(analysis$tests$tests$term == term & !is.na(analysis$tests$tests$p_value))
    if (n_tested == 0) {
      return(paste0("Variables ", phrases[[term]], ": this design cannot test that."))
    }
    found <- largest_discoveries(analysis$tests, term)
    paste0(
      "Variables ", phrases[[term]], ": ",
      if (length(found) == 0) "none" else big_number(length(found)), " of ", big_number(n_tested),
      if (n_tested < nrow(analysis$tests$variables)) " that could be tested",
      if (length(found) > 0) paste(", most of all", toString(utils::head(found, 3))), ".",
      if (length(found) >= long_list && term != "time" && !term %in% confirmed) {
        " No factor confirms this, and variables that move together can pass together by chance."
      }
    )
  })
}

shares_text <- function(tests, fit) {
  shares <- variance_shares(tests, fit)
  tested <- tests$tested[tests$tested$part == "change" & tests$tested$term != "", ]
  time <- time_name(tests$data)
  words <- c(
    stats::setNames(paste(tested$term, "by", time, recycle0 = TRUE), tested$label), time = time,
    clusters = tests$model[["cluster_label"]], rest = "the rest", adjustment = "the adjustment"
  )
  words <- ifelse(names(shares) %in% names(words), words[names(shares)], names(shares))
  paste0(
    "Variance of the average variable: ",
    toString(paste0(gsub("`", "", words, fixed = TRUE), " ", round(100 * shares), "%")), "."
  )
}

subjects_text <- function(table) {
  if (is.null(table)) {
    return(paste("How subjects differ:", no_factor_text))
  }
  counts <- table(factor(table$verdict, verdicts))
  sure <- utils::head(table[table$verdict == "replicates", ], 3)
  about <- ifelse(is.na(sure$name), sub(",.*", "", sure$up), sure$name)
  paste0(
    "Subjects differ along ", counted(nrow(table), "factor"), ": ", counts[1], " replicating, ",
    counts[2], " uncertain and ", counted(counts[3], "artefact"), ".",
    if (nrow(sure) > 0) {
      paste0(
        " The largest that replicate", if (nrow(sure) == 1) "s", ": ",
        paste0("number ", sub("Factor_", "", sure$factor), ", ", about, collapse = "; "), "."
      )
    }
  )
}
