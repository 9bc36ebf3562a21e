# A clock: what a sample's values say of its time. At each time a sample is normal about the mean
# curves, with the covariance of the fit's factors plus a diagonal. The fit's own curves and
# loadings have seen every subject, and would flatter a check on any. So a clock keeps the factors'
# values and members, and learns the rest again by least squares, from some subjects only.

# A clock reads at most this many variables, those that change most.
clock_size <- 2000
# In a variable's sds. Values are held within this, and one that is this far beyond all those of the
# study counts as missing.
clock_bound <- 4
# Added to each variable's own share of its variance, so that none can seem exact.
least_own_share <- 0.1

# What clocks learn from, at the visits in use: the `values` of these columns, the `factors` with
# their `members`, and the `nodes` of the curves, on the model's time scale. `read()` gives the like
# values for all the rows of any data, from its `own` columns.
clock_study <- function(fit, columns) {
  data <- fit$data
  rows <- which(data$used)
  working <- working_values(data, rows, columns)
  values <- without_adjusted(working$values, fit, columns, adjusted_covariates(fit))
  centre <- colMeans(values, na.rm = TRUE)
  spread <- sqrt(colMeans((values - by_column(centre, values))^2, na.rm = TRUE))
  spread[spread < 1e-10] <- Inf
  scaled <- function(x) (x - by_column(centre, x)) / by_column(spread, x)
  values <- scaled(values)
  reach <- apply(abs(values), 2, max, 0, na.rm = TRUE) + clock_bound
  bounded <- function(x) {
    far <- which(abs(x) > clock_bound)
    wild <- abs(x[far]) > reach[(far - 1) %/% nrow(x) + 1]
    replace(x, far, ifelse(wild, NA, clock_bound * sign(x[far])))
  }
  read <- function(data, own, covariates) {
    values <- values_by_link(data, seq_len(nrow(data)), own, working$link)
    values[beyond_link(data, own, working$link)] <- NA
    bounded(scaled(without_adjusted(values, fit, columns, covariates)))
  }
  time <- model_time(fit, data$time[rows])
  nodes <- distinct_times(time)
  if (length(nodes) > most_scheduled) nodes <- quantile_nodes(time, 7)
  q <- kept_factors(fit)
  study <- list(
    values = bounded(values), read = read, time = time, nodes = unname(nodes),
    subject = data$subject[rows], factors = fit$posterior$visit_value[, q, drop = FALSE],
    members = t(fit$ppi[columns, q, drop = FALSE]), fold = subject_folds(data)[data$subject[rows]]
  )
  c(study, list(levelled = levelled(study$values, study$subject)))
}

# Cells at a limit that the study's values did not have. Their value is not known.
beyond_link <- function(data, columns, link) {
  side <- data[["censoring"]][, columns, drop = FALSE]
  if (is.null(side)) {
    return(FALSE)
  }
  limit <- data$values[, columns, drop = FALSE]
  which(
    (side == censored_below & limit > by_column(link$lower, limit)) |
      (side == censored_above & limit < by_column(link$upper, limit))
  )
}

n_folds <- 5

folds_of <- function(ranks) ranks %% n_folds + 1

subject_folds <- function(data) folds_of(ranked_clusters(data))

without_adjusted <- function(values, fit, columns, covariates) {
  if (length(covariates) == 0) {
    return(values)
  }
  values - covariate_effects(fit, columns, zero_unknown(covariates))
}

# Takes off enough of each subject's mean that rows are independent, if subjects' levels are as
# large as the noise.
levelled <- function(x, subject) {
  subject <- match(subject, unique(subject))
  n <- known_counts(x, subject)
  means <- rowsum(x, subject, na.rm = TRUE) / pmax(n, 1)
  x - (means * (1 - 1 / sqrt(1 + n)))[subject, , drop = FALSE]
}

# Curves are straight between their nodes.
node_weights <- function(time, nodes) {
  if (length(nodes) == 1) {
    return(matrix(1, length(time), 1))
  }
  basis_at(list(kind = "lines", nodes = nodes), time)
}

# The `coordinates` of each column of y on an orthonormal basis, and their standard `error`.
# Missing cells take their fitted values.
regress_with_gaps <- function(y, basis) {
  gaps <- which(is.na(y))
  n_seen <- nrow(y) - tabulate((gaps - 1) %/% nrow(y) + 1, ncol(y))
  y[gaps] <- 0
  coordinates <- crossprod(basis, y)
  for (step in seq_len(if (length(gaps) > 0) 3 else 0)) {
    y[gaps] <- (basis %*% coordinates)[gaps]
    coordinates <- crossprod(basis, y)
  }
  left <- pmax(colSums(y^2) - colSums(coordinates^2), 0)
  variance <- (left + 1) / (pmax(n_seen - ncol(basis), 0) + 2)
  list(coordinates = coordinates, error = sqrt(variance * nrow(y) / pmax(n_seen, 1)))
}

# The variables' curves share a few shapes. Each shape is kept as far as it exceeds the noise.
# Gives the chosen `columns`, and their shrunken `coordinates`.
shrunken_curves <- function(coordinates, error) {
  z <- coordinates / by_column(error, coordinates)
  shapes <- eigen(tcrossprod(z) / ncol(z), symmetric = TRUE)
  kept <- 1 - 1 / pmax(shapes$values, 1)
  z <- crossprod(shapes$vectors, z)
  columns <- utils::head(order(-colSums(kept * z^2)), clock_size)
  z <- shapes$vectors %*% (kept * z[, columns, drop = FALSE])
  list(columns = columns, coordinates = z * by_column(error[columns], z))
}

# Least squares in which each loading counts as far as its variable is a member.
learn_loadings <- function(y, factors, members) {
  gram <- crossprod(factors)
  pulls <- crossprod(factors, zero_unknown(y))
  pulls <- pulls / by_column(pmax(colMeans(!is.na(y)), 0.1), pulls)
  loadings <- 0 * pulls
  for (q in rep(which(diag(gram) > 1e-8), 5)) {
    step <- (pulls[q, ] - gram[q, ] %*% loadings) / gram[q, q]
    loadings[q, ] <- members[q, ] * (loadings[q, ] + step)
  }
  loadings
}

# From some `rows` of the study. The clock has the `columns` that it reads, with their `centre`,
# their `changes` from the first of its `nodes` to the others, their `loadings` on factors of unit
# variance, and their own `sd`.
train_clock <- function(study, rows) {
  subject <- study$subject[rows]
  nodes <- study$nodes[colSums(node_weights(study$time[rows], study$nodes)) > 0]
  times <- cbind(1, node_weights(study$time[rows], nodes)[, -1, drop = FALSE])
  design <- qr(levelled(times, subject))
  basis <- qr.Q(design)[, seq_len(design$rank), drop = FALSE]
  found <- regress_with_gaps(study$levelled[rows, , drop = FALSE], basis)
  curves <- if (design$rank > 1) shrunken_curves(found$coordinates[-1, , drop = FALSE], found$error)
  columns <- curves$columns %||% 1
  means <- zero_unknown(qr.coef(design, basis)) %*%
    rbind(found$coordinates[1, columns], curves$coordinates)

  factors <- study$factors[rows, , drop = FALSE]
  fitted <- basis %*% found$coordinates[, columns, drop = FALSE]
  loadings <- learn_loadings(
    study$levelled[rows, columns, drop = FALSE] - fitted,
    qr.resid(design, levelled(factors, subject)), study$members[, columns, drop = FALSE]
  )
  left <- study$values[rows, columns, drop = FALSE] -
    cbind(times, factors) %*% rbind(means, loadings)
  if (ncol(factors) > 0) {
    axes <- svd(factors / sqrt(length(rows)), 0)
    loadings <- axes$d * crossprod(axes$v, loadings)
  }
  own <- (colSums(left^2, na.rm = TRUE) + 1) / (colSums(!is.na(left)) + 1)
  list(
    columns = columns, nodes = nodes, centre = means[1, ], changes = means[-1, , drop = FALSE],
    loadings = loadings, sd = sqrt(own + least_own_share)
  )
}

# What samples say of the clock's changes, once its factors are allowed for. Those that lack the
# same cells share an element: their `rows`, the changes' `gram` matrix, each sample's `pull` on
# them and its sum of `squares`, and the number of values `seen`.
clock_evidence <- function(clock, values) {
  y <- (t(values[, clock$columns, drop = FALSE]) - clock$centre) / clock$sd
  x <- t(rbind(clock$loadings, 0, clock$changes)) / clock$sd
  # One factor more, with no loadings, spares the case of none.
  shared <- seq_len(nrow(clock$loadings) + 1)
  gaps <- which(is.na(y), arr.ind = TRUE, useNames = FALSE)
  gaps <- split(gaps[, 1], factor(gaps[, 2], seq_len(ncol(y))))
  y <- zero_unknown(y)
  whole <- crossprod(x) + diag(1 * (seq_len(ncol(x)) %in% shared), ncol(x))
  pulls <- crossprod(x, y)
  squares <- colSums(y^2)
  lapply(split(seq_along(gaps), match(gaps, unique(gaps))), function(own) {
    missing <- gaps[[own[1]]]
    gram <- whole - crossprod(x[missing, , drop = FALSE])
    root <- chol(gram[shared, shared, drop = FALSE])
    cross <- backsolve(root, gram[shared, -shared, drop = FALSE], transpose = TRUE)
    taken <- backsolve(root, pulls[shared, own, drop = FALSE], transpose = TRUE)
    list(
      rows = own, gram = gram[-shared, -shared, drop = FALSE] - crossprod(cross),
      pull = pulls[-shared, own, drop = FALSE] - crossprod(cross, taken),
      squares = squares[own] - colSums(taken^2), seen = nrow(y) - length(missing)
    )
  })
}

# Samples by `times`: the log likelihood, up to a constant for each sample. It is that of Student's
# t, so that an odd sample says less.
read_clock <- function(clock, values, times) {
  path <- node_weights(times, clock$nodes)[, -1, drop = FALSE]
  scores <- matrix(0, nrow(values), length(times))
  for (part in clock_evidence(clock, values)) {
    distances <- outer(part$squares, rowSums((path %*% part$gram) * path), `+`) -
      2 * t(path %*% part$pull)
    scores[part$rows, ] <- -(part$seen + 4) / 2 * log1p(pmax(distances, 0) / 4)
  }
  scores
}

# As read_clock(), for `values` that are each in a `fold`, by a clock that has not seen that fold.
read_held_out <- function(study, times, values = study$values, fold = study$fold) {
  scores <- matrix(0, nrow(values), length(times))
  for (own in split(seq_along(fold), fold)) {
    clock <- train_clock(study, which(study$fold != fold[own[1]]))
    scores[own, ] <- read_clock(clock, values[own, , drop = FALSE], times)
  }
  scores
}

# The clock's few `most` telling combinations of the variables, at the study's visits: visits by
# combinations. Each is read by a clock that has not seen its fold, as weights on the study's nodes.
held_out_readings <- function(study, most) {
  weights <- matrix(0, length(study$time), length(study$nodes))
  gram <- 0
  for (own in split(seq_along(study$fold), study$fold)) {
    clock <- train_clock(study, which(study$fold != study$fold[own[1]]))
    if (length(clock$nodes) < 2) next
    at_nodes <- node_weights(study$nodes, clock$nodes)[, -1, drop = FALSE]
    usual <- colMeans(node_weights(study$time, clock$nodes)[, -1, drop = FALSE])
    at_nodes <- at_nodes - by_column(usual, at_nodes)
    to_nodes <- t(qr.solve(t(at_nodes), diag(length(usual))))
    for (part in clock_evidence(clock, study$values[own, , drop = FALSE])) {
      found <- solve(part$gram + diag(length(usual)), part$pull - c(part$gram %*% usual))
      weights[own[part$rows], ] <- crossprod(found, to_nodes)
      gram <- gram + length(part$rows) * at_nodes %*% tcrossprod(part$gram, at_nodes)
    }
  }
  axes <- eigen(gram + diag(0, ncol(weights)), symmetric = TRUE)
  kept <- utils::head(which(axes$values > 1e-6 * axes$values[1]), most)
  weights %*% axes$vectors[, kept, drop = FALSE]
}
