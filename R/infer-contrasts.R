#' Compare groups, and changes since baseline, at chosen times
#'
#' The comparisons are each pair of a label's levels and, if the formula has time, the average
#' subject. A pair is compared with all other terms at their average over the subjects. If the
#' formula has neither, a number's effect per unit stands in.
#'
#' With `baseline`, every comparison is a change since then: the average subject's change, or how
#' much more one group has changed than another. A label whose effect is constant in time is then
#' left out. Without it, the average subject's row is a level: a variable's mean, or a factor's
#' departure from its overall mean.
#'
#' @param effects The result of [factor_effects()] or [test_variables()].
#' @param time The times at which to compare.
#' @param baseline Optionally, the time from which to measure changes.
#' @return A data frame with a row per factor or variable, comparison and time: `factor` or
#'   `variable`, `contrast` (such as `"treated - control"` or `"average"`), `time`, `estimate`,
#'   `se`, `p_value`, `p_adjusted` and `df`. P-values are adjusted over the factors or variables,
#'   within each comparison and time, by the method that `effects` used. Estimates are in the
#'   factor's units, or the data's; for counts, they are natural logs. A comparison is `NA` at
#'   times when a group has no data. It has a [plot()][plot.sync_variable_tests] method.
#' @seealso [test_enrichment()] takes the contrasts of variables.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data, Q = "auto")
#' effect_contrasts(factor_effects(fit, ~ group * time), time = c(0.5, 0.8), baseline = 0.2)
#' @export
effect_contrasts <- function(effects, time, baseline = NULL) {
  check_effects(effects)
  if (is.null(effects[["comparisons"]])) {
    fail(
      "object", "These `effects` were saved before contrasts existed. Run factor_effects() again."
    )
  }
  if (missing(time) || is.null(time)) fail("argument", "Give the `time` at which to compare.")
  if (length(baseline) > 1) fail("argument", "`baseline` must be one time.")
  time <- unique(time_grid(effects$data, 2, time, "time"))
  if (!is.null(baseline)) baseline <- time_grid(effects$data, 2, baseline, "baseline")
  wanted <- wanted_contrasts(effects, time, baseline)
  of_variables <- inherits(effects, "sync_variable_tests")
  units <- if (of_variables) {
    effects$variables
  } else {
    data.frame(factor = as.character(names(effects$regressions)))
  }
  check_curves(30 * as.double(nrow(units)) * nrow(wanted$rows), length(time))
  results <- (if (of_variables) variable_contrasts else factor_contrasts)(effects, wanted$matrix)
  k <- rep(seq_len(nrow(wanted$rows)), each = nrow(units))
  table <- data.frame(
    units[rep_len(seq_len(nrow(units)), length(k)), , drop = FALSE],
    contrast = wanted$rows$contrast[k],
    time = time_as_given(wanted$rows$time[k], effects$data$time_unit),
    estimate = as.double(results$estimate), se = as.double(results$se), row.names = NULL
  )
  table$p_value <- 2 * stats::pt(-abs(table$estimate / table$se), pmax(as.double(results$df), 1))
  table$p_adjusted <- stats::ave(
    table$p_value, k, FUN = function(p) stats::p.adjust(p, effects$adjust)
  )
  table$df <- as.double(results$df)
  table[wanted$rows$void[k], c("estimate", "se", "p_value", "p_adjusted")] <- list(0, 0, 1, 1)
  structure(
    plottable(table, "sync_contrasts"), source = if (of_variables) c(wanted, list(tests = effects))
  )
}

# The covariates of the average subject, were their label at this level.
covariates_at_level <- function(model, label, level) {
  model$frame[[label]][] <- level
  average_subject(term_columns(model$frame), model$subject)
}

# A row per pair of a label's levels: the `label`, the `first` and `second`, and the `contrast`.
level_pairs <- function(frame) {
  labels <- names(Filter(is.factor, frame))
  do.call(rbind, lapply(labels, function(label) {
    pair <- utils::combn(levels(frame[[label]]), 2)
    prefix <- if (length(labels) > 1) paste0(label, ": ")
    contrast <- paste0(prefix, pair[2, ], " - ", pair[1, ])
    data.frame(label, first = pair[2, ], second = pair[1, ], contrast)
  }))
}

# A row of weights on the covariates for each comparison, with its name.
comparisons_of <- function(model) {
  table <- level_pairs(model$frame)
  pairs <- lapply(unique(table$label), function(label) {
    levels <- stats::setNames(nm = levels(model$frame[[label]]))
    means <- do.call(rbind, lapply(levels, covariates_at_level, model = model, label = label))
    own <- table[table$label == label, ]
    `rownames<-`(means[own$first, , drop = FALSE] - means[own$second, , drop = FALSE], own$contrast)
  })
  pairs <- do.call(rbind, pairs)
  n <- length(model$bases)
  if (model$timed) {
    return(rbind(average = 1 * (seq_len(n) == 1), if (!is.null(pairs)) cbind(0, pairs)))
  }
  pairs %||% `rownames<-`(diag(n), names(model$bases))
}

# The `matrix` of contrasts on the design's coefficients, and the `rows` that describe it. The
# change from a time to itself is `void`.
wanted_contrasts <- function(effects, time, baseline) {
  weights <- effects$comparisons
  varies <- vapply(effects$bases, function(basis) basis$size > 1, NA)
  if (!is.null(baseline)) {
    weights <- weights[abs(weights) %*% varies > 1e-12, , drop = FALSE]
    if (nrow(weights) == 0) {
      fail("argument", "No effect changes over time, so there is none since `baseline`.")
    }
  }
  at <- function(own, time) {
    curve_contrasts(effects$owns, effects$bases, own, curve_time(effects$data, time))
  }
  matrices <- lapply(seq_len(nrow(weights)), function(k) {
    now <- at(weights[k, ], time)
    if (is.null(baseline)) {
      return(now)
    }
    then <- at(weights[k, ], baseline)
    (now - by_column(then, now)) * (rowSums(abs(now)) > 0) * any(then != 0)
  })
  rows <- data.frame(contrast = rep(rownames(weights), each = length(time)), time = time)
  rows$void <- rows$time %in% baseline
  list(matrix = do.call(rbind, matrices), rows = rows)
}

# Matrices of factors by contrasts.
factor_contrasts <- function(effects, contrasts) {
  results <- lapply(effects$regressions, estimate_contrasts, contrasts)
  part <- function(of) do.call(rbind, lapply(results, of))
  list(
    estimate = part(function(x) x$estimate), df = part(function(x) x$df),
    se = part(function(x) sqrt(rowSums(x$influence^2)) + 0 * x$estimate)
  )
}
