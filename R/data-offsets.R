# Depths that differ by variable, as when a gene's length differs between samples.
#
# A count's depth is its sample's times exp(offset). The data's `offsets` are a matrix like the
# values, less their `offset_means` per variable, so that a rate is still one per read.

offset_factors <- function(data, rows, columns) {
  if (is.null(data[["offsets"]])) 1 else exp(data$offsets[rows, columns, drop = FALSE])
}

# From a matrix of log depths, with a row per sample: each sample's `depth`, and the `offsets` left.
split_log_depths <- function(logs) {
  logs[!is.finite(logs)] <- NA
  means <- colMeans(logs, na.rm = TRUE)
  level <- rowMeans(logs - by_column(means, logs), na.rm = TRUE) + mean(means, na.rm = TRUE)
  list(depth = unname(exp(level)), offsets = logs - level)
}

with_offsets <- function(data, offsets) {
  if (is.null(offsets)) {
    return(data)
  }
  lacking <- which(is.na(offsets) & data$values > 0 & data$used, arr.ind = TRUE)
  if (nrow(lacking) > 0) {
    fail(
      "data", listed(variable_names(data)[lacking[1, 2]]), " has reads in ",
      place_of(data, lacking[1, 1]), ", but no positive depth or length."
    )
  }
  means <- zero_unknown(colMeans(offsets[data$used, , drop = FALSE], na.rm = TRUE))
  offsets <- zero_unknown(offsets - by_column(means, offsets))
  if (max(abs(offsets), abs(means)) > 1e-6) {
    data[c("offsets", "offset_means")] <- list(unname(offsets), unname(means))
  }
  data
}

# The offsets of `newdata` as departures from the fit's means. `found` has the position in `data`
# of each of its variables.
with_fit_offsets <- function(newdata, data, found) {
  if (is.null(newdata[["offsets"]]) || is.null(data[["offsets"]])) {
    return(newdata)
  }
  shift <- newdata$offset_means - data$offset_means[found]
  # What all of a view's variables share belongs to the depth.
  shift <- zero_unknown(shift - stats::ave(shift, view_of(newdata), FUN = function(x) {
    mean(x, na.rm = TRUE)
  }))
  newdata$offsets <- newdata$offsets + by_column(shift, newdata$offsets)
  newdata$offset_means <- newdata$offset_means - shift
  newdata
}
