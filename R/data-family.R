# What the values are, and the scale on which they are modelled.

# Logs are read as they are, but may have a loading.
family_descriptions <- c(
  gaussian = "Gaussian values", counts = "counts", proportions = "proportions of one whole",
  intensities = "raw intensities, as their log2", log_intensities = "logs of intensities",
  fractions = "fractions, as their logits", binary = "yes or no"
)
family_names <- names(family_descriptions)
count_families <- c("counts", "proportions")

# What the rules go by. Constant columns say nothing, and a sample of the others is enough.
value_traits <- function(values) {
  some <- values[spaced_out(nrow(values), 300), spaced_out(ncol(values), 300), drop = FALSE]
  some <- some[, setdiff(seq_len(ncol(some)), fixed_columns(some)), drop = FALSE]
  seen <- some[is.finite(some)]
  if (!any(seen > 0) || any(seen < 0)) {
    return(NULL)
  }
  above <- seen[seen > 0]
  totals <- rowSums(values, na.rm = TRUE)
  rows <- values[spaced_out(nrow(values), 30), , drop = FALSE]
  apart <- sum(less_means(rows)^2, na.rm = TRUE) / nrow(rows)
  logs <- less_means(log1p(some))
  c(
    stats::setNames(
      as.list(stats::quantile(above, c(0.01, 0.5, 0.99, 1))), c("low", "middle", "high", "most")
    ),
    list(
      p = ncol(values), whole = mean(above == round(above)), zeros = mean(seen == 0),
      n_distinct = length(unique(seen)), totals = totals[totals > 0], apart = sqrt(apart),
      calm = mean(apply(some, 2, stats::var, na.rm = TRUE) < colMeans(some, na.rm = TRUE) / 2),
      together = zero_unknown(mean(rowMeans(logs)^2, na.rm = TRUE) / mean(logs^2, na.rm = TRUE))
    )
  )
}

# A table of several ranks has each one's whole. One that was filtered has a little less. Parts
# of a whole make way for each other, so their total varies less than it would were they `apart`.
adds_up <- function(totals, most, apart) {
  typical <- stats::median(totals)
  unit <- c(1, 100, 1e6)[findInterval(most, c(1.001, 100.1)) + 1]
  steady <- stats::mad(totals) < 0.01 * typical && any(abs(typical / unit / 1:8 - 1) < 0.01)
  filtered <- typical > 0.8 * unit && max(totals) < 1.001 * unit
  (steady || filtered) && stats::mad(totals) <= 0.6 * apart
}

# The first rule that holds names the family. Where it names two, the values could be either.
family_rules <- expression(
  binary = most == 1 & whole == 1,
  # Intensities may be whole numbers too, but unlike counts they are never small.
  intensities = p >= 5 & low > 100 & middle > 2e4 & high > 3 * low,
  "counts intensities" = p >= 20 & whole == 1 & low > 100 & middle > 5e3,
  gaussian = p < 5 | (whole == 1 & n_distinct <= 12 & zeros < 0.5),
  # Counts vary at least as much as their mean, unlike pulse or sodium.
  gaussian = p < 100 & whole == 1 & length(totals) >= 12 & calm > 0.1,
  # Estimated counts have fractions where reads map to several genes, and are whole elsewhere.
  counts = p >= 20 & (whole == 1 | (p >= 200 & whole > 0.25 & high > 5 * middle)),
  "counts gaussian" = whole == 1 & most > 100 & (zeros > 0.1 | (together > 0.6 & high > 5 * low)),
  proportions = whole < 1 & adds_up(totals, most, apart),
  fractions = p >= 20 & most <= 1,
  intensities = p >= 20 & middle > 300 & high > 3 * low & low > 1,
  log_intensities = p >= 50 & zeros == 0 & low > 8 & high < 40,
  # Such as FPKM, normalised counts or a large panel of concentrations.
  "intensities proportions gaussian" = p >= 100 & high > 20 * middle
)

recognised_family <- function(values) {
  traits <- value_traits(values)
  rule <- if (is.null(traits)) NA else Position(function(x) isTRUE(eval(x, traits)), family_rules)
  if (is.na(rule)) "gaussian" else strsplit(names(family_rules)[rule], " ")[[1]]
}

# The family of some `samples` for which none was given, with a message. Their container may know
# it.
read_family <- function(samples) {
  family <- samples[["family"]] %||% recognised_family(samples$values)
  if (!identical(family, "counts") && !is.null(samples$unchosen)) {
    # A few chosen features are what their whole table is.
    whole <- recognised_family(cbind(samples$values, samples$unchosen()))
    if (rlang::is_string(whole, count_families)) family <- whole
  }
  if (length(family) > 1) {
    fail(
      "measurement", "Cannot tell what these values are. Set `family` to one of ", listed(family),
      ": raw reads are \"counts\", amounts whose logs should be modelled are \"intensities\", and ",
      "\"gaussian\" takes values as they are."
    )
  }
  if (family != "gaussian") {
    inform(
      "measurement", "Read the values as ", family_descriptions[[family]],
      ". If they are not, set `family`."
    )
  }
  family
}

fail_on_values <- function(data, faulty, rule, ...) {
  cells <- which(faulty, arr.ind = TRUE)
  if (nrow(cells) > 0) {
    fail(
      "data", rule, ", but ", listed(variable_names(data)[unique(cells[, 2])], 3), " has ",
      data$values[cells][1], " in ", place_of(data, cells[1, 1]), ".", ...
    )
  }
}

# A zero is a value that was not detected.
log_intensities <- function(values) log2(replace(values, which(values <= 0), NA))

# None and all have no logit, and count as beyond the nearest that a variable could have shown.
as_fractions <- function(data) {
  fail_on_values(data, data$values < 0 | data$values > 100, "Fractions lie from 0 to 1, or to 100")
  shares <- data$values / if (max(data$values, na.rm = TRUE) > 1) 100 else 1
  margins <- replace(pmin(shares, 1 - shares), which(shares %in% c(0, 1, NA)), 0.02)
  least <- by_column(apply(margins, 2, min) / 2, shares)
  data$values[] <- stats::qlogis(pmin(pmax(shares, least), 1 - least))
  if (any(shares %in% 0:1)) {
    data$censoring <- data[["censoring"]] %||% array(as.raw(0), dim(shares))
    data$censoring[which(shares == 0)] <- censored_below
    data$censoring[which(shares == 1)] <- censored_above
  }
  data
}

# Marks the variables that are yes or no.
with_binary <- function(data, family) {
  if (family == "binary") {
    fail_on_values(data, data$values != 0 & data$values != 1, "Yes and no are 1 and 0")
  }
  columns <- seq_len(ncol(data))
  for (row in spaced_out(nrow(data), 10)) {
    columns <- columns[data$values[row, columns] %in% c(0, 1, NA)]
  }
  columns <- Filter(x = columns, function(j) {
    setequal(c(data$values[, j], NA), c(0, 1, NA)) && !any(is_censored(data, TRUE, j))
  })
  # Logs of counts have their zeros throughout, and a rare one's may be 0 and 1.
  others <- setdiff(spaced_out(ncol(data), 200), columns)
  if (length(others) >= 20 && mean(data$values[, others] == 0, na.rm = TRUE) > 0.01) columns <- NULL
  if (length(columns) > 0) {
    if (family != "binary") {
      inform("measurement", "Read as yes or no: ", listed(variable_names(data)[columns]), ".")
    }
    data$binary <- seq_len(ncol(data)) %in% columns
  }
  data
}

suggest_limit <- function(data) {
  values <- data$values[data$used, spaced_out(ncol(data), 200), drop = FALSE]
  floored <- apply(values, 2, function(x) {
    x <- x[!is.na(x)]
    n_tied <- sum(x == min(x, Inf))
    n_tied >= max(5, 0.1 * length(x)) && length(unique(x)) - 1 >= max(5, (length(x) - n_tied) / 2)
  })
  if (any(floored) && nrow(values) >= 20) {
    inform(
      "measurement", "Many values are tied at the minimum of ", listed(names(which(floored)), 3),
      ". If that is a detection limit, give it as `lower_limit`."
    )
  }
}
