# The ids of subjects, samples and variables, and matching by them.

# Ids as text, in which 100000 is not "1e+05". A blank is no id.
id_labels <- function(ids, name = "subject") {
  if (!is.atomic(ids)) fail("`", name, "` must hold text, numbers or a factor.")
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

subject_positions <- function(data, subject, name = "subject") {
  positions <- match(id_labels(subject, name), subject_names(data))
  if (anyNA(positions)) {
    fail(
      "Unknown subject ", listed(unique(id_labels(subject)[is.na(positions)])), " in `", name,
      "`. Ids look like ", listed(utils::head(subject_names(data), 2)), "."
    )
  }
  positions
}
