# Facts about subjects and visits that ride along with the data.

#' Attach or replace labels of subjects or visits
#'
#' Annotations play no part in a fit, so they can be added or corrected afterwards
#' with no refit. The exception is those in its `adjust`: changing one gives a warning,
#' and the fit keeps the effects that it found until you refit.
#'
#' Rows are matched by id, never by position. The ids are in a column named like
#' the data's subject column, or `"subject"`; failing that, in one with a name such
#' as `id` or `patient_id`, or in the row names. The row numbers that [subset()]
#' leaves are not ids.
#'
#' A table in which subjects repeat has a row per visit, and needs the time column
#' too, in the units first given to [sync_data()]. Its columns that never change
#' within a subject become labels of subjects.
#'
#' @param x A fit from [bayesSYNC()], or a [sync_data()].
#' @param table A data frame with a row per subject or per visit. Its columns
#'   replace annotations of the same name. Subjects or visits that it lacks get
#'   `NA`, with a message.
#' @return `x`, with the annotations.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' sites <- data.frame(subject = paste0("subject_", 40:1), site = c("north", "south"))
#' head(factor_scores(add_annotations(fit, sites)))
#' @export
add_annotations <- function(x, table) {
  if (!is_table(table)) fail("argument", "`table` must be a data frame.")
  if (inherits(x, "bayesSYNC")) {
    x <- check_fit(x)
    data <- add_annotations(x$data, table)
    warn_on_changed_adjustment(x, data)
    x$data <- data
    return(x)
  }
  if (!inherits(x, "sync_data")) fail("argument", "`x` must come from bayesSYNC() or sync_data().")
  x <- check_data(x)
  set_annotations(x, align_annotations(table, x, "table"))
}

# `labels` holds lists of columns, by `subject` and by `visit`.
set_annotations <- function(data, labels) {
  merged <- function(old, new, n) {
    columns <- as.list(old)
    columns[setdiff(annotation_names(labels), names(new))] <- NULL
    columns[names(new)] <- new
    structure(columns, class = "data.frame", row.names = seq_len(n))
  }
  data$annotations <- merged(data$annotations, labels$subject, length(data$subjects))
  data$visit_annotations <- merged(data$visit_annotations, labels$visit, length(data$time))
  data
}

# All the annotations, with an entry per row of the data.
row_annotations <- function(data) {
  c(lapply(data$annotations, `[`, data$subject), as.list(data$visit_annotations))
}

annotation_names <- function(labels) as.character(c(names(labels$subject), names(labels$visit)))

# The columns of the samples that `annotations` names, if it is no table.
declared_columns <- function(annotations) {
  if (!is.null(annotations) && !is.character(annotations) && !is_table(annotations)) {
    fail("argument", "`annotations` must be column names or a data frame.")
  }
  if (is.character(annotations)) trim_text(annotations)
}

unique_names <- function(columns, taken = NULL) {
  names <- complete_names(names(columns), length(columns), "column_")
  stats::setNames(columns, utils::tail(make.unique(c(taken, names)), length(columns)))
}

typed_labels <- function(columns) {
  Map(columns, names(columns), f = function(x, name) {
    x <- label_or_numbers(x, name)
    if (is.numeric(x) && !is.object(x)) without_codes(x, paste("column", listed(name))) else x
  })
}

annotate <- function(data, samples, annotations) {
  extras <- typed_labels(unique_names(as.list(samples$extras)))
  undeclared <- names(extras)[is.na(match_ids(names(extras), samples$declared))]
  if (length(undeclared) > 0) {
    inform("annotation", "Kept as annotations, not modelled: ", listed(undeclared), ".")
  }
  extras <- Map(without_slips, extras, names(extras), list(data))
  data <- set_annotations(data, split_by_level(extras, data))
  if (!is_table(annotations)) {
    return(data)
  }
  labels <- lapply(align_annotations(annotations, data), unique_names, taken = names(extras))
  set_annotations(data, labels)
}

# A label of subjects but for a cell or two, each a misspelling that no other cell has, is put
# right.
without_slips <- function(x, name, data) {
  n <- if (is_text(x)) tabulate(match(x, x), length(x))[match(x, x)]
  odd <- which(n == 1 & !is.na(x) & !is.na(data$subject))
  others <- replace(x, odd, NA)
  if (!length(odd) %in% 1:2 || !is_constant_within(others, data$subject)) {
    return(x)
  }
  usual <- first_known(others, data$subject, length(data$subjects))[data$subject[odd]]
  digits <- function(x) gsub("[^0-9]", "", x)
  near <- diag(utils::adist(x[odd], usual, ignore.case = TRUE)) <=
    pmin(nchar(as.character(usual)) / 3, 2)
  if (!isTRUE(all(near & digits(x[odd]) == digits(usual)))) {
    return(x)
  }
  warn(
    "labels", "Read ", listed(x[odd]), " in column ", listed(name), " as ", listed(usual),
    ", which the subject's other visits have."
  )
  x[odd] <- usual
  if (is.factor(x)) droplevels(x) else x
}

# Of columns with an entry per row, those that no subject changes are the subjects'.
split_by_level <- function(columns, data) {
  per_subject <- vapply(columns, is_constant_within, NA, group = data$subject)
  list(
    subject = lapply(columns[per_subject], first_known, data$subject, length(data$subjects)),
    visit = columns[!per_subject]
  )
}

# A table's columns, in the order of the data's subjects or rows.
align_annotations <- function(table, data, name = "annotations") {
  columns <- table_columns(table)
  key <- subject_column(columns, data)
  ids <- if (is.na(key)) row_ids(table, data) else id_labels(columns[[key]], names(columns)[key])
  if (is.null(ids)) {
    fail(
      "id", "`", name, "` needs the subjects' ids in a column named ", listed(data$subject_label),
      ", or as text in its row names. Row numbers are not ids."
    )
  }
  if (!is.na(key)) columns <- columns[-key]
  subject <- match_ids(ids, data$subjects)
  report_unmatched(ids, subject, data, name)
  repeated <- unique(ids[duplicated(subject, incomparables = NA)])
  time <- stats::na.omit(match_ids(c(data$time_label, "time"), names(columns)))[1]
  if (length(repeated) > 0 && is.na(time)) {
    fail(
      "id", "`", name, "` has several rows for ", listed(repeated), ". For a row per visit, ",
      "include the column ", listed(data$time_label), "."
    )
  }
  labels <- function(columns, rows) {
    lapply(typed_labels(decode_columns(unique_names(columns), "label")), `[`, rows)
  }
  if (length(repeated) == 0) {
    return(list(subject = labels(columns, match(seq_along(data$subjects), subject))))
  }
  rows <- match_visits(data, subject, columns[time], columns[-time], name)
  split_by_level(labels(columns[-time], rows), data)
}

report_unmatched <- function(ids, subject, data, name) {
  absent <- subject_names(data)[!seq_along(data$subjects) %in% subject]
  hint <- likely_cause(absent, unique(ids[is.na(subject)]))
  if (all(is.na(subject))) {
    fail(
      "id", "No id in `", name, "` (", listed(ids, 3), ") is a subject of the data (",
      listed(absent, 3), ").", hint
    )
  }
  if (length(absent) > 0) {
    (if (is.null(hint)) inform else warn)(
      "annotation", "No annotations for ", counted(length(absent), "subject"), ": ",
      listed(absent, 3), ".", hint
    )
  }
}

# For each row of the data, the table's row at that subject and time. `time` is a
# list of one named column.
match_visits <- function(data, subject, time, labels, name) {
  time <- time_from_origin(time[[1]], subject, data, names(time))
  step <- 1e-9 * max(diff(data$time_range), .Machine$double.xmin)
  start <- if (!is.null(data[["time_origin"]])) data$visit_annotations[["period_start"]]
  visit <- pair_codes(c(data$subject, subject), round(c(data$time + start %||% 0, time) / step))
  period <- labels[[data[["period_label"]] %||% NA_character_]]
  if (!is.null(period)) visit <- pair_codes(visit, c(row_periods(data), as.character(period)))
  visit[is.na(c(data$subject, subject) + c(data$time, time))] <- NA
  own <- visit[seq_along(data$time)]
  theirs <- visit[-seq_along(data$time)]
  rows <- match(own, theirs, incomparables = NA)
  differing <- Reduce(`|`, init = FALSE, lapply(labels, function(x) {
    if (is_survival(x)) x <- as.character(x)
    match(x, x) != match(x, x)[match(theirs, theirs)]
  }))
  unclear <- intersect(theirs[differing], own[!is.na(own)])
  if (length(unclear) > 0) rows <- match_replicates(rows, own, theirs, unclear, data, name)
  if (all(is.na(rows))) fail("id", "No row of `", name, "` is at a visit of the data.")
  n_absent <- sum(is.na(rows) & data$used & data$subject %in% subject)
  if (n_absent > 0) inform("annotation", "No annotations for ", counted(n_absent, "visit"), ".")
  rows
}

# Samples of one subject at one time can be told apart by their order only.
match_replicates <- function(rows, own, theirs, unclear, data, name) {
  subject_at <- function(visits) listed(subject_names(data)[data$subject[match(visits, own)]], 3)
  uneven <- unclear[tabulate(match(own, unclear)) != tabulate(match(theirs, unclear))]
  if (length(uneven) > 0) {
    fail("id", "`", name, "` has several rows that differ for a visit of ", subject_at(uneven), ".")
  }
  inform(
    "replicates", "Replicates of ", subject_at(unclear), " take their rows of `", name,
    "` in order."
  )
  in_turn <- function(visit) {
    affected <- which(visit %in% unclear)
    affected[order(visit[affected])]
  }
  replace(rows, in_turn(own), in_turn(theirs))
}

annotation_positions <- function(chosen, available, name) {
  if (!is.character(chosen)) fail("argument", "`", name, "` must name annotations.")
  if (length(available) == 0) {
    fail("annotation", "The data have no subject annotations. Give them with add_annotations().")
  }
  positions_of(chosen, available, name)
}

# The positions of labels that must be those of subjects.
check_annotations <- function(data, chosen, name) {
  by_visit <- intersect(chosen, names(data$visit_annotations))
  if (length(by_visit) > 0) {
    fail(
      "annotation", "Annotation ", listed(by_visit[1]), " changes within subjects",
      first_change(data, by_visit[1]), ", but scores are per subject."
    )
  }
  annotation_positions(chosen, names(data$annotations), name)
}

# A typing error in one row is enough to make a label one of visits.
first_change <- function(data, name) {
  x <- data$visit_annotations[[name]]
  first <- if (is.atomic(x)) first_known(x, data$subject, length(data$subjects))[data$subject]
  row <- which(x != first)[1]
  if (!is.na(row)) {
    subject <- listed(subject_names(data)[data$subject[row]])
    paste0(" (", subject, " has ", listed(first[row]), " and ", listed(x[row]), ")")
  }
}

is_quantity <- function(x) is.numeric(x) || time_kind(x) != "number"
