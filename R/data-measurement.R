# How values were measured: as counts with a depth, or within detection limits.
#
# A sync_data may have a `family` per view, a `depth` per row and view (data-depth.R), and
# a raw matrix of `censoring`. A censored cell's value is its limit. Counts may also have `offsets`
# (data-offsets.R), or stand for proportions (data-proportions.R). Other variables may be `binary`,
# or have gaps that are evidence (data-detection.R).

# The core's codes.
censored_below <- as.raw(1)
censored_above <- as.raw(2)

view_families <- function(data) data[["family"]] %||% rep("gaussian", view_count(data))

holds_counts <- function(data) (view_families(data) %in% count_families)[view_of(data)]

holds_binary <- function(data) data[["binary"]] %||% logical(ncol(data))

depth_of <- function(data, rows, columns) {
  data$depth[rows, view_of(data)[columns], drop = FALSE] * offset_factors(data, rows, columns)
}

is_censored <- function(data, rows = TRUE, columns = TRUE) {
  if (is.null(data[["censoring"]])) FALSE else data$censoring[rows, columns, drop = FALSE] > 0
}

# What the data have that only the robust model fits.
robust_features <- function(data) {
  c("views", "counts", "detection limits")[
    c(!is.null(data[["views"]]), any(holds_counts(data)), !is.null(data[["censoring"]]))
  ]
}

# The same visits and labels, for values that are plain and of one view.
without_measurements <- function(data) {
  data[c("views", "family", "depth", "library_size", "depth_basis", "censoring")] <- NULL
  data[c("offsets", "offset_means", "reads_per_unit", "sample_names")] <- NULL
  data[c("features", "feature_labels")] <- NULL
  without_soft_cells(data)
}

# Yes and no as plain numbers, and all gaps at random.
without_soft_cells <- function(data) {
  data[c("binary", "detection", "limit_shift")] <- NULL
  data
}

# Some `cells` as the core takes them. Yes and no are the two sides of a limit at zero, and a value
# that was not detected lies under a soft one.
with_soft_cells <- function(cells, data, rows, columns) {
  binary <- which(holds_binary(data)[columns])
  limit_sd <- zero_unknown(data[["detection"]]$limit_sd[columns])
  if (length(binary) == 0 && !any(limit_sd > 0)) {
    return(cells)
  }
  cells$censoring <- cells[["censoring"]] %||% array(as.raw(0), dim(cells$values))
  answers <- data$values[rows, columns[binary]]
  cells$censoring[, binary] <- c(censored_below, censored_above)[zero_unknown(answers) + 1]
  cells$values[, binary] <- cells$values[, binary] - answers
  if (any(limit_sd > 0)) {
    limits <- undetected_limits(data, rows, columns)
    undetected <- which(!is.na(limits))
    cells$values[undetected] <- limits[undetected]
    cells$censoring[undetected] <- censored_below
    cells$limit_sd <- limit_sd
  }
  cells
}

# The values on the scale of predictions: counts become log rates.
comparable_values <- function(data, rows = seq_len(nrow(data)), columns = seq_len(ncol(data))) {
  values <- data$values[rows, columns, drop = FALSE]
  counts <- holds_counts(data)[columns]
  if (any(counts)) {
    values[, counts] <- log((values[, counts] + 0.5) / depth_of(data, rows, columns[counts]))
  }
  values
}

# Text for a value beyond a limit, as assays export it.
censored_text <- c(
  lower = "^(<.*|b[dlq][lq]|blo[dq]|n[.]?d[.]?|l?lo[dq]|oor ?<|below.*|not detected|undetect.*)$",
  upper = "^(>.*|ulo[dq]|a[lq][lq]|oor ?>|above.*)$"
)

# Reads text among numbers as -Inf or Inf, on the `sides` that have a limit. Other text
# is listed in the attribute `unread`.
read_censored_text <- function(x, sides) {
  given <- unique(as.character(x))
  text <- trim_text(given)
  numbers <- suppressWarnings(as.double(text))
  for (side in sides) {
    beyond <- grepl(censored_text[[side]], text, ignore.case = TRUE)
    numbers[beyond] <- c(lower = -Inf, upper = Inf)[[side]]
  }
  unread <- is.na(numbers) & !is.na(text)
  structure(numbers[match(as.character(x), given)], unread = text[unread])
}

# A limit or a depth as a matrix like the values, with NA where there is none.
cell_matrix <- function(limit, values, name) {
  if (is_table(limit)) limit <- as.matrix(limit)
  if (!is.numeric(limit) && !all(is.na(limit))) {
    fail("argument", "`", name, "` must hold numbers, or name a column of a long table.")
  }
  if (is.matrix(limit)) {
    limit <- in_order_of(limit, rownames(values), name, "the samples' names")
    limit <- t(in_order_of(t(limit), colnames(values), name, "the variables' names"))
    if (!identical(dim(limit), dim(values))) {
      fail(
        "argument", "As a matrix, `", name, "` needs the ", nrow(values), " rows and ",
        ncol(values), " columns of the values."
      )
    }
    return(limit)
  }
  if (is.null(names(limit))) {
    if (length(limit) != 1) {
      fail("argument", "`", name, "` must be one number, or be named by variable.")
    }
    return(array(limit, dim(values)))
  }
  matrix(by_column(limits_by_variable(limit, colnames(values), name), values), nrow(values))
}

limits_by_variable <- function(limit, variables, name) {
  if (anyDuplicated(names(limit))) {
    fail(
      "id", "`", name, "` has several values for ",
      listed(unique(names(limit)[duplicated(names(limit))]), 3),
      ". Limits that differ by sample need a matrix."
    )
  }
  position <- match_names(variables, names(limit), paste0("`", name, "` to the variables"))
  if (all(is.na(position))) {
    fail(
      "id", "No name in `", name, "` (", listed(names(limit), 3), ") is a variable (",
      listed(variables, 3), ")."
    )
  }
  unknown <- names(limit)[-position[!is.na(position)]]
  if (length(unknown) > 0 && anyNA(position)) {
    inform(
      "matched", "`", name, "` has ", listed(unknown, 3), ", which is no variable, and none for ",
      listed(variables[is.na(position)], 3), "."
    )
  }
  limit[position]
}

# Sets the values at or beyond their limits to those, and marks them. That includes
# the infinities that stand for text, or come from log(0).
censor <- function(samples, limits, missing_below_limit) {
  values <- samples$values
  limits <- Map(cell_matrix, limits, list(values), paste0(names(limits), "_limit"))
  crossed <- which(limits$lower >= limits$upper)
  if (length(crossed) > 0) {
    fail(
      "argument", "The lower limit of ", listed(colnames(values)[col(values)[crossed[1]]]),
      " is not below its upper limit."
    )
  }
  values <- with_non_detects(values, limits$lower, missing_below_limit)
  censoring <- array(as.raw(0), dim(values))
  for (side in names(limits)) {
    limit <- limits[[side]]
    beyond <- which(is.finite(limit) & if (side == "lower") values <= limit else values >= limit)
    censoring[beyond] <- if (side == "lower") censored_below else censored_above
    values[beyond] <- limit[beyond]
  }
  unlimited <- which(is.infinite(values), arr.ind = TRUE)
  if (nrow(unlimited) > 0) {
    fail(
      "data", "Variable ", listed(colnames(values)[unique(unlimited[, 2])], 3),
      " is beyond a limit or infinite in row ", unlimited[1, 1], ", but has no limit there."
    )
  }
  replace(samples, c("values", "censoring"), list(values, censoring))
}

# Many assays export a value under the limit as a blank. A sample with no value at all was
# not measured.
with_non_detects <- function(values, limit, missing_below_limit) {
  if (is.null(limit) || !anyNA(values)) {
    return(values)
  }
  blank <- is.na(values) & is.finite(limit)
  blank[empty_rows(values), ] <- FALSE
  if (missing_below_limit) {
    return(replace(values, blank, -Inf))
  }
  idle <- colSums(values <= limit, na.rm = TRUE) == 0
  gappy <- colSums(blank) > 0
  # Where other variables with gaps do report values at their limits, a gap is no non-detect.
  if (any(gappy) && mean(idle[gappy]) > 0.5) {
    warn(
      "measurement", "`lower_limit` censors no value of ",
      listed(colnames(values)[idle & gappy], 3),
      ", whose missing cells are taken as missing at random. If they stand for values under the ",
      "limit, set missing_below_limit = TRUE."
    )
  }
  values
}
