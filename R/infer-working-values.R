# Counts and censored values as working values that can be averaged, as in a factor or a plot.

# The `values` of some rows and columns, and their `link`: a row each with the `lower` and `upper`
# limit, or the log of the `depth` at which counts are read. `exact` is the share
# of values that follow a change, and `counting_noise` about the variance that counting adds.
working_values <- function(data, rows, columns) {
  plain <- data.frame(lower = -Inf, upper = Inf, depth = 0, exact = 1, counting_noise = 0)
  link <- data.frame(counts = holds_counts(data)[columns], lapply(plain, rep, length(columns)))
  for (own in split(which(link$counts), view_of(data)[columns][link$counts])) {
    depth <- data$depth[data$used, view_of(data)[columns[own[1]]]]
    counts <- data$values[rows, columns[own], drop = FALSE]
    link$depth[own] <- log(stats::quantile(depth, 0.05, na.rm = TRUE, names = FALSE))
    link$exact[own] <- zero_unknown(colMeans(counts > 0, na.rm = TRUE))
    link$counting_noise[own] <- zero_unknown(colMeans(1 / (counts + 1), na.rm = TRUE))
  }
  for (k in which(colSums(cbind(is_censored(data, rows, columns))) > 0)) {
    side <- data$censoring[rows, columns[k]]
    values <- data$values[rows, columns[k]]
    link$lower[k] <- common_limit(values[side == censored_below], length(rows))
    link$upper[k] <- -common_limit(-values[side == censored_above], length(rows))
    link$exact[k] <- mean(values > link$lower[k] & values < link$upper[k], na.rm = TRUE)
  }
  link$undetected <- !is.na(data[["detection"]]$limit[columns] %||% rep(NA, length(columns)))
  link$shares <- holds_shares(data)[columns]
  link$binary <- holds_binary(data)[columns]
  yes <- colMeans(data$values[rows, columns[link$binary], drop = FALSE], na.rm = TRUE)
  link$exact[link$binary] <- stats::dnorm(stats::qnorm(yes)) / 1.5
  list(values = values_by_link(data, rows, columns, link), link = link)
}

# The `link` may come from other data.
values_by_link <- function(data, rows, columns, link) {
  values <- whole_reads(data$values[rows, columns, drop = FALSE], data, columns)
  values <- with_undetected_means(values, data, rows, columns)
  counts <- which(link$counts)
  for (own in split(counts, pair_codes(view_of(data)[columns[counts]], link$depth[counts]))) {
    low <- link$depth[own[1]]
    depth <- data$depth[rows, view_of(data)[columns[own[1]]]]
    kept <- exp(low) / depth / offset_factors(data, rows, columns[own])
    values[, own] <- thinned_logs(values[, own, drop = FALSE], kept) - low
  }
  for (k in which(is.finite(link$lower) | is.finite(link$upper))) {
    values[, k] <- pmin(pmax(values[, k], link$lower[k]), link$upper[k])
  }
  values
}

# Limits that differ by batch would pass for effects, so all values are held at the highest. A few
# stray limits among n values do not count.
common_limit <- function(limits, n) {
  if (length(limits) == 0) -Inf else sort(limits, TRUE)[min(n %/% 50 + 1, length(limits))]
}

# The mean of digamma(1 + count), were the reads of each row, or each cell, `kept` with that chance.
# It is the log of a large count, and unlike any log(count + c) it has the same mean at every depth.
# The formula still holds with as little as half the depth aimed at.
thinned_logs <- function(counts, kept) {
  kept[is.na(kept)] <- 1
  terms <- seq_len(min(max(counts, 1, na.rm = TRUE), 20 / min(kept, 0.02), 1e5))
  if (is.matrix(kept)) kept <- exp(round(500 * log(kept)) / 500) # cells share the work
  chances <- unique(c(kept))
  lost <- vapply(chances, FUN.VALUE = c(0, terms), function(chance) {
    c(0, cumsum((1 - min(chance, 2))^terms / terms) - log(max(chance / 2, 1)))
  })
  first <- (match(kept, chances) - 1L) * nrow(lost) + 1L
  distinct <- unique.default(counts)
  place <- match(counts, distinct)
  n_terms <- as.integer(pmin(distinct, length(terms)))
  logs <- digamma(distinct + 1)[place] - lost[n_terms[place] + first]
  `attributes<-`(logs, attributes(counts))
}
