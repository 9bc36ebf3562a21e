# The depth of samples of counts.
#
# Beside `depth` and `library_size`, each with a row per row and a column per view, the data
# hold a `depth_basis` per view: the `method`, a `reference` against which any other sample can
# be measured, and the `other_counts` of its features that are not among the variables.

depth_estimators <- c("robust", "total")

depth_descriptions <- c(
  robust = "library sizes corrected for composition", total = "the samples' totals",
  stored = "the object's own library sizes and factors", given = "as given"
)

# More features would add time, and no precision that a fit could notice.
max_reference_features <- 5000

# Each feature's mean `rate` per unit of depth, and its negative binomial `dispersion`.
depth_reference <- function(counts, depth) {
  seen <- !is.na(counts)
  rate <- colSums(counts, na.rm = TRUE) / pmax(colSums(seen * depth), 1e-300)
  mean <- outer(depth, rate) * seen
  dispersion <- colSums((counts - mean)^2 - mean, na.rm = TRUE) / pmax(colSums(mean^2), 1e-300)
  # Under a floor, the calmest few features would decide the depth, and grow calmer for it.
  by_size <- order(dispersion)
  weight <- cumsum(colSums(counts > 0, na.rm = TRUE)[by_size])
  floor <- dispersion[by_size][which(weight >= weight[length(weight)] / 4)[1]]
  list(rate = rate, dispersion = pmax(dispersion, floor, 0.01))
}

# The depth at which each row of counts is most like the reference, from that row alone. It
# solves the negative binomial score equation, in which a feature weighs less the more it
# varies, with each count capped two standard deviations above its mean. The row's total enters
# with the weight of one feature, and decides where the rest say little.
depth_against <- function(counts, reference, start = NULL, n_steps = 12) {
  counts <- counts[, reference$rate > 0, drop = FALSE]
  rate <- by_column(reference$rate[reference$rate > 0], counts) * !is.na(counts)
  dispersion <- by_column(reference$dispersion[reference$rate > 0], counts)
  counts[is.na(counts)] <- 0
  from_total <- log(pmax(rowSums(counts), 0.5) / rowSums(rate))
  level <- if (is.null(start)) from_total else log(start)
  for (step in seq_len(n_steps)) {
    mean <- rate * exp(level)
    inflation <- 1 + dispersion * mean
    expected <- rowSums(mean / inflation)
    observed <- rowSums(pmin.int(counts, mean + 2 + 2 * sqrt(mean * inflation)) / inflation)
    score <- expected * log((observed + 1e-3) / expected) + from_total - level
    level <- level + score / (expected + 1)
  }
  unname(exp(level))
}

# The reference and the depths follow from each other. Their scale is that of the totals.
robust_depth <- function(counts, totals) {
  depth <- totals
  for (round in 1:4) depth <- depth_against(counts, depth_reference(counts, depth), depth, 2)
  reference <- depth_reference(counts, depth)
  depth <- depth_against(counts, reference)
  seen <- c((!is.na(counts)) %*% reference$rate) / sum(reference$rate)
  gain <- exp(mean(log(totals / seen / depth), na.rm = TRUE))
  reference$rate <- reference$rate / gain
  list(depth = ifelse(is.na(depth), totals, depth * gain), reference = reference)
}

# `counts` has the variables first, and then any other features. For the robust method,
# `depth` holds the totals.
with_depth <- function(data, counts, depth, method) {
  totals <- unname(rowSums(counts, na.rm = TRUE))
  commonest <- order(-colSums(counts > 0, na.rm = TRUE), -colSums(counts, na.rm = TRUE))
  features <- sort(utils::head(commonest, max_reference_features))
  measured <- counts[data$used, features, drop = FALSE]
  if (method == "robust" && ncol(measured) > 1) {
    estimate <- robust_depth(measured, depth[data$used])
    depth[data$used] <- estimate$depth
    reference <- estimate$reference
  } else {
    reference <- depth_reference(measured, depth[data$used])
  }
  data$depth <- matrix(depth)
  data$library_size <- matrix(replace(totals, is.na(depth), NA))
  data$depth_basis <- list(list(
    method = method, reference = reference,
    other_counts = counts[, features[features > ncol(data)], drop = FALSE]
  ))
  data
}

# All the counts that the data hold of a view, under their plain names and free of offsets.
view_counts <- function(data, view) {
  own <- which(view_of(data) == view)
  counts <- data$values[, own, drop = FALSE] / offset_factors(data, TRUE, own)
  colnames(counts) <- variable_labels(data, own)$variable
  cbind(counts, data[["depth_basis"]][[view]]$other_counts)
}

# A view's basis, for some rows of the data and with only some of its columns as variables.
take_depth_basis <- function(view, data, rows, columns = seq_len(ncol(data))) {
  basis <- data[["depth_basis"]][[view]]
  if (!is.null(basis)) {
    kept <- variable_labels(data, columns[view_of(data)[columns] == view])$variable
    counts <- view_counts(data, view)
    others <- colnames(counts) %in% setdiff(names(basis$reference$rate), kept)
    basis$other_counts <- counts[rows, others, drop = FALSE]
  }
  basis
}

# How a view's depth was set; NULL if it has no counts.
depth_text <- function(data, view) {
  method <- data[["depth_basis"]][[view]]$method
  by_variable <- any(data[["offsets"]][, view_of(data) == view] != 0)
  if (!is.null(method)) {
    paste0(depth_descriptions[[method]], if (by_variable) ", with offsets per variable")
  }
}
