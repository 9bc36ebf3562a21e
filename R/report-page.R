#' Write a report to send to a collaborator
#'
#' One self-contained HTML page that opens with the findings: which factors rise or fall, when and
#' in which group. Then come a table of all factors, and the variables that change most. The
#' design, outliers, [suspected mix-ups][find_mixups], [diagnosis][diagnose_factors] and a methods
#' paragraph follow. Uncertain factors are marked, and artefacts go last. It needs the knitr
#' package.
#'
#' The page shows subjects' ids and labels, so mind where you send it.
#'
#' @inheritParams kept_factors
#' @param file The path to write.
#' @param title The page's title.
#' @param effects Optionally, a formula for [factor_effects()] and [test_variables()], such as
#'   `~ arm * time`, or the result of the first. The change over time is reported in any case.
#'   Curves are split by the formula's first label.
#' @param sets Optionally, sets for [test_enrichment()], which name the factors.
#' @param diagnosis The result of [diagnose_factors()], if you have it; by default it is
#'   run, which takes six refits. Like `effects`, it is refused if it is of another fit.
#' @return The file's path, invisibly.
#' @examplesIf requireNamespace("knitr", quietly = TRUE)
#' \donttest{
#' fit <- bayesSYNC(simulate_cohort(Q = 1, seed = 1)$data, Q = 2, model = "robust")
#' sync_report(fit, tempfile(fileext = ".html"), effects = ~ group * time)
#' }
#' @export
sync_report <- function(fit, file, title = "Longitudinal factor analysis", effects = NULL,
                        sets = NULL, diagnosis = NULL, factor_threshold = 0.5) {
  q <- kept_factors(fit, factor_threshold)
  check_report_file(file)
  if (!rlang::is_string(title)) fail("argument", "`title` must be one string.")
  if (!is.null(diagnosis)) check_own_diagnosis(diagnosis, fit, q)
  if (inherits(effects, "sync_effects")) check_own_effects(effects, fit)
  withr::local_options(OutDec = ".", scipen = 0, digits = 7, width = 80)
  cautions <- character()
  note <- function(caution) {
    if (conditionMessage(caution) %in% cautions) rlang::cnd_muffle(caution)
    cautions <<- c(cautions, conditionMessage(caution))
  }
  findings <- withCallingHandlers(
    suppressMessages(classes = "bayesSYNC_message_no_factor", c(
      list(fit = fit, q = q, threshold = factor_threshold),
      gather_findings(fit, q, effects, sets),
      list(diagnosis = diagnosis %||% diagnose_factors(fit, factor_threshold = factor_threshold))
    )),
    bayesSYNC_warning_confounded = note, bayesSYNC_warning_depth = note,
    bayesSYNC_warning_annotation = note
  )
  findings$cautions <- cautions
  body <- suppressWarnings(report_sections(findings), "bayesSYNC_warning_confounded")
  write_page(body, title, file)
  invisible(normalizePath(file))
}

check_report_file <- function(file) {
  if (!rlang::is_string(file) || dir.exists(file) || file.access(dirname(file), 2) != 0) {
    fail("argument", "`file` must be a path in a folder that exists and can be written.")
  }
  if (!requireNamespace("knitr", quietly = TRUE)) {
    fail("argument", "A report needs the knitr package.")
  }
}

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
