# The one engine: generalised least squares for many responses at once, with errors by cluster.
#
# Responses of one view that miss the same visits share a working covariance V, and so all but a
# few products with the data. A question comes to some estimates G'y, which are independent under
# V. Cluster i adds the score u_i = G_i'r_i to their error, for the residuals r, and its square is
# inflated to have the right mean under V (Bell and McCaffrey 2002). A wrong V costs power, but the
# estimates and their errors stay right.

# Calls `answer` with the regression of each such group. It gives a list of matrices with a row per
# response, and so does this.
for_each_regression <- function(model, responses, answer) {
  if (ncol(responses$values) == 0) { # the answer still has its columns
    blank <- bare_responses(cbind(NA * model$time))
    return(lapply(for_each_regression(model, blank, answer), function(x) x[0, , drop = FALSE]))
  }
  gaps <- shared_gaps(is.na(responses$values), responses$view, model$design)
  groups <- split(seq_along(responses$view), pair_codes(responses$view, gaps$pattern))
  answers <- lapply(groups, function(own) {
    seen <- which(gaps$seen[, gaps$pattern[own[1]]])
    if (length(seen) < 3) { # nothing can be said, as for missing values at every visit
      seen <- seq_along(model$time)
      responses$values[, own] <- NA
    }
    kernel <- working_kernel(responses$parts[own, , drop = FALSE])
    setting <- gls_setting(model, seen, kernel)
    regression <- regress(setting, responses$values[seen, own, drop = FALSE])
    answer(c(regression, list(link = responses[["link"]][own, ])))
  })
  back <- order(unlist(groups, use.names = FALSE))
  do.call(Map, c(list(function(...) rbind(...)[back, , drop = FALSE]), unname(answers)))
}

# Beyond this many patterns of missing visits, rare ones are filled in rather than fitted alone.
most_patterns <- 4

# The `pattern` of each response, and the visits that each pattern has `seen`. One with a rare
# pattern joins that of its view, if its other missing cells are few and tell little.
shared_gaps <- function(missing, view, design) {
  key <- c(crossprod(missing, sin(seq_len(nrow(missing)))))
  pattern <- match(key, unique(key))
  if (max(pattern) > most_patterns) {
    leverage <- rowSums(column_space(design)$basis^2)
    for (own in split(seq_along(view), view)) {
      common <- rowMeans(missing[, own, drop = FALSE]) > 0.5
      gaps <- missing[, own, drop = FALSE]
      near <- colSums(gaps[common, , drop = FALSE]) == sum(common) &
        colSums(gaps & !common) <= 0.2 * sum(!common) &
        colSums((gaps & !common) * leverage^2) < 0.5
      missing[, own[near]] <- common
    }
    key <- c(crossprod(missing, sin(seq_len(nrow(missing)))))
    pattern <- match(key, unique(key))
  }
  list(pattern = pattern, seen = !missing[, !duplicated(pattern), drop = FALSE])
}

# The typical response's variances over its noise. One for all finds as much as one for each.
working_kernel <- function(parts) {
  ratio <- function(part) min(stats::median(parts[, part] / parts[, "noise"]), 100)
  list(level = ratio("level"), wander = ratio("wander"))
}

# From P X to the same for a covariance with one more level per `group`, whose variance is `ratio`.
# The first column of X is 1, and P is block diagonal within groups.
with_level <- function(weighted, group, ratio) {
  sums <- rowsum(weighted, group)
  weighted - weighted[, 1] * (sums / (1 / ratio + sums[, 1]))[group, , drop = FALSE]
}

# For the visits `seen`: a `basis` U of the design X = U `to_basis`, and `weights` W with W'U = I
# and W'V W = I, so that W'y are U's coefficients. `spread` is V W. A direction that changes
# `within` several clusters' series is measured there alone, as if each series had a free level.
gls_setting <- function(model, seen, kernel) {
  design <- model$design[seen, , drop = FALSE]
  units <- lapply(model[c("series", "subject", "cluster")], function(x) {
    match(x[seen], unique(x[seen]))
  })
  total <- design - .Call(C_smooth_drift, list(
    values = design, subject = units$series - 1L, time = model$time[seen],
    n_subjects = max(units$series),
    drift = rep(c(0, kernel$wander, 0.2, 0, 0.5), ncol(design))
  ), FALSE)
  levels <- rowsum(total, units$series) / c(rowsum(total[, 1], units$series))
  inner <- with_level(total, units$series, Inf)
  # The fit has no variance for periods or clusters, so they get half of those below them.
  if (max(units$series) > max(units$subject)) total <- with_level(total, units$series, 0.5)
  total <- with_level(total, units$subject, kernel$level)
  if (max(units$cluster) < max(units$subject)) {
    total <- with_level(total, units$cluster, (1 + kernel$level) / 2)
  }
  axes <- joint_axes(crossprod(design, total), crossprod(design, inner))
  basis <- design %*% axes$root
  weights <- inner %*% axes$root
  shares <- rowsum(basis * weights, units$cluster)
  within <- axes$within > 1e-6 & colSums(shares)^2 > 2.5 * colSums(shares^2)
  weights[, !within] <- total %*% axes$root[, !within, drop = FALSE]
  spread <- basis - scale_leading(levels %*% axes$root, within)[units$series, , drop = FALSE]
  gain <- ifelse(within, pmax(axes$within, 0), 1)^-0.5
  scaled <- list(basis = basis, weights = weights, spread = spread, root = axes$root)
  c(lapply(scaled, scale_leading, gain), units, axes[c("null", "norms")], list(
    to_basis = axes$inverse / gain, within = within, clusters = unique(model$cluster[seen]),
    held = cluster_counts(design, units$cluster) >= 2
  ))
}

# Coefficients R with R' `total` R = I and a diagonal R' `inner` R, whose entries are the shares of
# the information that lie `within` series. `null` spans what is not identified, over the `norms`.
joint_axes <- function(total, inner) {
  norms <- sqrt(diag(total))
  norms[!(norms > 1e-8 * max(norms))] <- max(norms)
  axes <- eigen(total / outer(norms, norms), symmetric = TRUE)
  kept <- axes$values > 1e-10 * axes$values[1]
  root <- scale_leading(axes$vectors[, kept, drop = FALSE], axes$values[kept]^-0.5) / norms
  shares <- eigen(crossprod(root, inner %*% root), symmetric = TRUE)
  root <- root %*% shares$vectors
  list(
    root = root, inverse = crossprod(root, total), within = shares$values, norms = norms,
    null = axes$vectors[, !kept, drop = FALSE]
  )
}

# Adds the `coordinates` and `residuals` of some values. Missing cells get the values that leave
# them no residual, and the errors then allow for the share that was `seen`.
regress <- function(setting, values) {
  missing <- which(is.na(values))
  seen <- 1 - colMeans(is.na(values))
  fitted <- by_column(zero_unknown(colMeans(values, na.rm = TRUE)), values)
  for (step in seq_len(if (length(missing) > 0) 3 else 0)) {
    residuals <- replace(values - fitted, missing, NA)
    levels <- rowsum(residuals, setting$series, na.rm = TRUE) /
      pmax(rowsum(1 * !is.na(residuals), setting$series), 1)
    values[missing] <- fitted[missing] + levels[setting$series, , drop = FALSE][missing]
    if (step < 3) fitted <- setting$basis %*% crossprod(setting$weights, values)
  }
  coordinates <- crossprod(setting$weights, values)
  residuals <- values - setting$basis %*% coordinates
  n_series <- max(setting$series)
  inner <- rowsum(residuals, setting$series)^2 / tabulate(setting$series)
  df <- nrow(values) - c(ncol(setting$basis), n_series + sum(setting$within))
  squares <- colSums(residuals^2)
  coordinates[, seen == 0] <- NA
  c(setting, list(
    coordinates = coordinates, residuals = residuals, seen = seen, residual_df = pmax(df, 1),
    squares = cbind(squares, squares - colSums(inner)) + 1e-16 * colSums(values^2) + 1e-300
  ))
}

answer_columns <- c(
  "square", "size", "stretch", "within", "own", "own_df", "even", "even_df", "residual",
  "residual_df"
)

# Answers a question, given its orthogonal `directions` in the basis, whose squares sum to 1. The
# `table` has the weighted mean `square` of its estimates and three estimates of their variance,
# each with its df: the sandwich (`own`), the same were all clusters alike (`even`), and that of the
# `residual`. It is NA if the answer rests on one cluster, whose error no residual shows.
sandwich <- function(regression, directions) {
  table <- matrix(NA_real_, ncol(regression$residuals), length(answer_columns))
  colnames(table) <- answer_columns
  weights <- if (length(directions) > 0) regression$weights %*% directions
  spread <- if (length(directions) > 0) regression$spread %*% directions
  pools <- if (length(directions) > 0) cluster_pools(regression, weights, spread)
  if (is.null(pools)) {
    return(list(table = table))
  }
  cluster <- regression$cluster
  scores <- lapply(matrix_columns(weights), function(g) {
    rowsum(regression$residuals * g, cluster)
  })
  variances <- crossprod(sum_of_squares(scores), pools$gains) / regression$seen^2
  emphasis <- colSums(directions^2)
  within <- sum(directions[regression$within, ]^2)
  kind <- 1 + (within > 0.5)
  residual_df <- regression$residual_df[kind] * regression$seen
  residual <- regression$squares[, kind] / residual_df
  variances <- pmax(variances, 1e-6 * residual)
  estimates <- crossprod(directions, regression$coordinates)
  fewer <- anisotropy(scores, estimates / emphasis, weights, spread, cluster, pools$gains[, 2])
  # The sums of the weights' squares and cubes, if that excess goes to the leading one.
  second <- pmin(sum(emphasis^2) * fewer, 1)
  rest <- (1 - second) / max(1 - sum(emphasis^2), 1e-9)
  third <- (second - rest * sum(emphasis[-1]^2))^1.5 + rest^1.5 * sum(emphasis[-1]^3)
  table[] <- cbind(
    colSums(estimates^2), second^3 / third^2, third / second^2,
    within, variances[, 1], pools$df[1] / fewer, variances[, 2], pools$df[2] / fewer, residual,
    residual_df
  )
  list(table = table, scores = scores, gain = pools$gains[, 1])
}

sum_of_squares <- function(matrices) Reduce(function(sum, x) sum + x^2, matrices, 0)

# The `gains` that make a variance of the clusters' squared scores, and its Satterthwaite `df`: once
# with each cluster counted by its share in the estimates, and once with all that have one alike.
# `left` is what the fit leaves of that share in a cluster's residuals.
cluster_pools <- function(regression, weights, spread) {
  cluster <- regression$cluster
  share <- left <- c(rowsum(rowSums(weights * spread), cluster))
  scatter <- 0
  for (g in matrix_columns(weights)) {
    overlap <- rowsum(regression$basis * g, cluster)
    left <- left + rowSums(overlap * (overlap - 2 * rowsum(regression$spread * g, cluster)))
    scatter <- scatter + rowSums(rowsum(spread * g, cluster)^2)
  }
  usable <- share > 1e-12 & left > 1e-6 * share
  if (sum(share[usable]) > 0.5) {
    pools <- column_shares(cbind(share, share / (share + mean(share) / 20)) * usable)
    gains <- pools / ifelse(usable, left, 1)
    list(gains = gains, df = 1 / colSums(pools * gains * scatter / ifelse(usable, share, 1)))
  }
}

# By how many times fewer a response's estimates count than V says, as when subjects differ in one
# shape only. This is Greenhouse and Geisser's correction, from pairs of distinct clusters and the
# leading estimates. Their `effects` go back into the scores: a label that follows that one shape by
# chance would else hide it.
anisotropy <- function(scores, effects, weights, spread, cluster, gain) {
  lead <- seq_len(min(length(scores), 12))
  if (length(lead) == 1) {
    return(1)
  }
  expected <- crossprod(weights[, lead] * gain[cluster], spread[, lead])
  shares <- rowsum(weights[, lead] * spread[, lead], cluster)
  scores <- lapply(lead, function(k) scores[[k]] + outer(shares[, k], effects[k, ]))
  squares <- sum_of_squares(scores) * gain
  own <- colSums(squares^2)
  alike <- -own
  for (a in seq_along(scores)) {
    weighted <- scores[[a]] * gain
    for (b in seq_len(a)) alike <- alike + (1 + (a != b)) * colSums(weighted * scores[[b]])^2
  }
  found <- pmin(alike / (colSums(squares)^2 - own), 1)
  pmax(found * sum(diag(expected))^2 / sum(expected^2), 1, na.rm = TRUE)
}
