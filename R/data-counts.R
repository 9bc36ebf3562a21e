# Tables of counts as pipelines write them.

# The lines that HTSeq, STAR, featureCounts, HUMAnN and spreadsheets add to the features.
counter_summaries <- paste0(
  "^((X?__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|",
  "N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_[A-Za-z_]+|",
  "UNMAPPED|UNINTEGRATED|UNGROUPED|(Grand[ .])?(Total|TOTAL|total|Sum))$"
)

without_summaries <- function(samples) {
  summaries <- grepl(counter_summaries, colnames(samples$values))
  if (any(summaries)) {
    inform(
      "left_out", "Left out of the variables and the depth, as they sum up reads: ",
      listed(colnames(samples$values)[summaries]), "."
    )
    for (part in c("values", "offsets")) {
      samples[[part]] <- samples[[part]][, !summaries, drop = FALSE]
    }
  }
  samples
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
  faulty <- which(values < 0, arr.ind = TRUE)
  reason <- ""
  if (nrow(faulty) == 0) {
    faulty <- which(values != round(values), arr.ind = TRUE)
    if (nrow(faulty) == 0) {
      return(values)
    }
    reason <- why_not_counts(values, nrow(faulty))
  }
  if (!is.null(reason)) {
    fail(
      "data", "Counts must be whole and not negative, but ",
      listed(variable_names(data)[unique(faulty[, 2])], 3), " has ", values[faulty][1], " in ",
      place_of(data, faulty[1, 1]), ".", reason, " Give raw counts, round() estimated ones, ",
      "give shares with family = \"proportions\", or give logs with family = \"gaussian\"."
    )
  }
  inform(
    "measurement", "Rounded ", counted(nrow(faulty), "value"), " with fractions, taken as ",
    "estimated counts such as salmon's. Normalised values, such as TPM or FPKM, are no counts."
  )
  round(values)
}

# A table's few other numbers may be labels. So many can only be features.
most_unchosen_labels <- 20

# Adds the `others`: the features that `variables` left out, which still measure the depth.
with_other_features <- function(samples, family) {
  values <- if (family != "gaussian" && !is.null(samples$unchosen)) samples$unchosen()
  if (length(values) == 0) {
    return(samples)
  }
  whole <- function(x) is.na(x) | x == round(x)
  faulty <- values < 0 | is.infinite(values) | if (family == "proportions") {
    values > if (max(samples$values, 0, na.rm = TRUE) <= 1) 1 else 100
  } else {
    all(whole(samples$values)) & !whole(values)
  }
  sound <- colSums(faulty, na.rm = TRUE) == 0 & !grepl(counter_summaries, colnames(values))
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
  data$family <- "counts"
  with_sample_depths(with_offsets(data, samples[["offsets"]]), samples, others)
}

# `others` has the reads of the features that are no variables.
with_sample_depths <- function(data, samples, others) {
  counts <- cbind(data$values / offset_factors(data, TRUE, TRUE), others)
  colnames(counts) <- make.unique(colnames(counts))
  depth <- samples[["given_depth"]]
  stored <- if (is.null(depth)) samples[["depth"]]
  method <- if (is.null(stored)) depth %||% "robust" else "stored"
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
  with_depth(data, counts, replace(depth, !(is.finite(depth) & depth > 0), NA), method)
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
