# Facts about subjects that ride along with the data.

# The columns of the samples that `annotations` names, if it is no table.
declared_columns <- function(annotations) {
  if (!is.null(annotations) && !is.character(annotations) && !is.data.frame(annotations)) {
    fail("`annotations` must be column names or a data frame.")
  }
  if (is.character(annotations)) annotations
}

annotate <- function(data, samples, annotations) {
  extras <- as.list(samples$extras)
  names(extras) <- make.unique(complete_names(names(extras), length(extras), "column_"))
  undeclared <- setdiff(names(extras), declared_columns(annotations))
  if (length(undeclared) > 0) {
    message("Kept as annotations, not modelled: ", listed(undeclared), ".")
  }
  per_subject <- vapply(extras, is_constant_within, NA, group = data$subject)
  n_subjects <- length(data$subjects)
  columns <- lapply(extras[per_subject], first_known, data$subject, n_subjects)
  if (is.data.frame(annotations)) {
    columns <- c(columns, align_annotations(annotations, data, samples$labels[["subject"]]))
    names(columns) <- make.unique(as.character(names(columns)))
  }
  data$annotations <- list2DF(columns, nrow = n_subjects)
  data$visit_annotations <- structure(
    extras[!per_subject],
    class = "data.frame", row.names = seq_along(data$time)
  )
  data
}

# The table's columns, with an entry for each subject of the data.
align_annotations <- function(table, data, subject_column = "subject") {
  key <- intersect(c(subject_column, "subject"), names(table))[1]
  if (is.na(key) && .row_names_info(table) <= 0) {
    fail(
      "`annotations` needs the subjects' ids in its row names or in a column named ",
      listed(subject_column), "."
    )
  }
  ids <- if (is.na(key)) rownames(table) else id_labels(table[[key]], key)
  repeated <- unique(ids[duplicated(ids, incomparables = NA)])
  if (length(repeated) > 0) fail("`annotations` has several rows for ", listed(repeated), ".")
  rows <- match(subject_names(data), ids)
  if (all(is.na(rows))) {
    fail(
      "No id in `annotations` (", listed(ids, 3), ") is a subject of the data (",
      listed(subject_names(data), 3), ")."
    )
  }
  if (anyNA(rows)) {
    message(
      "No annotations for ", counted(sum(is.na(rows)), "subject"), ": ",
      listed(subject_names(data)[is.na(rows)], 3), "."
    )
  }
  lapply(as.list(table)[setdiff(names(table), key)], `[`, rows)
}

check_annotations <- function(data, chosen, name) {
  if (!is.character(chosen)) fail("`", name, "` must name annotations.")
  by_visit <- intersect(chosen, names(data$visit_annotations))
  if (length(by_visit) > 0) {
    fail("Annotation ", listed(by_visit), " changes within subjects, but scores are per subject.")
  }
  if (ncol(data$annotations) == 0) {
    fail("The data have no subject annotations. Give them to sync_data() as `annotations`.")
  }
  positions_of(chosen, names(data$annotations), name)
}

is_quantity <- function(x) is.numeric(x) || time_kind(x) != "number"
