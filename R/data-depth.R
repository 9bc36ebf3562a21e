# The depth of samples of counts, and the loading of samples of logs (data-levels.R).
#
# Beside `depth` and `library_size`, each with a row per row and a column per view, the data
# hold a `depth_basis` per view: the `method`, a `reference` against which any other sample can
# be measured, and the `other_counts` of its features that are not among the variables. Logs have
# had their loading taken off, and its exponential is their `depth`.

depth_estimators <- c("robust", "total")

depth_descriptions <- c(
  robust = "set by the features that stay put", total = "the samples' totals",
  stored = "the object's own library sizes and factors", given = "as given",
  reference = "set by the reference features"
)

# The columns of `cells` that measure the level: the `reference` that was named, or the commonest.
# Features that are no variables count only if they are the more, as beside a small chosen panel.
measuring_features <- function(cells, n_variables, counts, reference = NULL) {
  if (!is.null(reference)) {
    return(unique(positions_of(reference, colnames(cells), "reference")))
  }
  if (ncol(cells) <= 2 * n_variables) cells <- cells[, seq_len(n_variables), drop = FALSE]
  n_found <- unname(colSums(if (counts) cells > 0 else !is.na(cells), na.rm = TRUE))
  least <- sort(n_found, TRUE)[min(length(n_found), most_reference_features)]
  common <- which(n_found >= max(least, min(1, max(n_found))))
  common <- common[order(colSums(cells[, common, drop = FALSE], na.rm = TRUE))]
  sort(common[spaced_out(length(common), most_reference_features)])
}

depth_basis <- function(method, reference, cells, features, data) {
  others <- cells[, features[features > ncol(data)], drop = FALSE]
  list(list(method = method, reference = reference, other_counts = others))
}

# `counts` has the variables first, and then any other features. Where the depth is to be
# estimated, `depth` holds the totals.
with_depth <- function(data, counts, depth, method, reference = NULL) {
  totals <- unname(rowSums(counts, na.rm = TRUE))
  features <- measuring_features(counts[data$used, , drop = FALSE], ncol(data), TRUE, reference)
  measured <- counts[data$used, features, drop = FALSE]
  subject <- data$subject[data$used]
  found <- if (method == "reference" || (method == "robust" && length(features) > 1)) {
    learnt_levels(measured, subject, TRUE, method == "robust")
  }
  level <- log(depth[data$used])
  if (is.null(found)) {
    rows <- learning_rows(measured, subject)
    reference <- shifted_reference(
      depth_reference(measured[rows, , drop = FALSE], level[rows], TRUE), 0
    )
  } else {
    whole <- rowSums(is.na(counts))[data$used] <= min(rowSums(is.na(counts))[data$used])
    shift <- mean((level - found$level)[whole], na.rm = TRUE)
    reference <- shifted_reference(found$reference, shift)
    depth[data$used] <- exp(ifelse(is.na(found$level), level, found$level + shift))
  }
  data$depth <- matrix(depth)
  data$library_size <- matrix(replace(totals, is.na(depth), NA))
  data$depth_basis <- depth_basis(method, reference, counts, features, data)
  if (method == "robust" && is_unanchored(found$reference, measured, (depth / totals)[data$used])) {
    inform(
      "depth", "These data cannot show which features stay put. So the changes that tests give ",
      "are those of their shares of the total."
    )
    data$depth_basis[[1]]$tests_shares <- TRUE
  }
  data
}

# Sparse counts hide the steady features if most move. And where the `correction` of the totals
# varies eightfold, a few features may have bloomed, or all the others collapsed.
is_unanchored <- function(reference, counts, correction) {
  ends <- stats::quantile(correction, c(0.1, 0.9), na.rm = TRUE)
  (isTRUE(reference[["most_move"]]) && mean(counts == 0, na.rm = TRUE) > 0.2) ||
    ends[2] > 8 * ends[1]
}

# Takes each sample's loading off its logs, which have the `others` beside them. Unless a
# `reference` sets it, it must stand out from chance, and move the features alike: a response that
# moves most of them does so by different amounts.
with_sample_loading <- function(data, others, reference) {
  cells <- cbind(data$values, others)
  features <- measuring_features(cells[data$used, , drop = FALSE], ncol(data), FALSE, reference)
  if (is.null(reference) && length(features) < 30) {
    return(data)
  }
  measured <- cells[data$used, features, drop = FALSE]
  found <- learnt_levels(measured, data$subject[data$used], FALSE, is.null(reference))
  shift <- -mean(found$level, na.rm = TRUE)
  level <- found$level + shift
  if (is.null(reference) && !is_loading(zero_unknown(level[found$rows]), found$reference)) {
    return(data)
  }
  if (anyNA(level) && !is.null(reference)) {
    fail(
      "data", "No `reference` has a value in ", place_of(data, which(data$used)[is.na(level)][1]),
      "."
    )
  }
  data$depth <- matrix(replace(rep(1, nrow(data)), data$used, exp(zero_unknown(level))))
  data$values <- data$values - log(c(data$depth))
  data$depth_basis <- depth_basis(
    if (is.null(reference)) "robust" else "reference", shifted_reference(found$reference, shift),
    cells, features, data
  )
  data
}

is_loading <- function(level, reference) {
  noise <- colMeans(reference$gaps^2)
  chance <- sum(reference$weight^2 * noise) / sum(reference$weight)^2
  slopes <- c(level %*% reference$gaps) / sum(level^2)
  isTRUE(mean(level^2) > 4 * chance &&
    stats::mad(slopes)^2 - stats::median(noise) / sum(level^2) < 0.3^2)
}

# By rows and some columns, the loading that was taken off the values.
loading_of <- function(data, columns) {
  if (is.null(data[["depth"]])) {
    return(0)
  }
  loading <- zero_unknown(log(data$depth[, view_of(data)[columns], drop = FALSE]))
  loading * by_column(!holds_counts(data)[columns], loading)
}

# All that the data hold of a view, under their plain names: counts free of offsets, or logs with
# their loading.
view_counts <- function(data, view) {
  own <- which(view_of(data) == view)
  counts <- data$values[, own, drop = FALSE] / offset_factors(data, TRUE, own)
  if (!view_families(data)[view] %in% count_families) counts <- counts + loading_of(data, own)
  colnames(counts) <- variable_labels(data, own)$variable
  cbind(counts, data[["depth_basis"]][[view]]$other_counts)
}

# A view's basis, for some rows of the data and with only some of its columns as variables.
take_depth_basis <- function(view, data, rows, columns = seq_len(ncol(data))) {
  basis <- data[["depth_basis"]][[view]]
  if (!is.null(basis)) {
    kept <- variable_labels(data, columns[view_of(data)[columns] == view])$variable
    counts <- view_counts(data, view)
    others <- colnames(counts) %in% setdiff(names(basis$reference$centre), kept)
    basis$other_counts <- counts[rows, others, drop = FALSE]
  }
  basis
}

# How a view's depth or loading was set; NULL if it has none.
depth_text <- function(data, view) {
  basis <- data[["depth_basis"]][[view]]
  if (!is.null(basis)) {
    paste0(
      depth_descriptions[[basis$method]],
      if (any(data[["offsets"]][, view_of(data) == view] != 0)) ", with offsets per variable",
      if (isTRUE(basis[["tests_shares"]])) "; tests of variables take the totals"
    )
  }
}

# For each variable, whether its changes are those of its share of the sample's total.
holds_shares <- function(data) {
  by_total <- function(view) identical(data[["depth_basis"]][[view]]$method, "total")
  vapply(seq_len(view_count(data)), by_total, NA)[view_of(data)]
}

# The data as the tests of variables take them.
with_tested_depths <- function(data) {
  for (view in seq_along(data[["depth_basis"]])) {
    if (isTRUE(data$depth_basis[[view]][["tests_shares"]])) {
      data$depth[, view] <- data$library_size[, view]
      data$depth_basis[[view]]$method <- "total"
    }
  }
  data
}
