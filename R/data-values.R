# From the cells that were read to the values that are modelled.

# Settles the `family` of some `samples`, names their variables and leaves out what is none. `given`
# holds the arguments of sync_data().
measured_samples <- function(samples, given, limits) {
  names <- samples$clean_names %||% clean_labels(colnames(samples$values), "the variables' names")
  samples$given_names <- complete_names(names, ncol(samples$values), "variable_")
  copies <- copied_columns(samples$values, samples$given_names)
  samples$values <- name_variables(samples$values, samples$given_names, quiet = copies)
  check_table_size(nrow(samples$values), ncol(samples$values))
  samples$features <- feature_table(samples, given)
  samples$reference <- reference_names(given[["reference"]], samples)
  samples <- with_given_depth(samples, given[["depth"]])
  check_flag(given[["missing_below_limit"]] %||% FALSE, "missing_below_limit")
  if (length(limits) > 0) samples <- censor(samples, limits, isTRUE(given[["missing_below_limit"]]))
  samples <- without_columns(samples, copies)
  family <- samples$family <- chosen_family(samples, given, limits)
  check_measurement(family, given, limits)
  if (family %in% count_families) samples <- without_summaries(samples, samples$reference)
  if (family == "gaussian") samples$values <- without_coded_values(samples$values)
  if (is.null(given[["variables"]]) && family != "binary") samples <- without_totals(samples)
  if (family %in% count_families || !is.null(samples$reference)) {
    samples <- with_other_features(samples, family, samples$reference)
  }
  samples
}

without_columns <- function(samples, columns) {
  if (length(columns) > 0) {
    for (part in intersect(c("values", "offsets", "censoring"), names(samples))) {
      samples[[part]] <- samples[[part]][, -columns, drop = FALSE]
    }
    samples$features <- lapply(samples$features, function(x) {
      if (is.list(x)) take_rows(x, -columns) else x[-columns]
    })
  }
  samples
}

chosen_family <- function(samples, given, limits) {
  if (is.null(given[["family"]])) {
    if (!is.null(given[["depth"]]) && !is.character(given$depth)) samples$family <- "counts"
    return(if (length(limits) > 0) "gaussian" else read_family(samples))
  }
  family <- one_of(given$family, family_names, "family")
  if (family == "proportions" && are_of_several_wholes(samples$values) &&
    all(is.na(named_parts(samples$values)))) {
    warn(
      "measurement", "These values are not shares of one whole, as they add up to more. Each is ",
      "read as a fraction of its own."
    )
    return("fractions")
  }
  family
}

check_measurement <- function(family, given, limits) {
  depth <- given[["depth"]]
  if (family %in% c(count_families, "binary") && length(limits) > 0) {
    fail("argument", "Counts and proportions take no detection limits, nor do yes and no.")
  }
  by_method <- family == "proportions" && rlang::is_string(depth, depth_estimators)
  if (all(family != "counts", !is.null(depth), !by_method)) {
    fail(
      "argument",
      "`depth` is for family = \"counts\". Proportions take only \"robust\" or \"total\"."
    )
  }
  if (!is.null(given[["reference"]]) && any(!is.null(depth), family == c("fractions", "binary"))) {
    fail(
      "argument",
      "`reference` sets the depth or loading, so it takes no `depth`, fractions or yes and no."
    )
  }
  if (isTRUE(given[["missing_below_limit"]]) && is.null(limits$lower)) {
    fail("argument", "`missing_below_limit` needs a `lower_limit`.")
  }
}

measured_data <- function(samples) {
  family <- samples$family
  if (family == "intensities") {
    if (any(samples$values < 0, na.rm = TRUE)) {
      fail("data", "Intensities cannot be negative. For logs, set family = \"log_intensities\".")
    }
    samples$values <- log_intensities(samples$values)
    if (!is.null(samples[["others"]])) samples$others <- log_intensities(samples$others)
  }
  data <- without_copied_rows(new_sync_data(samples))
  data[names(samples$features)] <- samples$features
  if (family != "gaussian" || !is.null(samples$reference)) {
    data[c("family", "depth_basis")] <- list(family, list(NULL))
    data$depth <- data$library_size <- matrix(NA_real_, nrow(data))
  }
  switch(family,
    counts = as_counts(data, samples),
    proportions = as_proportions(data, samples),
    fractions = as_fractions(data),
    as_measurements(data, samples, family)
  )
}

# Values that are modelled as they now stand.
as_measurements <- function(data, samples, family) {
  if (family %in% c("gaussian", "binary")) data <- with_binary(data, family)
  if (family == "gaussian" && is.null(data[["censoring"]])) suggest_limit(data)
  if (endsWith(family, "intensities") || !is.null(samples$reference)) {
    data <- with_sample_loading(data, samples[["others"]], samples$reference)
  }
  with_detection(data)
}

# The columns that repeat an earlier one of their name, as a protein's row does for each fragment.
copied_columns <- function(values, names) {
  shared <- which(names %in% names[duplicated(names)])
  columns <- Map(list, names[shared], matrix_columns(values[, shared, drop = FALSE]))
  copies <- shared[duplicated(columns) & nrow(values) >= 3]
  if (length(copies) > 0) {
    inform("replicates", "Copies of ", listed(unique(names[copies]), 3), " count once.")
  }
  copies
}

# Rows with the subject, the time and all the values of an earlier one are no further evidence.
without_copied_rows <- function(data) {
  visit <- pair_codes(data$subject, data$time)
  shared <- which(data$used & visit %in% visit[duplicated(visit)])
  rows <- Map(list, visit[shared], matrix_columns(t(data$values[shared, , drop = FALSE])))
  varied <- vapply(rows, function(row) length(unique(row[[2]][!is.na(row[[2]])])) >= 3, NA)
  copies <- shared[duplicated(rows) & varied]
  if (length(copies) > 0) {
    inform(
      "replicates", "Left out ", counted(length(copies), "row"), " as copies of others, such as ",
      place_of(data, copies[1]), "."
    )
    data$used[copies] <- FALSE
  }
  data
}

# Numbers such as 999 or -99 that lie far from all the others stand for something else. They become
# missing, with a warning that says `where` they are.
without_codes <- function(x, where, least = 3) {
  coded <- which(x %in% missing_codes)
  others <- x[-coded]
  others <- others[is.finite(others)]
  if (length(unique(others)) < 3) {
    return(x)
  }
  apart <- pmax(min(others) - x[coded], x[coded] - max(others))
  # A long tail can reach 99.
  coded <- coded[apart > diff(range(others)) * ifelse(x[coded] == 99, 4, 1) * least]
  if (length(coded) > 0) {
    warn(
      "codes", "Took ", toString(sort(unique(x[coded]))), " in ", where, " for a code, and so as ",
      "missing in ", counted(length(coded), "cell"), ": the other values run from ",
      toString(signif(min(others), 3)), " to ", signif(max(others), 3), "."
    )
  }
  replace(x, coded, NA)
}

missing_codes <- c(99, 888, 8888, 997:999, 9997:9999, 99999, -9, -99, -999, -9999)

without_coded_times <- function(samples) {
  if (time_kind(samples$time) == "number" && is.numeric(samples$time)) {
    samples$time <- without_codes(samples$time, listed(samples$labels[["time"]]), least = 1)
  }
  samples
}

without_coded_values <- function(values) {
  ends <- suppressWarnings(range(values, na.rm = TRUE))
  if (ends[1] <= -9 || ends[2] >= 99) {
    for (j in unique((which(values %in% missing_codes) - 1) %/% nrow(values) + 1)) {
      values[, j] <- without_codes(values[, j], listed(colnames(values)[j]))
    }
  }
  values
}
