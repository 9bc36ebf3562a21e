#' Write a report to send to a collaborator
#'
#' One HTML page that works offline. It opens with the [findings][sync_findings]: what changes,
#' when, in whom and how surely, each beside a plot of raw values. A picture has the
#' [waves][find_waves] in the order of time. The variables, sets, factors, design, outliers,
#' [suspected mix-ups][find_mixups], [diagnosis][diagnose_factors] and a methods paragraph follow. A
#' check that cannot run leaves a note.
#'
#' A reader can type any variable, and see its course in each group, its tests, its wave and its
#' factors. `#variable=NAME` after the page's address opens one. A finding, wave, set or factor
#' opens its members. Tables sort, filter and save as CSV, and plots save as SVG. In a saved table,
#' a name that a spreadsheet would take for a formula, number or date, such as `SEPT2`, gets an
#' apostrophe in front. Without scripts, the page still has its findings and the heads of its
#' tables.
#'
#' To keep the page under 5 MB, a large study's courses are drawn at fewer times. Plots have at most
#' 3,000 samples, factors list their 60,000 largest loadings, and 300 sets are listed.
#'
#' By default the page has no id or date of a subject or sample. It points to samples by their row
#' in the data, and counts dates as days since the first sample. It has single samples' values only
#' for the variables that its findings name.
#'
#' @inheritParams sync_findings
#' @param file The path to write.
#' @param title The page's title.
#' @param diagnosis The result of [diagnose_factors()], if you have it; by default it is
#'   run, which takes six refits. Like `effects`, it is refused if it is of another fit.
#' @param identify Show ids and dates, and single samples' values for as many variables as fit?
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
  if (!identify && time_kind(fit$data$time_unit) %in% c("Date", "POSIXt")) {
    fit$data <- without_dates(fit$data)
  }
  cautions <- character()
  note <- function(caution) {
    if (conditionMessage(caution) %in% cautions) rlang::cnd_muffle(caution)
    cautions <<- c(cautions, conditionMessage(caution))
  }
  findings <- withCallingHandlers(
    with_checks(gather_findings(fit, effects, sets, diagnosis, factor_threshold), diagnosis),
    bayesSYNC_warning_confounded = note,
    bayesSYNC_warning_annotation = note, bayesSYNC_message_mixed = note
  )
  findings[c("cautions", "identify")] <- list(cautions, identify)
  if (!identify && !is.null(findings$diagnosis)) {
    findings$diagnosis$reason <- without_culprits(findings$diagnosis$reason)
  }
  findings["table"] <- list(factor_table(findings))
  write_page(report_sections(findings), function(room) page_data(findings, room), title, file)
  invisible(normalizePath(file))
}

# On network drives, only trying tells whether a file can be written.
check_report_file <- function(file) {
  usable <- rlang::is_string(file) && nzchar(file) && !dir.exists(file)
  new <- usable && !file.exists(file)
  if (!usable || !suppressWarnings(if (new) file.create(file) else file.access(file, 2) == 0)) {
    fail("argument", "`file` must name a file that can be written, in a folder that exists.")
  }
  if (new) file.remove(file)
}

without_dates <- function(data) {
  day <- if (time_kind(data$time_unit) == "POSIXt") 86400 else 1
  start <- min(data$time[data$used])
  data[c("time", "time_range")] <- lapply(
    data[c("time", "time_range")], function(x) (x - start) / day
  )
  data[c("time_unit", "time_label")] <- list(.difftime(numeric(), "days"), "since the first sample")
  data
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
