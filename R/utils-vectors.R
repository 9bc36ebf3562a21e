# Small operations on vectors, lists and matrices.

by_column <- function(values, x) rep.int(unname(values), rep.int(nrow(x), length(values)))

zero_unknown <- function(x) if (is.double(x) && !anyNA(x)) x else replace(x, is.na(x), 0)

less_means <- function(x) x - by_column(colMeans(x, na.rm = TRUE), x)

# Of the known values; NA for a row that has none.
row_medians <- function(x) {
  sorted <- x[order(row(x), x)]
  middle <- (seq_len(nrow(x)) - 1) * ncol(x) + (pmax(rowSums(!is.na(x)), 1) + 1) / 2
  (sorted[floor(middle)] + sorted[ceiling(middle)]) / 2
}

matrix_columns <- function(x) {
  column <- structure(
    rep(seq_len(ncol(x)), each = nrow(x)), levels = character(ncol(x)), class = "factor"
  )
  unname(split.default(as.vector(x), column))
}

scale_leading <- function(x, gains) x * by_column(c(gains, rep(1, ncol(x)))[seq_len(ncol(x))], x)

extents <- function(x) if (is.null(dim(x))) length(x) else dim(x)

# Runs of 1 to n, each of which makes about `size` numbers at `width` apiece.
blocks <- function(n, width, size) {
  step <- max(1, floor(size / width))
  lapply(
    seq(1, by = step, length.out = ceiling(n / step)),
    function(first) first:min(first + step - 1, n)
  )
}

row_blocks <- function(n_rows, n_columns) blocks(n_rows, n_columns, 2e6)

# Small enough to stay in the processor's cache.
column_blocks <- function(n_columns, n_rows) blocks(n_columns, n_rows, 6e4)

# Numbers the distinct combinations of two vectors in order of appearance.
pair_codes <- function(first, second) {
  key <- match(first, unique(first)) * (length(second) + 1) + match(second, unique(second))
  match(key, unique(key))
}

# 1 for the first appearance of each value, 2 for the second, and so on.
occurrence <- function(x) {
  sorted <- order(x, method = "radix")
  count <- integer(length(x))
  count[sorted] <- sequence(rle(as.vector(x[sorted]))$lengths)
  count
}

# The first value that is not missing in each of the groups 1 to n_groups.
first_known <- function(x, group, n_groups) {
  known <- which(!is.na(x))
  x[known[match(seq_len(n_groups), group[known])]]
}

is_constant_within <- function(x, group) {
  if (is_survival(x)) {
    return(all(apply(unclass(x), 2, is_constant_within, group)))
  }
  is.atomic(x) && is.null(dim(x)) &&
    all(x == first_known(x, group, max(group, na.rm = TRUE))[group], na.rm = TRUE)
}

complete_names <- function(given, n, prefix) {
  if (is.null(given)) given <- character(n)
  absent <- which(is.na(given) | given == "")
  given[absent] <- paste0(prefix, absent)
  given
}

is_plain_list <- function(x) is.list(x) && !is.data.frame(x) && !inherits(x, "POSIXlt")

# Each value less its group's mean; 0 where it is unknown.
departures <- function(values, group) {
  group <- match(group, sort(unique(group)))
  means <- rowsum(values, group, na.rm = TRUE) / pmax(known_counts(values, group), 1)
  zero_unknown(values - means[group, , drop = FALSE])
}

# For each of the groups 1 to n, the values that are known in each column; or in all, if all are.
known_counts <- function(values, group) {
  if (anyNA(values)) rowsum(1 * !is.na(values), group) else tabulate(group)
}

# Each column of x times each of y.
row_products <- function(x, y) {
  x[, rep(seq_len(ncol(x)), each = ncol(y)), drop = FALSE] * c(y)
}

column_norms <- function(x) pmax(sqrt(colSums(x^2)), .Machine$double.xmin)

unit_columns <- function(x) x / by_column(column_norms(x), x)

# Between each column of x and each of y; 0 for a column of zeros.
cosines <- function(x, y) {
  products <- crossprod(x, y)
  products / column_norms(x) / by_column(column_norms(y), products)
}

# R lets garbage grow to the size of a large result before it collects. This gives a
# function to call with each block's size, which collects the young garbage sooner.
garbage_limit <- function(n_result) {
  made <- 0
  function(n_block) {
    made <<- made + n_block
    if (made > max(n_result / 60, 2e5)) {
      gc(full = FALSE)
      made <<- 0
    }
  }
}

# Of the values that have any weight.
weighted_quantile <- function(x, weights, probs) {
  by_size <- intersect(order(x), which(weights > 0))
  passed <- cumsum(weights[by_size]) / sum(weights[by_size])
  unname(
    x[by_size[pmin(findInterval(probs, passed, left.open = TRUE) + 1, max(length(passed), 1))]]
  )
}

# At most `most` evenly spaced positions among 1 to n.
spaced_out <- function(n, most) unique(round(seq(1, n, length.out = most)))

# A data frame with a class for plot() to go by.
plottable <- function(table, class) structure(table, class = c(class, "sync_table", "data.frame"))

# Without all its columns it is a plain data frame again.
#' @export
`[.sync_table` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part) && !all(names(x) %in% names(part))) class(part) <- "data.frame"
  part
}
