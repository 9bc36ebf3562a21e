# Tables of counts as pipelines write them.

# The lines that HTSeq, STAR, featureCounts, HUMAnN and spreadsheets add to the features.
counter_summaries <- paste0(
  "^((X?__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|",
  "N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_[A-Za-z_]+|",
  "UNMAPPED|UNINTEGRATED|UNGROUPED|(Grand[ .])?(Total|TOTAL|total|Sum))$"
)

# Probes and spike-ins that do not follow the amount of the sample.
control_features <- "^((POS|NEG)_[A-H]([(.].*)?|ERCC[-._][0-9]{5}|NegProbe.*|Neg(ative|Prb)[0-9]+)$"

# Leaves out the columns of counts that are no features of the sample. Any in `reference` stay.
without_summaries <- function(samples, reference) {
  names <- colnames(samples$values)
  fixed <- seq_along(names) %in% fixed_columns(samples$values)
  causes <- list(
    "sum up reads" = grepl(counter_summaries, names),
    "are controls" = grepl(control_features, names),
    "hold one value throughout" = fixed & mean(fixed) < 0.5
  )
  causes <- Filter(any, lapply(causes, `&`, !names %in% reference))
  for (cause in names(causes)) {
    inform(
      "left_out", "Left out of the variables and the depth, as they ", cause, ": ",
      listed(names[causes[[cause]]]), "."
    )
  }
  without_columns(samples, which(Reduce(`|`, causes, FALSE)))
}

# The columns with one value that is not zero, in six rows or more.
fixed_columns <- function(values) {
  rows <- seq_len(nrow(values))
  columns <- if (length(rows) >= 6) constant_columns(values, rows, rep(1L, length(rows)))
  columns[colSums(values[, columns, drop = FALSE] > 0, na.rm = TRUE) >= 6]
}

place_of <- function(data, row) {
  paste0("row ", row, " (subject ", listed(subject_names(data)[data$subject[row]]), ")")
}

# Why values with fractions cannot be a quantifier's estimated counts; NULL if they can.
why_not_counts <- function(values, n_fractions) {
  totals <- rowSums(values, na.rm = TRUE)
  totals <- totals[totals > 0]
  per_million <- abs(log(stats::median(totals) / 1e6)) < 0.2
  if (n_fractions < 3) {
    ""
  } else if (max(values, na.rm = TRUE) <= 30) {
    " They look like logs or proportions."
  } else if (length(totals) > 2 && stats::mad(log(totals)) < if (per_million) 0.1 else 1e-3) {
    " The samples' totals are alike, as after normalising."
  }
}

whole_counts <- function(data) {
  values <- data$values
  faulty <- values < 0
  reason <- ""
  if (!any(faulty, na.rm = TRUE)) {
    faulty <- values != round(values)
    if (!any(faulty, na.rm = TRUE)) {
      return(values)
    }
    reason <- why_not_counts(values, sum(faulty, na.rm = TRUE))
  }
  if (!is.null(reason)) {
    fail_on_values(
      data, faulty, "Counts must be whole and not negative", reason, " Give raw counts, round() ",
      "estimated ones, give shares with family = \"proportions\", or give logs with ",
      "family = \"gaussian\"."
    )
  }
  inform(
    "measurement", "Rounded ", counted(sum(faulty, na.rm = TRUE), "value"), " with fractions, ",
    "taken as estimated counts such as salmon's. Normalised values, such as TPM or FPKM, are no ",
    "counts."
  )
  round(values)
}

# A table's few other numbers may be labels. So many can only be features.
most_unchosen_labels <- 20

# Adds the `others`: the features that `variables` left out, which still measure the depth.
with_other_features <- function(samples, family, reference) {
  values <- if (!is.null(samples$unchosen)) samples$unchosen()
  if (length(values) == 0) {
    return(samples)
  }
  whole <- function(x) is.na(x) | x == round(x)
  faulty <- values < 0 | is.infinite(values) | if (family == "proportions") {
    values > if (max(samples$values, 0, na.rm = TRUE) <= 1) 1 else 100
  } else {
    family == "counts" & all(whole(samples$values)) & !whole(values)
  }
  apart <- grepl(counter_summaries, colnames(values)) | grepl(control_features, colnames(values))
  sound <- colnames(values) %in% reference |
    (colSums(faulty, na.rm = TRUE) == 0 & !apart & family %in% count_families)
  samples$others <- values[, sound, drop = FALSE]
  features <- names(samples$extras) %in% colnames(samples$others)
  if (sum(features) > most_unchosen_labels) {
    inform(
      "left_out", counted(sum(features), "other feature"), ", such as ",
      listed(names(samples$extras)[features][1]), ", count towards the depth only. To keep one as ",
      "a label, name it in `annotations`."
    )
    samples$extras <- samples$extras[!features]
  }
  samples
}

# The `samples` with the offsets of a matrix of depths, and each one's `given_depth`.
with_given_depth <- function(samples, depth) {
  if (NCOL(depth) > 1) {
    logs <- split_log_depths(log(pmax(cell_matrix(depth, samples$values, "depth"), 0)))
    samples[c("given_depth", "offsets")] <- logs
  } else {
    samples$given_depth <- read_depth(depth, samples)
  }
  samples
}

# `depth` as given to sync_data(): a method's name, a value per row of the samples, or NULL.
read_depth <- function(depth, samples) {
  if (rlang::is_string(depth)) {
    if (depth %in% setdiff(depth_estimators, names(samples$extras))) {
      return(depth)
    }
    depth <- samples$extras[[position_of(depth, names(samples$extras), "depth")]]
  } else if (!is.null(depth)) {
    depth <- in_order_of(depth, rownames(samples$values), "depth", "the samples' names")
    depth <- decode_column(depth, "depth")
    if (length(depth) == samples$n_given %||% -1) depth <- depth[samples$first_rows]
  }
  if (!is.null(depth) && (!is.numeric(depth) || !length(depth) %in% c(1, nrow(samples$values)))) {
    fail("argument", "`depth` must name a numeric column, or hold a number for each row.")
  }
  if (!is.null(depth)) rep_len(as.double(depth), nrow(samples$values))
}

# Without a given depth, a container's own is used if there is one.
as_counts <- function(data, samples) {
  data$values <- whole_counts(data)
  others <- if (!is.null(samples[["others"]])) round(samples$others)
  with_sample_depths(with_offsets(data, samples[["offsets"]]), samples, others)
}

# `others` has the reads of the features that are no variables.
with_sample_depths <- function(data, samples, others) {
  counts <- cbind(data$values / offset_factors(data, TRUE, TRUE), others)
  colnames(counts) <- make.unique(colnames(counts))
  depth <- samples[["given_depth"]]
  stored <- if (is.null(depth)) samples[["depth"]]
  method <- if (is.null(stored)) depth %||% "robust" else "stored"
  if (!is.null(samples[["reference"]])) {
    method <- "reference"
    stored <- NULL
  }
  if (is.numeric(method)) method <- "given"
  if (method == "total" && anyNA(counts[data$used, ])) {
    inform(
      "data", "Some counts are missing, so the row totals understate those rows' depth. ",
      "The default `depth` allows for that."
    )
  }
  totals <- unname(rowSums(counts, na.rm = TRUE))
  depth <- if (is.numeric(depth)) depth else as.double(stored %||% totals)
  data <- without_failed_libraries(data, totals, depth)
  check_depth(data, depth)
  if (method == "stored" && isTRUE(samples$relative_depth)) {
    depth <- depth * exp(mean(log(totals / depth)[data$used & totals > 0]))
  }
  depth <- replace(depth, !(is.finite(depth) & depth > 0), NA)
  with_depth(data, counts, depth, method, samples[["reference"]])
}

check_depth <- function(data, depth) {
  unusable <- which(data$used & !(is.finite(depth) & depth > 0))
  if (length(unusable) > 0) {
    fail(
      "data", "The depth must be positive, but is ", depth[unusable[1]], " in ",
      place_of(data, unusable[1]),
      if (length(unusable) > 1) paste(" and", length(unusable) - 1, "more"),
      ". Correct it, or set those samples' values to NA."
    )
  }
}

# A library has failed if it has no reads and no depth, or under 1% of the reads that four in
# five samples have at its depth.
without_failed_libraries <- function(data, totals, depth) {
  known <- data$used & is.finite(depth) & depth > 0
  usual <- stats::quantile((totals / depth)[known], 0.2, names = FALSE) * depth
  failed <- which(data$used & ifelse(known, totals < 0.01 * usual & usual >= 100, totals == 0))
  if (length(failed) == 0) {
    return(data)
  }
  if (length(failed) == sum(data$used)) fail("data", "No sample has any reads.")
  kept <- keep_rows(data, seq_len(nrow(data))[-failed])
  warn(
    "set_aside", "Set aside ", counted(length(failed), "sample"), " with next to no reads, as ",
    "a failed library: ", toString(utils::head(vapply(failed, place_of, "", data = data), 3)), ".",
    lost_subjects(subject_names(data), subject_names(kept))
  )
  kept$time_range <- range(kept$time[kept$used])
  kept
}
