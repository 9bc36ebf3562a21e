# Which variables can be fitted, and on what scale.

# Subject means count as equal when their sd is below this share of the values'.
equal_means <- 1e-3

# A feature of counts needs reads in this many samples.
least_found <- 3

screen_variables <- function(core, bool_scale, n_threads) {
  s <- summarise_variables(core, n_threads)
  reason <- rep(NA_character_, nrow(s))
  # A range within a few rounding errors of the values is no variation.
  reason[s$maximum - s$minimum <= 4 * .Machine$double.eps * abs(s$maximum)] <- "constant"
  reason[s$n == 1] <- "seen once"
  reason[s$n == 0] <- "all missing"
  counts <- which(core$family[core$view + 1] == 1)
  if (length(counts) > 0) {
    n_found <- colSums(core$values > 0, na.rm = TRUE)[counts]
    reason[counts[n_found < least_found & s$n[counts] > 0]] <- "too rare"
  }
  names(reason) <- colnames(core$values)
  fitted <- is.na(reason)
  if (!any(fitted)) {
    fail("data", "Every variable is constant, missing or seen once: nothing to fit.")
  }
  extreme <- fitted & !(is.finite(s$sd) & s$sd > 1e-100 & s$sd < 1e100)
  if (any(extreme)) {
    fail(
      "data",
      "Variable ", listed(names(which(extreme))), " is too large or small to square; rescale it."
    )
  }
  set_aside <- reason[!fitted]
  report_set_aside(set_aside)
  screen <- list(
    fitted = unname(fitted), set_aside = set_aside, n_incomplete = sum(s$n < nrow(core$values)),
    n_changes = s$n - s$repeats - 1, n_observed = s$n
  )
  constant <- which(reason == "constant")
  screen$level <- rep(NA_real_, nrow(s))
  screen$level[constant] <- if (bool_scale) 0 else s$minimum[constant]
  if (bool_scale) {
    equal <- which(s$subject_sd <= equal_means * s$sd)
    scale <- replace(s$subject_sd, equal, s$sd[equal])
    screen$centre <- stats::setNames(s$subject_mean, names(reason))
    screen$scale <- stats::setNames(replace(scale, !fitted, 1), names(reason))
  }
  screen
}

# Most tables of counts have rare features, so those are no cause for a warning.
report_set_aside <- function(reasons) {
  rare <- reasons == "too rare"
  if (any(rare)) {
    inform(
      "set_aside", "Set aside ", counted(sum(rare), "feature"), " found in fewer than ",
      least_found,
      " samples, which is too rare to fit: ", listed(names(which(rare)), 3), "."
    )
  }
  if (!all(rare)) {
    groups <- vapply(split(names(reasons)[!rare], reasons[!rare]), listed, "")
    warn(
      "set_aside", "Set aside ", counted(sum(!rare), "variable"), ": ",
      paste0(groups, " (", names(groups), ")", collapse = "; "), "."
    )
  }
}

# The robust model scales the variables itself. `scaling` is there even if it did not.
# Counts that were set aside have no log rate to predict.
with_core_scaling <- function(screen, scaling, counts) {
  p <- length(screen$fitted)
  screen$scaling <- list(
    centre = replace(screen$centre %||% numeric(p), screen$fitted, scaling[1, ]),
    scale = replace(screen[["scale"]] %||% rep(1, p), screen$fitted, scaling[2, ])
  )
  if (!is.null(screen[["scale"]])) screen[c("centre", "scale")] <- screen$scaling
  screen$level[counts] <- NA
  screen
}

# Gives the variables set aside their places back: no loading, and a mean that is
# flat for a constant and NA for the others.
restore_set_aside <- function(posterior, screen) {
  if (all(screen$fitted)) {
    return(posterior)
  }
  aside <- !screen$fitted
  posterior <- slice_posterior(posterior, "variable", ifelse(aside, NA, cumsum(screen$fitted)))
  posterior <- lapply(posterior, function(field) replace(field, is.na(field), 0))
  posterior$mean_coef[, aside] <- rep(screen$level[aside], each = nrow(posterior$mean_coef))
  posterior
}

# `x` has a column for each of the variables at `columns`.
to_original_scale <- function(fit, x, columns, shift = TRUE) {
  if (is.null(fit$sd_mean_across_subjects)) {
    return(x)
  }
  x <- x * by_column(fit$sd_mean_across_subjects[columns], x)
  if (shift) x + by_column(fit$mean_mean_across_subjects[columns], x) else x
}

# The core's data for the variables that are fitted.
screened_core <- function(core, data, screen, robust, adjustment, pace) {
  if (!all(screen$fitted)) core <- core_data(data, which(screen$fitted), pace = pace)
  core <- with_soft_cells(core, data, data$used, which(screen$fitted))
  if (!robust) {
    core$centre <- screen$centre[screen$fitted]
    core$scale <- screen[["scale"]][screen$fitted]
  }
  if (is.null(adjustment)) {
    return(core)
  }
  with_covariates(core, adjustment$covariates, adjustment, data$used)
}

# Gaussian variables with one value in over 90% of their cells agree by chance in a few
# samples, and that is enough for a factor.
warn_on_rare_variables <- function(fit, screen) {
  data <- fit$data
  rows <- which(data$used)
  # Each other value, and each censored cell, changes the value at most twice.
  n_censored <- if (is.null(data[["censoring"]])) 0 else colSums(is_censored(data, rows))
  steady <- screen$n_changes <= 2 * (screen$n_observed / 10 + n_censored)
  columns <- which(steady & !holds_counts(data) & !holds_binary(data))
  selected <- rowSums(fit$ppi[columns, kept_factors(fit), drop = FALSE] >= 0.5) > 0
  rare <- Filter(x = columns[selected], function(j) {
    values <- data$values[rows, j][!c(is_censored(data, rows, j))]
    isTRUE(mean(values == stats::median(values, na.rm = TRUE), na.rm = TRUE) > 0.9)
  })
  if (length(rare) > 0) {
    warn(
      "measurement", "Factors include ", counted(length(rare), "variable"),
      " that nearly always hold one value: ",
      listed(variable_names(data)[rare], 5),
      ". A few samples decide their loadings. ",
      "Leave them out, or give raw counts with family = \"counts\"."
    )
  }
}
