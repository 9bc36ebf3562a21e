#' The findings of a study, as claims that can be checked
#'
#' A row for each finding of [sync_report()], in its order. Each names a few variables and says what
#' they themselves do: how much, when and in whom.
#'
#' The variables are the leading ones of a factor or a [wave][find_waves], or a term's largest
#' discoveries with a like course. They are the five or fewer that move most, and all move one way
#' by a like amount. Each claim is of its term's largest effect on them. As they were picked for
#' that, its size is shrunken to what new subjects should show, as `expected` is in
#' [effect_contrasts()]. A gap that does not plainly change over time is told by its mean.
#'
#' * **It is significant.** The 5% is shared among the terms that have labels, and between factors
#'   and variables, so `~ arm * time` needs an adjusted p-value under 0.0125. A factor is tested
#'   through its leading variables. It is not told if it is an artefact, or if most of them do not
#'   share the effect.
#' * **It is large enough to matter:** a fifth of the variables' standard deviation within groups.
#'   Claims are ranked in those units, and each further one about a term counts for less.
#' * **It is new.** A claim is left out if a larger one says as much of variables that move with its
#'   own. So is the average change, if groups differ by more than it.
#'
#' There are at most eight, and beyond those the largest of each term and one for each wave.
#'
#' @inheritParams kept_factors
#' @param effects Optionally, a formula for [factor_effects()] and [test_variables()], such as
#'   `~ arm * time`, or the result of the first. The change over time is reported in any case.
#' @param sets Optionally, sets for [test_enrichment()], which name the factors and waves.
#' @param diagnosis Optionally, the result of [diagnose_factors()]. Like `effects`, it is refused if
#'   it is of another fit.
#' @return A data frame with these columns.
#'
#'   | Column | Meaning |
#'   |---|---|
#'   | `sentence`, `headline` | The claim in words, and its short first sentence |
#'   | `source` | A factor; a wave of `find_waves(test_variables(fit, effects))`; or a term |
#'   | `name` | The source's best set, if any has an adjusted p-value under 0.05 |
#'   | `variables` | A list of the names that it quotes |
#'   | `contrast`, `group`, `time`, `baseline` | As in [effect_contrasts()], or `NA` if unused |
#'   | `estimate` | That contrast's mean to expect; for counts, a natural log fold change |
#'   | `lwr`, `upr` | Its 95% interval, which is open-ended where the sentence says "at least" |
#'   | `p_adjusted` | The term's: for a factor's leading variables, or the largest of those quoted |
#'
#'   A constant effect holds at every time, of which `time` is one.
#' @examples
#' day <- rep(c(0, 1, 3, 7), 20)
#' arm <- rep(c("drug", "placebo"), each = 40)
#' values <- 2 * outer(day == 1 & arm == "drug", 1:50 <= 10) + rnorm(4000)
#' data <- sync_data(data.frame(id = rep(1:20, each = 4), day, arm, values), "id", "day")
#' sync_findings(bayesSYNC(data), ~ arm * time)$sentence
#' @export
sync_findings <- function(fit, effects = NULL, sets = NULL, diagnosis = NULL,
                          factor_threshold = 0.5) {
  fit <- check_fit(fit)
  findings_table(gather_findings(fit, effects, sets, upgraded(diagnosis), factor_threshold))
}

# `analyses` has the `effects` on factors, the `tests` of variables and any `waves` of each formula,
# of which one has time. `claims` are those that are told.
gather_findings <- function(fit, effects, sets, diagnosis, threshold) {
  q <- kept_factors(fit, threshold)
  if (!is.null(diagnosis)) check_own_diagnosis(diagnosis, fit, q)
  effects <- upgraded(effects)
  if (inherits(effects, "sync_effects")) check_own_effects(effects, fit)
  withr::local_options(OutDec = ".", scipen = 0, digits = 7)
  artefacts <- if (is.null(diagnosis)) {
    names(q)[check_factors(fit, q)$artefact]
  } else {
    diagnosis$factor[diagnosis$verdict == "artefact"]
  }
  suppressMessages(classes = "bayesSYNC_message_no_factor", {
    analyses <- if (!is.null(effects)) list(analyse(effects, fit, q))
    if (!isTRUE(analyses[[1]]$effects$timed)) {
      analyses <- c(analyses, list(if_testable(analyse(~time, fit, q))))
    }
    if (rlang::is_string(sets) && file.exists(sets)) sets <- read_gmt(sets)
    enrichment <- if (!is.null(sets)) naming_sets(fit, sets, q)
  })
  analyses <- Filter(Negate(is.null), analyses)
  tested <- Filter(function(analysis) !is.null(analysis$tests), analyses)
  possible <- unlist(lapply(tested, possible_claims, artefacts), FALSE)
  findings <- list(
    fit = fit, q = q, threshold = threshold, analyses = analyses, sets = sets,
    enrichment = enrichment, artefacts = artefacts, possible = possible,
    claims = told_claims(possible)
  )
  if (!is.null(sets)) {
    findings$group_enrichment <- group_sets(findings)
    findings$set_members <- set_members(sets, variable_labels(fit$data, fitted_variables(fit)))
  }
  findings$claims <- Map(findings$claims, seq_along(findings$claims), f = function(claim, k) {
    with_sentence(c(claim, claim_sets(claim, k, findings)))
  })
  findings
}

findings_table <- function(findings) {
  column <- function(name, type = "") vapply(findings$claims, `[[`, type, name)
  time <- function(name) time_as_given(column(name, 1), findings$fit$data$time_unit)
  table <- data.frame(
    sentence = column("sentence"), source = column("source"), name = column("name"),
    variables = column("source"), contrast = column("contrast"), group = column("group"),
    time = time("time"), baseline = time("baseline"), estimate = column("estimate", 1),
    p_adjusted = column("p_adjusted", 1)
  )
  table$headline <- column("headline")
  table$lwr <- table$estimate - column("margin", 1)
  table$upr <- table$estimate + column("margin", 1)
  bound <- column("bound", NA)
  table$lwr[bound & table$estimate < 0] <- -Inf
  table$upr[bound & table$estimate > 0] <- Inf
  table$variables <- lapply(findings$claims, `[[`, "variables")
  table
}

# What nobody asked for and cannot be tested, such as sample ids, is no concern of a report.
if_testable <- function(code) {
  tryCatch(
    suppressMessages(code, "bayesSYNC_message_annotation"),
    bayesSYNC_error_annotation = function(error) NULL
  )
}

analyse <- function(asked, fit, q) {
  effects <- effects_for_report(asked, fit, q)
  formula <- if (rlang::is_formula(asked)) asked else stats::as.formula(asked$formula, globalenv())
  tests <- if_testable(suppressMessages(
    test_variables(fit, formula, effects[["df"]], adjust = effects$adjust)
  ))
  if (!is.null(tests)) tests$model <- with_support(tests$model, claim_times(tests))
  changing <- "time" %in% setdiff(tests$tested$label, untested_terms(tests))
  waves <- if (changing) find_waves(tests)
  list(fit = fit, effects = effects, tests = tests, waves = waves)
}

# From a formula, or from effects that the caller has already.
effects_for_report <- function(effects, fit, q) UseMethod("effects_for_report")

#' @export
effects_for_report.sync_effects <- function(effects, fit, q) effects

#' @export
effects_for_report.default <- function(effects, fit, q) {
  ends <- time_as_given(fit$data$time_range, fit$data$time_unit) # the curves are not needed
  factor_effects(fit, effects, q, time = ends)
}

# Ranks miss a set whose members go both ways, so a factor that they leave unnamed gets overlaps.
naming_sets <- function(fit, sets, q) {
  columns <- c("factor", "set", "direction", "p_adjusted", "description")
  ranked <- test_enrichment(fit, sets, q, method = "rank")[columns]
  unnamed <- q[!names(q) %in% ranked$factor[which(ranked$p_adjusted < 0.05)]]
  rbind(ranked, if (length(unnamed) > 0) as_naming(test_enrichment(fit, sets, unnamed))[columns])
}

# Whatever there is to say about the sets has been said.
as_naming <- function(overlaps) {
  table <- suppressWarnings(suppressMessages(overlaps))
  table$direction <- rep("any", nrow(table))
  table$description <- table[["description"]] %||% rep(NA_character_, nrow(table))
  table
}

# The best set of a factor or wave that goes its `way`, and its `name`. Sets with no description of
# their own are a last resort.
best_set <- function(source, enrichment, way = "up") {
  rows <- enrichment[enrichment[[1]] == source & enrichment$direction %in% c(way, "any"), ]
  rows <- rows[which(rows$p_adjusted < 0.05), ]
  bare <- grepl("^(TBA|NA|)$|://", rows$description) | is.na(rows$description)
  best <- order(bare)[1]
  name <- if (isFALSE(bare[best])) rows$description else rows$set
  data.frame(set = as.character(rows$set)[best], name = as.character(name)[best])
}

# The overlaps of the sets with each wave, and with the like variables of each claim that has no
# number. Those go by the claim's position.
group_sets <- function(findings) {
  fit <- findings$fit
  variables <- variable_labels(fit$data, fitted_variables(fit))
  own <- which(!vapply(findings$claims, is_numbered, NA))
  groups <- c(
    split(seq_len(nrow(variables)), wave_of(variables, time_waves(findings))),
    stats::setNames(lapply(findings$claims[own], `[[`, "like"), own)
  )
  levels <- variable_levels(fit)[fitted_variables(fit)]
  as_naming(enrich_groups(groups, variables, levels, findings$sets, NULL, "BH"))
}

# For each set, its members' positions among some variables' `labels`.
set_members <- function(sets, labels) {
  sets <- suppressMessages(read_sets(sets, labels))
  members <- stats::setNames(vector("list", length(sets)), names(sets))
  matched <- suppressWarnings(suppressMessages(match_sets(sets, labels, seq_len(nrow(labels)))))
  for (own in matched) {
    columns <- split(own$columns, own$gene)
    members[own$sets] <- lapply(
      own$members, function(genes) unlist(columns[genes], use.names = FALSE)
    )
  }
  members
}

# The `name` of the best set of a claim's source, and its `theme`: that of the best which also holds
# some of its leading variables, and one that it names.
claim_sets <- function(claim, k, findings) {
  if (is.null(findings$sets)) {
    return(list(name = NA_character_, theme = NA_character_))
  }
  table <- findings[[if (is_of_factor(claim)) "enrichment" else "group_enrichment"]]
  source <- if (is_numbered(claim)) claim$source else k
  way <- if (isTRUE(claim[["side"]] < 0)) "down" else "up"
  holds <- function(set) any(claim$quoted %in% set) && mean(claim$own %in% set) >= 0.15
  apt <- table[vapply(findings$set_members, holds, NA)[as.character(table$set)], ]
  list(name = best_set(source, table, way)$name, theme = best_set(source, apt, way)$name)
}

time_waves <- function(findings) Find(Negate(is.null), lapply(findings$analyses, `[[`, "waves"))

agree <- function(x, y) isTRUE(all.equal(x, y, tolerance = 1e-6, check.attributes = FALSE))

check_own_diagnosis <- function(diagnosis, fit, q) {
  compared <- c("top_subject", "top_sample", "top_variables", "duplication")
  own <- inherits(diagnosis, "sync_diagnosis") && setequal(diagnosis$factor, names(q)) && agree(
    as.list(diagnosis[match(names(q), diagnosis$factor), compared]),
    as.list(check_factors(fit, q)$measures[compared])
  )
  if (!own) {
    fail("argument", "`diagnosis` must come from diagnose_factors(), for this fit's kept factors.")
  }
}

check_own_effects <- function(effects, fit) {
  q <- match(unique(effects$curves$factor), factor_labels(fit$Q))
  labels <- lapply(row_annotations(fit$data)[effects$labels], `[`, fit$data$used)
  if (anyNA(q) || !agree(effects$loadings, effect_loadings(fit, q))) {
    fail(
      "argument", "`effects` are not of this fit, or a factor has been flipped since. ",
      "Run factor_effects() again."
    )
  }
  if (!is.null(effects[["label_codes"]]) && !agree(effects$label_codes, label_codes(labels))) {
    fail("argument", "The fit's labels have changed since `effects`. Run factor_effects() again.")
  }
}
