# Covariates times small spline bases: the design of the effects. Times are on [0, 1].

# The span over which at least two of these subjects, if there are two, have begun and
# not yet ended.
followed_span <- function(time, subject) {
  second <- function(x) sort(x)[min(2, length(x))]
  span <- c(second(tapply(time, subject, min)), -second(-tapply(time, subject, max)))
  if (span[1] <= span[2]) span else range(time)
}

# A natural spline over the span that all `groups` of visits share, with at most `df`
# functions: fewer if a group has few times, or fewer subjects than `subjects_each` for each
# function. `groups` holds flags per visit.
curve_basis <- function(time, subject, groups, df, subjects_each = 2) {
  groups <- Filter(any, groups)
  spans <- vapply(groups, function(own) followed_span(time[own], subject[own]), c(0, 0))
  span <- c(max(spans[1, ]), min(spans[2, ]))
  if (length(groups) == 0 || span[1] > span[2]) span <- range(time)
  inside <- time >= span[1] & time <= span[2]
  room <- vapply(groups, function(own) {
    min(
      length(unique(time[own & inside])), max(length(unique(subject[own])) %/% subjects_each, 2),
      sum(own & inside) %/% 3
    )
  }, 1)
  size <- max(min(df, room), 1)
  # Knots follow the group with the fewest visits, in which the curve is least certain.
  fewest <- if (length(groups) > 0) groups[[which.min(vapply(groups, sum, 1))]] else TRUE
  times <- unique(c(span, time[fewest & inside]))
  list(
    span = span, size = size, times = lapply(groups, function(own) unique(time[own])),
    all_times = unique(time), joined = size > 2 && size == length(times),
    knots = stats::quantile(times, seq_len(max(size - 2, 0)) / (size - 1), names = FALSE)
  )
}

# Beyond its span a curve is held constant, and is never reported. With a function for each
# time, straight lines join them: a spline would swing beyond its neighbours.
basis_at <- function(basis, time) {
  if (basis$size == 1) {
    return(matrix(1, length(time)))
  }
  held <- pmin(pmax(time, basis$span[1]), basis$span[2])
  if (isTRUE(basis[["joined"]])) {
    return(
      cbind(1, splines::bs(held, knots = basis$knots, degree = 1, Boundary.knots = basis$span))
    )
  }
  cbind(1, splines::ns(held, knots = basis$knots, Boundary.knots = basis$span))
}

# Within the span, and not in a stretch where one group lacks the visits that others have.
is_supported <- function(basis, time) {
  distance <- function(times) vapply(time, function(t) min(abs(t - times)), 1)
  furthest <- Reduce(pmax, lapply(basis$times, distance), 0)
  in_domain(time, basis$span) & furthest - distance(basis$all_times) < 0.15
}

# Beyond a span one group has the time to itself, and its curve there must be free: any
# misfit would pass through its subjects' scores into the effect within the span.
columns_beyond <- function(basis, time, subject, df) {
  sides <- Filter(function(own) sum(own) >= 6, list(time < basis$span[1], time > basis$span[2]))
  do.call(cbind, lapply(sides, function(own) {
    size <- min(df + 1, sum(own) %/% 6)
    own * basis_at(curve_basis(time[own], subject[own], list(own[own]), size), time)
  }))
}

# The curve common to all visits must follow whatever the others leave of it.
common_columns <- function(time, subject, bases, df) {
  own <- curve_basis(time, subject, list(rep(TRUE, length(time))), df + 2)
  own$span <- range(time)
  bases <- c(list(own), bases)
  bases <- bases[!duplicated(lapply(bases, `[`, c("span", "size", "knots")))]
  beyond <- lapply(bases, columns_beyond, time, subject, df)
  axes <- svd(do.call(cbind, c(lapply(bases, basis_at, time), beyond)))
  axes$u[, axes$d > 1e-7 * axes$d[1], drop = FALSE]
}

# The `matrix` of the common curve and each covariate times its basis, and the covariate
# that `owns` each column; 0 for the common curve.
curve_design <- function(covariates, bases, time, common) {
  parts <- Map(function(k, basis) covariates[, k] * basis_at(basis, time), seq_along(bases), bases)
  sizes <- vapply(parts, ncol, 1L)
  list(
    matrix = do.call(cbind, c(list(common), parts)),
    owns = rep(c(0, seq_along(bases)), c(NCOL(common) * !is.null(common), sizes))
  )
}

# A row per time: the sum of the covariates' curves with these `weights`, as a contrast of the
# design's coefficients. It is zero where a curve has no support.
curve_contrasts <- function(owns, bases, weights, time) {
  contrasts <- matrix(0, length(time), length(owns))
  supported <- TRUE
  for (k in which(abs(weights) > 1e-12)) {
    contrasts[, owns == k] <- weights[k] * basis_at(bases[[k]], time)
    supported <- supported & is_supported(bases[[k]], time)
  }
  contrasts * supported
}

# estimate_contrasts() for covariate k's curve at some times; NA where it has no support.
curve_estimates <- function(regression, owns, bases, k, time) {
  estimate_contrasts(regression, curve_contrasts(owns, bases, seq_along(bases) == k, time))
}

# For each of the named `responses`, its mean course in each `group`, a factor over the visits in
# use.
group_curves <- function(data, responses, group, time, level) {
  outline <- data_outline(data)
  rows <- which(!is.na(group))
  at <- curve_time(outline, data$time[data$used][rows])
  members <- outer(as.integer(group[rows]), seq_len(nlevels(group)), `==`)
  size <- if (length(distinct_times(at)) <= 8) 8 else 5 # a short schedule gets a mean per time
  bases <- lapply(seq_len(nlevels(group)), function(k) {
    curve_basis(at, data$subject[data$used][rows], list(members[, k]), size, 0.5)
  })
  design <- curve_design(members, bases, at, NULL)
  contrasts <- do.call(rbind, lapply(seq_along(bases), function(k) {
    curve_contrasts(design$owns, bases, seq_along(bases) == k, curve_time(outline, time))
  }))
  tables <- lapply(responses, function(response) {
    response <- with_shapes_apart(response, bases, at, rows)
    own <- estimate_contrasts(regress_factor(response, design$matrix, rows), contrasts)
    with_band(own$estimate, rowSums(own$influence^2), own$df, level)
  })
  places <- expand.grid(
    time = time, group = sort(unique(group)), panel = in_order(names(responses))
  )
  data.frame(places, do.call(rbind, tables), row.names = NULL)
}

# The times at which to tell of a study: those of its schedule, or else some round ones that its
# visits fall evenly among.
telling_times <- function(data) {
  time <- data$time[data$used]
  times <- distinct_times(time)
  if (length(times) <= most_scheduled) {
    return(times)
  }
  times <- stats::quantile(time, seq(0.05, 0.95, 0.1), names = FALSE)
  step <- 10^floor(log10(max(stats::median(diff(times)), diff(data$time_range) / 1000)))
  unique(pmin(pmax(step * round(times / step), min(time)), max(time)))
}
