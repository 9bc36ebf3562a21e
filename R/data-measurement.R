# How values were measured: as counts with a depth, or within detection limits.
#
# A sync_data may have a `family` per view, a `depth` per row and view, and a raw
# matrix of `censoring`. A censored cell's value is its limit.

family_names <- c("gaussian", "counts")

# The core's codes.
censored_below <- as.raw(1)
censored_above <- as.raw(2)

view_families <- function(data) data[["family"]] %||% rep("gaussian", view_count(data))

holds_counts <- function(data) (view_families(data) == "counts")[view_of(data)]

depth_of <- function(data, rows, columns) data$depth[rows, view_of(data)[columns]]

is_censored <- function(data, rows = TRUE, columns = TRUE) {
  if (is.null(data[["censoring"]])) FALSE else data$censoring[rows, columns, drop = FALSE] > 0
}

# What the data have that only the robust model fits.
robust_features <- function(data) {
  c("views", "counts", "detection limits")[
    c(!is.null(data[["views"]]), any(holds_counts(data)), !is.null(data[["censoring"]]))
  ]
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

place_of <- function(data, row) {
  paste0("row ", row, " (subject ", listed(subject_names(data)[data$subject[row]]), ")")
}

# `depth` has a value per row, or is NULL for the row totals.
as_counts <- function(data, depth) {
  values <- data$values
  faulty <- which(values < 0 | values != round(values), arr.ind = TRUE)
  if (nrow(faulty) > 0) {
    fail(
      "data", "Counts must be whole and not negative, but ",
      listed(variable_names(data)[unique(faulty[, 2])], 3), " has ", values[faulty][1], " in ",
      place_of(data, faulty[1, 1]), ". Give raw counts, or logs with family = \"gaussian\"."
    )
  }
  if (is.null(depth) && anyNA(values[data$used, ])) {
    inform(
      "data",
      "Some counts are missing, so the row totals understate those rows' depth. ",
      "Give `depth` if it is known."
    )
  }
  depth <- as.double(depth %||% rowSums(values, na.rm = TRUE))
  unusable <- which(data$used & !(is.finite(depth) & depth > 0))
  if (length(unusable) > 0) {
    fail(
      "data", "The depth must be positive, but is ", depth[unusable[1]], " in ",
      place_of(data, unusable[1]),
      if (length(unusable) > 1) paste(" and", length(unusable) - 1, "more"),
      ". Remove samples with no counts, or set their values to NA."
    )
  }
  data$family <- "counts"
  data$depth <- matrix(replace(depth, !(is.finite(depth) & depth > 0), NA))
  data
}

# `depth` as given to sync_data(), as a value per row of the samples.
read_depth <- function(depth, samples) {
  if (is.character(depth) && length(depth) == 1) {
    depth <- samples$extras[[position_of(depth, names(samples$extras), "depth")]]
  } else if (!is.null(depth)) {
    depth <- in_order_of(depth, rownames(samples$values), "depth", "the samples' names")
    depth <- decode_column(depth, "depth")
    if (length(depth) == samples$n_given %||% -1) depth <- depth[samples$first_rows]
  }
  if (!is.null(depth) && (!is.numeric(depth) || !length(depth) %in% c(1, nrow(samples$values)))) {
    fail("argument", "`depth` must name a numeric column, or hold a number for each row.")
  }
  if (!is.null(depth)) rep_len(depth, nrow(samples$values))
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

# A limit as a matrix like the values, with NA where there is none.
limit_matrix <- function(limit, values, name) {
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
  position <- match_ids(variables, names(limit))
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
censor <- function(samples, limits) {
  values <- samples$values
  limits <- Map(limit_matrix, limits, list(values), paste0(names(limits), "_limit"))
  crossed <- which(limits$lower >= limits$upper)
  if (length(crossed) > 0) {
    fail(
      "argument", "The lower limit of ", listed(colnames(values)[col(values)[crossed[1]]]),
      " is not below its upper limit."
    )
  }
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

# A sample of the columns is enough to tell how an assay was measured.
suggest_measurement <- function(data) {
  columns <- spaced_out(ncol(data), 200)
  values <- data$values[data$used, columns, drop = FALSE]
  if (nrow(values) < 20) {
    return()
  }
  whole <- all(values >= 0 & values == round(values), na.rm = TRUE)
  if (whole && ncol(values) >= 5 && length(unique(c(values))) > 12) {
    return(inform(
      "measurement", "The values look like raw counts. If they are, set family = \"counts\": ",
      "as Gaussian values, sequencing depth and zeros give false factors."
    ))
  }
  floored <- apply(values, 2, function(x) {
    x <- x[!is.na(x)]
    n_tied <- sum(x == min(x, Inf))
    n_tied >= max(5, 0.1 * length(x)) && length(unique(x)) - 1 >= max(5, (length(x) - n_tied) / 2)
  })
  if (any(floored)) {
    inform(
      "measurement", "Many values are tied at the minimum of ", listed(names(which(floored)), 3),
      ". If that is a detection limit, give it as `lower_limit`."
    )
  }
}
