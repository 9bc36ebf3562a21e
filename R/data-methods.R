# Subsetting and printing a sync_data.

# The same study with only these of its rows in use, and their subjects.
keep_rows <- function(data, rows) {
  data$used <- data$used & seq_along(data$used) %in% rows
  remaining <- sort(unique(data$subject[data$used]))
  data$subject <- match(data$subject, remaining)
  data$subjects <- data$subjects[remaining]
  data$annotations <- data$annotations[remaining, , drop = FALSE]
  data
}

describe_data <- function(data) {
  paste0(
    counted(length(data$subjects), "subject"), ", ", counted(sum(data$used), "visit"), ", ",
    counted(ncol(data$values), "variable")
  )
}

#' @export
print.sync_data <- function(x, ...) {
  check_data(x)
  label <- if (x$time_label != "time") paste0(" (", x$time_label, ")")
  visits <- range(tabulate(x$subject[x$used]))
  values <- core_data(x)$values
  missing_share <- if (anyNA(values)) mean(is.na(values)) else 0
  annotations <- c(names(x$annotations), sprintf("%s (by visit)", names(x$visit_annotations)))
  writeLines(c(
    paste("<sync_data>", describe_data(x)),
    paste0("Time", label, ": ", format_domain(x$time_range, x$time_unit)),
    paste("Visits per subject:", paste(unique(visits), collapse = " to ")),
    paste0("Missing: ", big_number(signif(100 * missing_share, 2)), "% of cells"),
    if (!all(x$used)) paste("Left out:", counted(sum(!x$used), "visit")),
    if (length(annotations) > 0) strwrap(paste("Annotations:", toString(annotations)), exdent = 2)
  ))
  invisible(x)
}
