# Curves over time: their functions, and where the data hold them up. Times are on [0, 1].
#
# A basis has a function per node, which is 1 there and 0 at the others. Its `kind` says how they
# join the nodes: by straight "lines", by a natural "spline", or as a "label" of the visits does.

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

# A schedule of more visits than this gets a spline.
most_nodes <- 100

# A node at each visit of the schedule, and a few for the visits off it; NULL without a schedule.
schedule_basis <- function(time, subject) {
  times <- distinct_times(time)
  at <- findInterval(time, times)
  n_seen <- tabulate(at[!duplicated(pair_codes(at, subject))], length(times))
  begun <- function(end) cumsum(tabulate(tapply(at, subject, end), length(times)))
  n_followed <- begun(min) - c(0, utils::head(begun(max), -1))
  planned <- n_seen >= 2 & (length(times) <= most_scheduled | n_seen >= n_followed / 3)
  if (mean(planned[at]) > 0.5 && sum(planned) <= most_nodes) {
    off <- time[!planned[at]]
    more <- if (length(off) >= 30) quantile_nodes(off, min(length(off) %/% 15, 5))
    list(kind = "lines", nodes = distinct_times(c(range(times), times[planned], more)))
  }
}

# Coefficients of the basis for the smoothest shapes, each as large as it is plausible. A test
# heeds them in that measure. No estimate depends on them.
smooth_shapes <- function(basis) {
  if (basis$kind == "label") {
    return(diag(ncol(basis$values)))
  }
  place <- (basis$nodes - basis$nodes[1]) / diff(range(basis$nodes))
  axes <- eigen(exp(-abs(outer(place, place, `-`))), symmetric = TRUE)
  kept <- seq_len(min(length(place), 16))
  scale_leading(axes$vectors[, kept], sqrt(pmax(axes$values[kept], 0)))
}

# Does the curve of a group with these `visits` have support at each `time`? That takes two
# clusters at the nodes around it. For a spline, two must have begun and not ended, and the group
# must not lack the visits that others have there.
curve_support <- function(model, visits, time) {
  if (model$basis$kind != "spline") {
    n_clusters <- cluster_counts(model$shapes[visits, , drop = FALSE], model$cluster[visits])
    return(c((basis_at(model$basis, time) != 0) %*% (n_clusters < 2)) == 0)
  }
  own <- model$time[visits]
  second <- function(x) sort(tapply(x, model$cluster[visits], min))[2]
  distance <- function(times) vapply(time, function(t) min(abs(t - times), Inf), 1)
  inside <- time >= second(own) - 1e-9 & time <= 1e-9 - second(-own)
  inside %in% TRUE & distance(own) - distance(model$time) < 0.15
}

# In how many clusters each column is not zero.
cluster_counts <- function(x, cluster) colSums(rowsum(1 * (x != 0), cluster) > 0)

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
