# Effects on factors in formats 2 and 3 hold no data to test again, but a regression per factor:
# `bases` for its curves, and clusters' `influence`. They get a class, whose methods read those.

as_regressions <- function(effects) {
  effects$data <- upgrade_outline(effects$data)
  effects$term_of <- effects[["term_of"]] %||% effects$tested_as
  effects$adjust <- effects[["adjust"]] %||% "BH"
  structure(effects, class = c("sync_stored", class(effects)))
}

#' @export
effects_for_report.sync_stored <- function(effects, fit, q) {
  effects_for_report(stats::as.formula(effects$formula, globalenv()), fit, q)
}

# A row per time: the sum of the curves with these `weights`, as a contrast of the coefficients. It
# is zero where a curve has no support.
saved_contrast_matrix <- function(effects, weights, time) {
  time <- curve_time(effects$data, time)
  distance <- function(times) vapply(time, function(t) min(abs(t - times)), 1)
  contrasts <- matrix(0, length(time), length(effects$owns))
  supported <- TRUE
  for (k in which(abs(weights) > 1e-12)) {
    basis <- effects$bases[[k]]
    spline <- splines::ns
    if (isTRUE(basis[["joined"]])) spline <- function(...) splines::bs(..., degree = 1)
    held <- pmin(pmax(time, basis$span[1]), basis$span[2])
    curve <- if (basis$size > 1) spline(held, knots = basis$knots, Boundary.knots = basis$span)
    contrasts[, effects$owns == k] <- weights[k] * cbind(1, curve)
    gap <- Reduce(pmax, lapply(basis$times, distance), 0) - distance(basis$all_times)
    supported <- supported & in_domain(time, basis$span) & gap < 0.15
  }
  contrasts * supported
}

# For each contrast its `estimate`, each subject's `influence` on it and Satterthwaite's `df`.
saved_estimates <- function(regression, contrasts, n_subjects) {
  directions <- contrasts %*% regression$to_coef
  unit <- t(unit_columns(t(directions)))
  outside <- crossprod(unit_columns(t(contrasts) / regression$norms), regression$null)
  known <- rowSums(directions^2) > 0 & rowSums(outside^2) < 1e-10 &
    rowSums((unit %*% regression$lone)^2) <= 0.01
  df <- apply(unit, 1, function(u) {
    shared <- matrix(u %*% regression$shared, length(u))
    own <- c(u %*% matrix(u %*% regression$own, length(u)))
    1 / (sum(own * (own - 2 * colSums(shared^2))) + sum(tcrossprod(shared)^2))
  })
  influence <- matrix(0, nrow(contrasts), n_subjects)
  influence[, regression$subjects] <- directions %*% regression$influence
  blank <- ifelse(known, 0, NA)
  list(
    estimate = c(directions %*% regression$coordinates) + blank, influence = influence + blank,
    df = pmax(df, 1) + blank
  )
}

# Matrices of factors by contrasts, and a list of the factors' influences.
saved_factor_estimates <- function(effects, contrasts) {
  found <- lapply(effects$regressions, saved_estimates, contrasts, effects$data$n_subjects)
  part <- function(of) t(matrix(vapply(found, of, contrasts[, 1]), nrow(contrasts)))
  list(
    estimate = part(function(x) x$estimate), df = part(function(x) x$df),
    se = part(function(x) sqrt(rowSums(x$influence^2))),
    influence = lapply(found, `[[`, "influence")
  )
}

#' @export
offered_contrasts.sync_stored <- function(effects, time, baseline, by) {
  weights <- effects[["comparisons"]]
  if (is.null(weights) || !is.null(by)) {
    what <- if (is.null(by)) "contrasts" else "`by`"
    fail(
      "object", "These `effects` were saved before ", what, " existed. Run factor_effects() again."
    )
  }
  if (!is.null(baseline)) {
    varies <- vapply(effects$bases, function(basis) basis$size > 1, NA)
    weights <- weights[abs(weights) %*% varies > 1e-12, , drop = FALSE]
    if (nrow(weights) == 0) fail_on_baseline()
  }
  contrasts <- do.call(rbind, lapply(seq_len(nrow(weights)), function(k) {
    now <- saved_contrast_matrix(effects, weights[k, ], time)
    if (is.null(baseline)) {
      return(now)
    }
    then <- saved_contrast_matrix(effects, weights[k, ], baseline)
    (now - by_column(then, now)) * (rowSums(abs(now)) > 0) * any(then != 0)
  }))
  rows <- data.frame(
    contrast = rep(rownames(weights), each = length(time)), time, void = time %in% baseline
  )
  units <- data.frame(factor = as.character(names(effects$regressions)))
  c(saved_factor_estimates(effects, contrasts), list(units = units, rows = rows))
}

#' @export
carried_effects.sync_stored <- function(effects, rows, time) {
  contrasts <- do.call(rbind, lapply(seq_along(effects$bases), function(k) {
    saved_contrast_matrix(effects, seq_along(effects$bases) == k, time)
  }))
  factors <- saved_factor_estimates(effects, contrasts)
  mean <- effects$loadings$mean[rows, , drop = FALSE]
  variance <- vapply(seq_len(nrow(contrasts)), FUN.VALUE = numeric(length(rows)), function(k) {
    influence <- vapply(factors$influence, function(x) x[k, ], numeric(effects$data$n_subjects))
    rowSums((mean %*% crossprod(influence)) * mean)
  })
  variance <- variance + effects$loadings$variance[rows, , drop = FALSE] %*% factors$estimate^2
  found <- list(
    estimate = t(mean %*% factors$estimate), se = t(sqrt(variance)),
    df = apply(rbind(factors$df, Inf), 2, min)
  )
  labels <- effects$loadings$labels[rows, , drop = FALSE]
  banded_rows(labels, rep(names(effects$bases), each = length(time)), time, found, effects)
}
