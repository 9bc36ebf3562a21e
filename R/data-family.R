# What Gaussian values look like, where that calls for another `family`, logs or a limit.

# Estimated counts have fractions where reads map to several genes, and are whole elsewhere.
looks_like_counts <- function(values, named_counts) {
  whole <- mean((values == round(values))[values > 0])
  length(unique(values)) > 12 &&
    (named_counts || whole == 1 || (whole > 0.25 && max(values) > 100 * stats::median(values)))
}

# Intensities may be whole numbers too, but unlike counts they are never small.
looks_like_intensities <- function(values) {
  seen <- stats::quantile(values[values > 0], c(0.01, 0.5, 0.99), names = FALSE)
  whole <- all(values == round(values))
  isTRUE(seen[1] > 100 && seen[2] > (if (whole) 2e4 else 1e3) && seen[3] > 10 * seen[2])
}

# A table of several ranks has each one's whole. One that was filtered has a little less.
looks_like_proportions <- function(totals) {
  typical <- stats::median(totals)
  whole <- c(1:8, 100 * 1:8)
  (any(abs(typical / whole - 1) < 0.01) && stats::mad(totals) < 0.01 * typical) ||
    any(typical > 0.8 * c(1, 100) & max(totals) < 1.001 * c(1, 100))
}

# A sample of the columns is enough to tell how an assay was measured.
suggest_measurement <- function(data, named_counts) {
  values <- data$values[data$used, spaced_out(ncol(data), 200), drop = FALSE]
  if (nrow(values) < 20) {
    return()
  }
  seen <- values[!is.na(values)]
  advice <- if (ncol(values) >= 5 && all(seen >= 0)) {
    if (looks_like_proportions(rowSums(data$values, na.rm = TRUE)[data$used])) {
      c(
        "proportions. If they are, set family = \"proportions\": as Gaussian values, zeros and ",
        "the commonest features give false factors."
      )
    } else if (!named_counts && looks_like_intensities(seen)) {
      c(
        "raw intensities. If they are, take their logs. A zero then means not detected: set it to ",
        "NA, or give a `lower_limit`."
      )
    } else if (looks_like_counts(seen, named_counts)) {
      c(
        "raw counts. If they are, set family = \"counts\": as Gaussian values, sequencing depth ",
        "and zeros give false factors."
      )
    }
  }
  if (is.null(advice)) {
    return(suggest_limit(values))
  }
  inform("measurement", "The values look like ", paste(advice, collapse = ""))
}

suggest_limit <- function(values) {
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
