# Shares and per cents, which are fitted as the counts that could have given them.
#
# The data's values are the shares times `reads_per_unit`, which has an entry per view.
# They are rounded only where whole reads are needed, so that the shares can be given back.

# Beyond this, the least shares are rounding error rather than a limit of detection.
most_reads <- 1e7

# Per cents of different parents add up to more than a whole, and by differing amounts.
are_of_several_wholes <- function(values) {
  traits <- value_traits(values)
  !is.null(traits) && traits$most <= 100 && !adds_up(traits$totals, traits$most, traits$apart) &&
    stats::median(traits$totals) > if (traits$most <= 1) 1.2 else 120
}

as_proportions <- function(data, samples) {
  fail_on_values(
    data, data$values < 0, "Proportions cannot be negative",
    " Give the shares themselves, not their logs."
  )
  others <- samples[["others"]]
  reads <- reads_per_unit(cbind(data$values, others)[data$used, , drop = FALSE])
  data$values <- data$values * reads
  data$reads_per_unit <- reads
  with_sample_depths(data, samples, if (!is.null(others)) others * reads)
}

# So that the least share of a typical sample is one read. Only zeros show that a least share is
# near the limit of detection, so without them nothing is rounded away.
reads_per_unit <- function(shares) {
  shares <- shares[rowSums(shares, na.rm = TRUE) > 0, , drop = FALSE]
  if (nrow(shares) == 0) fail("data", "Every proportion is zero.")
  least <- apply(replace(shares, is.na(shares) | shares == 0, Inf), 1, min)
  whole <- rowSums(shares == 0, na.rm = TRUE) == 0
  least[whole] <- if (all(whole)) 0 else min(least)
  min(1 / stats::median(least), most_reads / stats::median(rowSums(shares, na.rm = TRUE)))
}

# `values` are those of some `columns` of the data. What was seen at all has a read.
whole_reads <- function(values, data, columns) {
  own <- which(view_families(data)[view_of(data)[columns]] == "proportions")
  if (length(own) > 0) values[, own] <- pmax(round(values[, own]), values[, own] > 0)
  values
}

# For some rows and columns, the whole reads as `values`, and their `depth`. Shares that come from
# reads are multiples of their sample's least, which then shows how deep that sample was.
counted_cells <- function(data, rows, columns) {
  values <- unname(data$values[rows, columns, drop = FALSE])
  depth <- if (!is.null(data[["depth"]])) unname(depth_of(data, rows, columns))
  for (view in which(view_families(data) == "proportions")) {
    least <- apply(view_counts(data, view)[rows, , drop = FALSE], 1, one_read)
    own <- view_of(data)[columns] == view
    values[, own] <- values[, own] / least
    depth[, own] <- depth[, own] / least
  }
  list(values = whole_reads(values, data, columns), depth = depth)
}

one_read <- function(shares) {
  least <- min(shares[which(shares > 0)], Inf)
  multiples <- shares[which(shares > 0 & shares < 12 * least)] / least
  if (length(multiples) >= 4 && all(abs(multiples - round(multiples)) < 0.02)) least else 1
}

# What the values of each of some `columns` were multiplied by.
value_scales <- function(data, columns) {
  data[["reads_per_unit"]][view_of(data)[columns]] %||% rep(1, length(columns))
}

as_given <- function(values, data, columns = seq_len(ncol(data))) {
  scales <- value_scales(data, columns)
  if (is.null(data[["depth"]])) {
    values
  } else {
    values / by_column(scales, values) + loading_of(data, columns)
  }
}
