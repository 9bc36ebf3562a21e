# Subjects in clusters, and series in subjects. `cluster_label` and `period_label` name the
# annotations that tell them apart, and are absent if there are none.

nesting_labels <- function(data) {
  c(cluster = data[["cluster_label"]], period = data[["period_label"]])
}

# Each subject's cluster, numbered by its values. Splits that draw on these owe nothing to names.
ranked_clusters <- function(data, label = data[["cluster_label"]]) {
  cluster <- cluster_codes(data, label)
  sizes <- rowSums(replace(sqrt(abs(data$values)), !is.finite(data$values), 0))
  sums <- tapply(sizes, factor(cluster[data$subject], seq_len(max(cluster))), sum)
  order(order(signif(sums, 10)))[cluster]
}

# Each subject's cluster, numbered in the order of the subjects.
cluster_codes <- function(data, label = data[["cluster_label"]]) {
  if (is.null(label)) {
    return(seq_along(data$subjects))
  }
  if (label %in% names(data$visit_annotations)) {
    fail(
      "annotation", "The cluster ", listed(label), " changes within subjects",
      first_change(data, label), ". Each subject needs one cluster, and an id of its own. To ",
      "remove a batch of visits, fit with adjust = ~ ", label, "."
    )
  }
  cluster <- not_survival(data$annotations[[label]], label)
  if (is.null(cluster)) fail_on_unknown_label(label, data, "cluster")
  if (anyNA(cluster)) {
    fail(
      "annotation", "The cluster ", listed(label), " is missing for subject ",
      listed(subject_names(data)[is.na(cluster)]), "."
    )
  }
  match(cluster, unique(cluster))
}

row_periods <- function(data) {
  label <- data[["period_label"]]
  period <- if (is.null(label)) character(nrow(data)) else row_annotations(data)[[label]]
  if (is.null(period)) fail_on_unknown_label(label, data, "period")
  lost <- which(is.na(period) & data$used)
  if (length(lost) > 0) {
    place <- place_of(data, lost[1])
    fail("annotation", "The period ", listed(label), " is missing in ", place, ".")
  }
  as.character(not_survival(period, label))
}

# A code per row for a subject's period.
series_codes <- function(data) pair_codes(data$subject, row_periods(data))

# A code per row, which replicates share.
visit_codes <- function(data) pair_codes(series_codes(data), data$time)

# `nesting` holds the `cluster` and `period` given to sync_data(), each as a name or as values for
# the `samples` that were read.
with_nesting <- function(data, nesting, samples = NULL) {
  for (name in names(nesting)) {
    label <- nesting[[name]]
    if (!rlang::is_string(label)) {
      values <- in_order_of(label, rownames(samples$values), name, "the samples' names")
      if (length(values) == samples$n_given %||% -1) values <- values[samples$first_rows]
      if (!is.atomic(values) || length(values) != nrow(data)) {
        fail("argument", "`", name, "` must name a column, or hold a value for each row.")
      }
      column <- unique_names(
        decode_columns(stats::setNames(list(unname(values)), name), "label"),
        taken = names(row_annotations(data))
      )
      data <- set_annotations(data, split_by_level(column, data))
      label <- names(column)
    }
    known <- names(row_annotations(data))
    data[[paste0(name, "_label")]] <- known[position_of(label, known, name)]
  }
  if (max(cluster_codes(data)) == 1 && !is.null(nesting[["cluster"]])) {
    fail("annotation", "`cluster` has one value only, so nothing would be independent.")
  }
  row_periods(data)
  data
}

# Time from each period's first visit. The annotation `period_start` keeps when that was.
count_from_each_period <- function(data) {
  if (is.null(data[["period_label"]])) {
    return(data)
  }
  time <- replace(data$time, !data$used, Inf)
  start <- stats::ave(time, series_codes(data), FUN = min)
  data$visit_annotations$period_start <- replace(start, start == Inf, NA)
  data$time <- data$time - data$visit_annotations$period_start
  data$time_range <- range(data$time[data$used])
  data
}

# The `cluster_label` and `period_label` that some views agree on.
joint_nesting <- function(views) {
  labels <- function(name) lapply(views, `[[`, paste0(name, "_label"))
  nesting <- list(cluster = unique(unlist(labels("cluster"))), period = unique(labels("period")))
  if (max(lengths(nesting)) > 1) fail("argument", "Give all views one `cluster` and one `period`.")
  Filter(length, lapply(nesting, unlist))
}

nesting_lines <- function(data) {
  labels <- nesting_labels(data)
  counts <- c(
    cluster = max(cluster_codes(data)), period = length(unique(row_periods(data)[data$used]))
  )
  titles <- c(cluster = "Clusters", period = "Periods")
  sprintf("%s (%s): %d", titles[names(labels)], labels, counts[names(labels)])
}
