# Curves over time: their functions, and their priors. Times are on [0, 1].
#
# A basis has a function per node, which is 1 there and 0 at the others. Its `kind` says how they
# join the nodes: by straight "lines", by a natural "spline", or as a "label" of the visits does.
# The default is lines, whose values at the nodes are a Gaussian process. The others have no prior.

basis_at <- function(basis, time) {
  nodes <- basis$nodes
  n <- length(nodes)
  if (n < 2) {
    return(matrix(0, length(time), 0))
  }
  held <- pmin(pmax(time, nodes[1]), nodes[n])
  spline <- function(x) {
    splines::ns(x, knots = nodes[-c(1, n)], intercept = TRUE, Boundary.knots = nodes[c(1, n)])
  }
  switch(basis$kind,
    lines = round(splines::splineDesign(nodes[c(1, 1:n, n)], held, 2), 7),
    spline = spline(held) %*% solve(spline(nodes)),
    label = basis$values[findInterval(held, nodes[-1] - diff(nodes) / 2) + 1, , drop = FALSE]
  )
}

quantile_nodes <- function(time, n, type = 7) {
  distinct_times(stats::quantile(time, seq(0, 1, length.out = n), names = FALSE, type = type))
}

spline_basis <- function(time, size) {
  times <- distinct_times(time)
  if (size >= length(times)) {
    return(list(kind = "lines", nodes = times))
  }
  nodes <- quantile_nodes(time, size)
  list(kind = "spline", nodes = if (length(nodes) == size) nodes else quantile_nodes(times, size))
}

most_nodes <- 100

# The variance of a coefficient that has no prior.
flat_variance <- 1e8

# Where some `clock` times lie on the scale on which curves are smooth. That is half a log scale, as
# a response is quickest at its start.
smooth_scale <- function(clock) {
  since <- clock - min(clock)
  early <- max(stats::quantile(since, 0.2, names = FALSE, type = 1), min(since[since > 0], Inf))
  stretched <- log1p(since / early)
  if (max(since) == 0) since else (since / max(since) + stretched / max(stretched)) / 2
}

# For each distinct time, how far its mean can stand alone: the number seen then, times the gap to
# the nearest other time. A time that one `group` has to itself compares none, and so counts less.
standing <- function(at, place, subject, group) {
  once <- !duplicated(pair_codes(at, subject))
  seen <- unclass(table(at[once], group[once]))
  mixing <- function(n) 1 - rowSums(n^2) / rowSums(n)^2
  mixed <- if (ncol(seen) > 1) pmin(2 * mixing(seen) / mixing(t(colSums(seen))), 1) else 1
  gaps <- diff(place)
  unname(rowSums(seen) * mixed * pmin(c(gaps, 1), c(1, gaps)))
}

# The default basis. Its nodes are the times that stand alone, and enough of the others to follow a
# subject who is seen often. It has a `prior` for each degree of roughness.
process_basis <- function(visits, group) {
  times <- distinct_times(visits$time)
  at <- findInterval(visits$time, times)
  place <- smooth_scale(visits$clock)[match(seq_along(times), at)]
  alone <- standing(at, place, visits$subject, group)
  n_visits <- tabulate(visits$series[!duplicated(pair_codes(at, visits$series))])
  n_visits <- ceiling(stats::quantile(n_visits, 0.9))
  size <- min(max(n_visits, min(2 * n_visits, 36), 13), most_nodes)
  kept <- seq_along(times)
  if (length(times) > size) {
    evenly <- (place + cumsum(tabulate(at)) / length(at)) / 2
    wanted <- seq(evenly[1], 1, length.out = size)
    kept <- findInterval(wanted, evenly[-1] - diff(evenly) / 2) + 1
    kept <- sort(union(kept, utils::head(order(-alone), min(sum(alone > 0.5), most_nodes - size))))
  }
  list(
    kind = "lines", nodes = times[kept], place = place[kept], alone = alone[kept],
    priors = process_priors(place[kept], alone[kept])
  )
}

# Matern's covariance of order 3/2.
smooth_covariance <- function(place, length) {
  distance <- sqrt(3) * abs(outer(place, place, `-`)) / length
  (1 + distance) * exp(-distance)
}

# Covariances of a curve at its nodes, in units of a variable's variance within subjects: a wide
# line, a smooth bend, and each node's own departure. That is free where a node stands `alone`.
process_priors <- function(place, alone) {
  own <- pmin((alone / 1.2)^10, flat_variance) + 1e-6
  prior <- function(bend, least) {
    100 * tcrossprod(place - 0.5) + bend * smooth_covariance(place, 0.5) +
      diag(own + least, length(own))
  }
  if (all(own > 100)) {
    return(list(prior(6, 0)))
  }
  list(prior(0.1, 0), prior(6, 0), prior(200, 0), prior(200, 100))
}

# Coefficients of the basis for the likeliest shapes, each as large as it is plausible: those that
# are smooth, sharp where nodes stand alone, or `learned` as a covariance from other variables. A
# test heeds them in that measure. No estimate depends on them.
smooth_shapes <- function(basis, learned = 0) {
  covariance <- if (basis$kind == "label") {
    diag(ncol(basis$values))
  } else {
    place <- (basis$nodes - basis$nodes[1]) / diff(range(basis$nodes))
    sharp <- pmin(basis[["alone"]] %||% place^0, 1)
    smooth_covariance(place, 0.4) + 2 * outer(sharp, sharp) * exp(-abs(outer(place, place, `-`)))
  }
  varying <- sum(diag(covariance)) - sum(covariance) / nrow(covariance)
  covariance_root(covariance / varying + learned, if (basis$kind == "label") Inf else 12)
}

# At `most` so many leading eigenvectors, each times the root of its value.
covariance_root <- function(covariance, most) {
  axes <- eigen(covariance, symmetric = TRUE)
  kept <- seq_len(min(nrow(covariance), most))
  scale_leading(axes$vectors[, kept], sqrt(pmax(axes$values[kept], 0)))
}

# The times at which to tell of a study: those of its schedule, or else some round ones that its
# visits fall evenly among.
telling_times <- function(data, time = data$time[data$used]) {
  times <- distinct_times(time)
  if (length(times) <= most_scheduled) {
    return(times)
  }
  times <- stats::quantile(time, seq(0.05, 0.95, 0.1), names = FALSE)
  step <- 10^floor(log10(max(stats::median(diff(times)), diff(data$time_range) / 1000)))
  unique(pmin(pmax(step * round(times / step), min(time)), max(time)))
}
