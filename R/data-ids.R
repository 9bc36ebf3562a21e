# The ids of subjects, samples and variables, and matching by them.

# Ids as text, in which 100000 is not "1e+05". A blank is no id.
id_labels <- function(ids, name = "subject") {
  if (!is.factor(ids)) ids <- decode_column(ids, name, "id")
  if (!is.null(ids) && !is.atomic(ids)) {
    fail("id", "`", name, "` must hold text, numbers or a factor.")
  }
  labels <- as.character(ids)
  if (is.double(ids) && !is.object(ids)) {
    whole <- which(ids == round(ids))
    labels[whole] <- sprintf("%.0f", ids[whole])
  }
  labels[is.na(ids) | labels == ""] <- NA
  labels
}

subject_names <- function(data) id_labels(data$subjects)

variable_names <- function(data) colnames(data$values)

# Every match of ids comes through here. An id with no exact match is compared
# without regard to its encoding and spaces.
match_ids <- function(ids, known, name = "subject") {
  ids <- id_labels(ids, name)
  known <- id_labels(known, name)
  position <- match(ids, known, incomparables = NA)
  loose <- which(is.na(position) & !is.na(ids))
  if (length(loose) > 0) {
    position[loose] <- match(label_key(ids[loose]), label_key(known), incomparables = NA)
  }
  position
}

subject_positions <- function(data, subject, name = "subject") {
  positions <- match_ids(subject, data$subjects, name)
  if (anyNA(positions)) {
    fail(
      "id", "Unknown subject ", listed(unique(id_labels(subject)[is.na(positions)])), " in `", name,
      "`. Ids look like ", listed(utils::head(subject_names(data), 2)), "."
    )
  }
  positions
}

id_column_names <- "^((subject|subj|patient|participant|donor|individual)[._ ]?(id)?|id|usubjid)$"

# The column of a table that holds the data's subjects; NA if there is none.
subject_column <- function(columns, data) {
  declared <- match_ids(c(data$subject_label, "subject"), names(columns))
  if (!all(is.na(declared))) {
    return(declared[!is.na(declared)][1])
  }
  candidates <- grep(id_column_names, names(columns), ignore.case = TRUE)
  known <- vapply(columns[candidates], function(x) !all(is.na(match_ids(x, data$subjects))), NA)
  if (sum(known) != 1) {
    return(NA)
  }
  inform("matched", "Took the subjects' ids from column ", listed(names(which(known))), ".")
  candidates[known]
}

# Unlike rownames(), this leaves a data frame's row numbers as numbers.
named_rows_of <- function(table) {
  if (is.data.frame(table)) attr(table, "row.names") else rownames(table)
}

# A table's row names if they are ids, else NULL. The row numbers that subset()
# or sorting leaves are not, though they may look it; whole numbers count only if
# they are exactly the subjects and cannot be a reordering of the rows.
row_ids <- function(table, data) {
  ids <- named_rows_of(table)
  if (is.character(ids)) {
    return(ids)
  }
  if (setequal(id_labels(ids), subject_names(data)) && max(ids) > length(ids)) ids
}

# Ids that a double cannot hold have been rounded already, and may have merged.
check_exact_ids <- function(ids, name) {
  if (is.double(ids) && !is.object(ids) && any(abs(ids) > 2^53, na.rm = TRUE)) {
    fail(
      "id", "The ids in ", listed(name), " are too long to be exact as numbers, so different ",
      "subjects may have merged. Read that column as text, as with colClasses = \"character\"."
    )
  }
}
