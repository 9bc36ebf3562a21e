# Subsetting and printing a sync_data.

#' Take a part of a study
#'
#' A [sync_data()] is indexed like its visits x variables matrix. Subjects with no
#' visit left are dropped, and annotations follow. The time domain shrinks to the
#' visits that remain, unless `time_range` had widened it.
#'
#' @param x A [sync_data()].
#' @param i Rows, by position, row name or logical; all rows given count, in use or not.
#' @param j Variables, likewise.
#' @param ... Must be empty.
#' @param drop Ignored: the result is always a `sync_data`.
#' @return `x[i, j]` gives a `sync_data`; `dim()` and `dimnames()` are those of its
#'   values. With one index, `x[i]` gives fields of the list.
#' @examples
#' data <- simulate_cohort(seed = 1)$data
#' dim(data)
#' data[data$time < 0.5, c("variable_1", "variable_2")]
#' @export
dim.sync_data <- function(x) dim(x$values)

#' @rdname dim.sync_data
#' @export
dimnames.sync_data <- function(x) dimnames(x$values)

#' @rdname dim.sync_data
#' @export
`[.sync_data` <- function(x, i, j, ..., drop = FALSE) {
  if (nargs() + missing(drop) < 4) {
    return(if (missing(i)) x else unclass(x)[i])
  }
  check_no_dots(...)
  x <- check_data(x, "x")
  rows <- if (missing(i)) seq_len(nrow(x)) else index_positions(i, nrow(x), rownames(x), "i")
  columns <- seq_len(ncol(x))
  if (!missing(j)) {
    if (is_text(j)) j <- variable_positions(j, variable_labels(x, columns), "j")
    columns <- index_positions(j, ncol(x), colnames(x), "j")
  }
  check_table_size(length(rows), length(columns))
  widened <- !identical(x$time_range, range(x$time[x$used]))
  x <- take_measurements(x, rows, columns)
  x$values <- name_variables(x$values[rows, columns, drop = FALSE])
  for (name in c("subject", "time", "used")) x[[name]] <- x[[name]][rows]
  x$visit_annotations <- take_rows(x$visit_annotations, rows)
  x["own_rows"] <- list(NULL)
  x$used[x$used] <- usable_rows(
    x$values[x$used, , drop = FALSE], subject_names(x)[x$subject[x$used]], x$time[x$used]
  )
  if (!widened) x$time_range <- range(x$time[x$used])
  keep_rows(x, which(x$used))
}

# Views with no variable left go. A sample keeps the depth that all its counts gave it.
take_measurements <- function(data, rows, columns) {
  of <- data[["views"]]$of[columns] %||% 1L
  left <- sort(unique(of))
  if (!is.null(data[["depth_basis"]])) {
    data$depth_basis <- lapply(left, take_depth_basis, data, rows, columns)
  }
  for (name in c("depth", "library_size", "sample_names", "limit_shift")) {
    data[[name]] <- data[[name]][rows, left, drop = FALSE]
  }
  for (name in c("censoring", "offsets")) data[[name]] <- data[[name]][rows, columns, drop = FALSE]
  for (name in c("offset_means", "binary", "feature_labels")) data[[name]] <- data[[name]][columns]
  for (name in intersect(c("features", "detection"), names(data))) {
    data[[name]] <- take_rows(data[[name]], columns)
  }
  for (name in c("family", "reads_per_unit")) data[[name]] <- data[[name]][left]
  if (!is.null(data[["views"]])) {
    data$views <- list(
      names = data$views$names[left], of = match(of, left), variable = data$views$variable[columns]
    )
  }
  data
}

# How a view's values were read; NULL if as they are.
reading_text <- function(data, view) {
  own <- which(view_of(data) == view)
  family <- view_families(data)[view]
  values <- data$values[data$used, own, drop = FALSE]
  depth <- depth_text(data, view)
  n_censored <- sum(is_censored(data, data$used, own))
  n_undetected <- if (!is.null(data[["detection"]])) {
    sum(!is.na(undetected_limits(data, data$used, own)))
  }
  n_binary <- sum(holds_binary(data)[own])
  c(
    switch(family,
      gaussian = NULL,
      counts = paste0(
        "counts at a median depth of ",
        big_number(signif(stats::median(data$depth[, view], TRUE), 3)), " (", depth, ")"
      ),
      proportions = paste0(
        "proportions, with ", percent(mean(values == 0, na.rm = TRUE)), " zeros (depth: ", depth,
        ")"
      ),
      family_descriptions[[family]]
    ),
    if (!is.null(depth) && !family %in% count_families) {
      paste0("less each sample's loading (", depth, ")")
    },
    if (n_censored > 0) paste(percent(n_censored / sum(!is.na(values))), "censored"),
    if (isTRUE(n_undetected > 0)) paste(percent(n_undetected / length(values)), "not detected"),
    if (n_binary > 0 && family != "binary") paste(counted(n_binary, "variable"), "of yes or no")
  )
}

measurement_lines <- function(data) {
  unlist(lapply(seq_len(view_count(data)), function(k) {
    how <- reading_text(data, k)
    if (is.null(data[["views"]])) {
      return(if (length(how) > 0) paste("Values:", toString(how)))
    }
    seen <- !is.na(data$values[data$used, view_of(data) == k, drop = FALSE])
    sizes <- c(counted(ncol(seen), "variable"), counted(sum(rowSums(seen) > 0), "visit"))
    paste0("View ", view_names(data)[k], ": ", toString(c(sizes, how)))
  }))
}

# The positions that a matrix's index stands for, with no recycling and no NA.
index_positions <- function(index, n, names, name) {
  if (is_text(index)) {
    return(positions_of(index, names, name))
  }
  valid <- if (is.logical(index)) {
    length(index) %in% c(1, n)
  } else {
    is.numeric(index) && (all(index >= 0 & index <= n) || all(index <= 0 & index >= -n))
  }
  if (anyNA(index) || !valid) {
    fail(
      "argument", "`", name, "` must hold names, positions up to ", n, ", or ", n,
      " flags, with no NA."
    )
  }
  seq_len(n)[index]
}

take_rows <- function(table, rows) {
  columns <- lapply(table, `[`, rows)
  n <- if (length(columns) > 0) NROW(columns[[1]]) else length(rows)
  structure(columns, class = "data.frame", row.names = seq_len(n))
}

# The same study with only these of its rows in use, and their subjects.
keep_rows <- function(data, rows) {
  data$used <- data$used & seq_along(data$used) %in% rows
  remaining <- sort(unique(data$subject[data$used]))
  data$subject <- match(data$subject, remaining)
  data$subjects <- data$subjects[remaining]
  if (is.factor(data$subjects)) data$subjects <- droplevels(data$subjects)
  data$time_origin <- data[["time_origin"]][remaining]
  data$annotations <- take_rows(data$annotations, remaining)
  data
}

#' @export
str.sync_data <- function(object, ...) {
  cat(" <sync_data>", describe_data(object), "\n")
  str(unclass(object), ..., give.attr = FALSE, no.list = TRUE)
}

describe_data <- function(data) {
  paste0(
    counted(length(data$subjects), "subject"), ", ", counted(sum(data$used), "visit"), ", ",
    counted(ncol(data$values), "variable")
  )
}

#' @export
print.sync_data <- function(x, ...) {
  data <- check_data(x)
  writeLines(c(paste("<sync_data>", describe_data(data)), design_lines(data)))
  invisible(x)
}

design_lines <- function(x) {
  label <- if (time_name(x) != "time") paste0(" (", time_name(x), ")")
  visits <- range(tabulate(x$subject[x$used]))
  values <- core_data(x)$values
  missing_share <- if (anyNA(values)) mean(is.na(values)) else 0
  annotations <- c(names(x$annotations), sprintf("%s (by visit)", names(x$visit_annotations)))
  c(
    paste0("Time", label, ": ", format_domain(x$time_range, x$time_unit)),
    paste("Visits per subject:", paste(unique(visits), collapse = " to ")),
    paste0("Missing: ", big_number(signif(100 * missing_share, 2)), "% of cells"),
    measurement_lines(x), nesting_lines(x),
    if (!all(x$used)) paste("Left out:", counted(sum(!x$used), "visit")),
    if (length(annotations) > 0) {
      strwrap(paste("Annotations:", toString(annotations, 600)), exdent = 2)
    }
  )
}
