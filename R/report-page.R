#' Write a report to send to a collaborator
#'
#' One HTML page that works offline. It opens with how many variables change and how much of their
#' variance that explains, and then with the [findings][sync_findings]: what changes, when, in whom
#' and how surely. Beside each is a plot of raw values. The [waves][find_waves], factors, variables,
#' design, outliers, [suspected mix-ups][find_mixups], [diagnosis][diagnose_factors] and a methods
#' paragraph follow. A check that cannot run leaves a note.
#'
#' The tables of variables, factors and loadings can be saved from the page as CSV. A name that a
#' spreadsheet would take for a formula, number or date, such as `SEPT2`, gets an apostrophe in
#' front. To keep the page under 5 MB, a very large table is compressed, or left out with a note.
#'
#' By default the page has no id of a subject or sample, and points to samples by their row in the
#' data. It does show labels, and single samples' values.
#'
#' @inheritParams sync_findings
#' @param file The path to write.
#' @param title The page's title.
#' @param diagnosis The result of [diagnose_factors()], if you have it; by default it is
#'   run, which takes six refits. Like `effects`, it is refused if it is of another fit.
#' @param identify Name the subjects, samples and times of outliers and mix-ups?
#' @return The file's path, invisibly.
#' @examples
#' \donttest{
#' fit <- bayesSYNC(simulate_cohort(Q = 1, seed = 1)$data)
#' sync_report(fit, tempfile(fileext = ".html"), effects = ~ group * time)
#' }
#' @export
sync_report <- function(fit, file, title = "Longitudinal factor analysis", effects = NULL,
                        sets = NULL, diagnosis = NULL, factor_threshold = 0.5, identify = FALSE) {
  fit <- check_fit(fit)
  diagnosis <- upgraded(diagnosis)
  check_flag(identify, "identify")
  check_report_file(file)
  if (!rlang::is_string(title)) fail("argument", "`title` must be one string.")
  withr::local_options(OutDec = ".", scipen = 0, digits = 7, width = 80)
  cautions <- character()
  note <- function(caution) {
    if (conditionMessage(caution) %in% cautions) rlang::cnd_muffle(caution)
    cautions <<- c(cautions, conditionMessage(caution))
  }
  findings <- withCallingHandlers(
    with_checks(gather_findings(fit, effects, sets, diagnosis, factor_threshold), diagnosis),
    bayesSYNC_warning_confounded = note, bayesSYNC_warning_depth = note,
    bayesSYNC_warning_annotation = note, bayesSYNC_message_mixed = note
  )
  findings[c("cautions", "identify")] <- list(cautions, identify)
  if (!identify && !is.null(findings$diagnosis)) {
    findings$diagnosis$reason <- without_culprits(findings$diagnosis$reason)
  }
  body <- suppressWarnings(report_sections(findings), "bayesSYNC_warning_confounded")
  write_page(body, title, file)
  invisible(normalizePath(file))
}

check_report_file <- function(file) {
  # On network drives, only trying tells whether a folder can be written.
  can_write <- function(folder) {
    suppressWarnings(file.create(withr::local_tempfile(tmpdir = folder)))
  }
  if (!rlang::is_string(file) || dir.exists(file) || !can_write(dirname(file))) {
    fail("argument", "`file` must be a path in a folder that exists and can be written.")
  }
}

# Adds the `diagnosis`, `associations` and `mixups`. One that cannot be had is NULL, and `failures`
# says why.
with_checks <- function(findings, diagnosis) {
  fit <- findings$fit
  attempt <- function(code) {
    tryCatch(suppressMessages(code, "bayesSYNC_message_no_factor"), error = identity)
  }
  checks <- list(
    diagnosis = diagnosis %||%
      attempt(diagnose_factors(fit, factor_threshold = findings$threshold)),
    associations = attempt(if_testable(test_association(fit, factors = findings$q))),
    mixups = attempt(suppressWarnings(find_mixups(fit), "bayesSYNC_warning_fingerprint"))
  )
  failed <- vapply(checks, inherits, NA, "error")
  findings$failures <- vapply(checks[failed], conditionMessage, "")
  checks[failed] <- list(NULL)
  c(findings, checks)
}
