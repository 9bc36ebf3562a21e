#' Cross-validate by held-out visits
#'
#' Predicts visits that the fit has not seen, for every combination of `model`,
#' `Q` and `L`, and for two baselines: a cubic mean curve per variable, and that
#' curve with a random intercept per subject. The fits run under the current
#' [future::plan()].
#'
#' Each subject's visits are dealt to the folds in time order, starting one fold
#' later for each subject. So every subject keeps a visit for training, subjects
#' seen once are never held out, and nothing is random. Replicates of a visit are held
#' out together. With `adjust`, the baselines get the effects
#' that the fit found.
#'
#' Counts are compared as `log((count + 1/2) / depth)`. A prediction beyond a censored
#' cell's limit has no error.
#'
#' @param data A [sync_data()].
#' @param model,Q,L Values to compare, as in [bayesSYNC()]. `Q` may include `"auto"`. By default it
#'   is `"auto"` for the robust model, and 5 for the paper's.
#' @param folds The number of folds, or a list with each fold's held-out rows of
#'   the data.
#' @param level The nominal coverage of the prediction bands.
#' @param ... Other arguments of [bayesSYNC()], such as `adjust` or `n_cpus`.
#' @return A data frame with a row per model and baseline: `model`, `Q`, `L`,
#'   `mse` (each variable's errors are divided by its standard deviation), `se`
#'   (its standard error over subjects), `coverage`, `n_factors` (the mean number
#'   kept) and `n_cells`. Cells of a variable that a fold sets aside are left out
#'   of every row. It has a [plot()][plot.sync_effects] method.
#' @examples
#' cross_validate(simulate_cohort(seed = 1)$data, Q = 1:2, folds = 3)
#' @export
cross_validate <- function(data, model = "robust", Q = NULL, L = 5, folds = 5, level = 0.95, ...) {
  data <- check_data(data)
  check_design(data)
  check_level(level)
  arguments <- with_start_seed(list(...))
  candidates <- candidate_table(model, Q, L, data, arguments)
  arguments <- with_adjustment(arguments, data)
  folds <- if (is.list(folds)) check_folds(folds, data) else deal_visits(data, folds)
  spread <- summarise_variables(core_data(as_gaussian(data)))$sd
  jobs <- expand.grid(fold = seq_along(folds), candidate = seq_len(nrow(candidates)))
  results <- run_refits(
    lapply(seq_len(nrow(jobs)), function(k) {
      list(
        rows = folds[[jobs$fold[k]]], with_baselines = jobs$candidate[k] == 1,
        arguments = c(candidate_arguments(candidates[jobs$candidate[k], ]), arguments)
      )
    }),
    validate_fold, data, spread, level
  )
  first <- results[jobs$candidate == 1]
  rows <- c(
    lapply(split(results, jobs$candidate), pool_errors, "model"),
    lapply(baseline_names, pool_errors, folds = first)
  )
  labels <- rbind(candidates, data.frame(model = baseline_names, Q = NA, L = NA))
  plottable(data.frame(labels, do.call(rbind, rows), row.names = NULL), "sync_validation")
}

# A row for each combination.
candidate_table <- function(model, Q, L, data, arguments) {
  if (min(lengths(list(model, Q %||% 1, L))) == 0) {
    fail("argument", "`model`, `Q` and `L` each need a value.")
  }
  Q <- unlist(Q)
  auto <- if ("auto" %in% Q) "auto"
  model <- vapply(model, choose_model, "", data, arguments$adjust, auto, USE.NAMES = FALSE)
  for (size in Q) check_factor_count(factor_count(size))
  for (size in L) check_components(size, arguments[["K"]] %||% default_basis_size(data))
  init <- one_of(arguments$init %||% start_names, start_names, "init")
  tables <- lapply(model, function(model) {
    expand.grid(
      L = L, Q = Q %||% default_factor_count(model, init), model = model, stringsAsFactors = FALSE
    )
  })
  unique(do.call(rbind, tables)[3:1])
}

# c(5, "auto") holds its numbers as text.
factor_count <- function(Q) utils::type.convert(Q, as.is = TRUE)

candidate_arguments <- function(row) list(model = row$model, Q = factor_count(row$Q), L = row$L)

# A cluster's samples at one time are held out together, or they would foretell each other. A
# subject who would then lose every visit at once loses none.
deal_visits <- function(data, n_folds) {
  check_count(n_folds, "folds", least = 2)
  rows <- which(data$used)
  cluster <- ranked_clusters(data)[data$subject]
  period <- row_periods(data)
  rows <- rows[order(cluster[rows], period[rows], data$time[rows], method = "radix")]
  visit <- pair_codes(pair_codes(cluster, period)[rows], data$time[rows])
  cluster <- cluster[rows][!duplicated(visit)]
  dealt <- unique(cluster[duplicated(cluster)])
  fold <- ((match(cluster, dealt) + occurrence(cluster)) %% n_folds)[visit]
  fold[stats::ave(fold, data$subject[rows], FUN = function(x) length(unique(x))) == 1] <- NA
  if (all(is.na(fold))) fail("argument", "No subject has two visits, so none can be held out.")
  unname(split(rows, fold))
}

report_split_replicates <- function(folds, data) {
  visit <- visit_codes(data)
  n_split <- sum(vapply(folds, FUN.VALUE = 1, function(rows) {
    sum(visit[rows] %in% visit[setdiff(which(data$used), rows)])
  }))
  if (n_split > 0) {
    inform(
      "replicates", "`folds` leaves a replicate in the training data for ", counted(n_split, "row"),
      ", so the errors are too small for an unseen visit. Hold a visit's rows out together."
    )
  }
}

check_folds <- function(folds, data) {
  if (length(folds) == 0 || any(lengths(folds) == 0)) {
    fail("argument", "Every fold needs a row to hold out.")
  }
  for (rows in folds) {
    if (!is.numeric(rows) || !all(rows %in% which(data$used))) {
      fail("argument", "`folds` must hold positions of rows that are in use.")
    }
    emptied <- setdiff(data$subject[rows], data$subject[setdiff(which(data$used), rows)])
    if (length(emptied) > 0) {
      fail(
        "argument", "A fold holds out every visit of subject ",
        listed(subject_names(data)[emptied]), "."
      )
    }
  }
  report_split_replicates(folds, data)
  folds
}

validate_fold <- function(job, data, spread, level) {
  rows <- job$rows
  training <- keep_rows(data, setdiff(seq_along(data$used), rows))
  fit <- refit(training, job$arguments)
  columns <- fitted_variables(fit)
  subject <- data$subject[rows]
  pairs <- list(
    subject = subject, time = data$time[rows],
    covariates = held_out_covariates(fit, rows)
  )
  band <- predict_pairs(
    fit, fit$posterior, fit$data, pairs, variable_columns(fit, columns), "response", "prediction",
    level
  )
  predictions <- list(model = as_log_counts(band, data, rows, columns, level))
  if (job$with_baselines) {
    effects <- covariate_effects(fit, columns)
    predictions <- c(
      predictions, baseline_predictions(as_gaussian(training), rows, columns, level, effects)
    )
  }
  truth <- comparable_values(data, rows, columns)
  errors <- lapply(predictions, function(prediction) {
    prediction <- lapply(prediction, within_limits, truth, data[["censoring"]][rows, columns])
    squares <- ((prediction$fit - truth) / by_column(spread[columns], truth))^2
    cbind(
      subject = subject, n = rowSums(!is.na(truth)), squares = rowSums(squares, na.rm = TRUE),
      covered = rowSums(truth >= prediction$lwr & truth <= prediction$upr, na.rm = TRUE)
    )
  })
  c(errors, n_factors = length(kept_factors(fit)))
}

# NA for a term at a level that no row in use has.
held_out_covariates <- function(fit, rows) {
  covariates <- fit$adjustment$covariates[rows, , drop = FALSE]
  fitted <- fit$posterior$cells$covariates
  for (k in which(colSums(abs(fitted %||% cbind(1))) < 1e-9)) {
    covariates[abs(covariates[, k]) > 1e-9, fit$adjustment$term == fit$adjustment$term[k]] <- NA
  }
  covariates
}

# What `adjust` adds to these variables at every row of the data; NULL without it.
covariate_effects <- function(fit, columns,
                              covariates = without_nesting(fit[["adjustment"]])$covariates) {
  if (!is.null(covariates)) {
    coef <- fit$posterior$covariate_coef[seq_len(ncol(covariates)), columns, drop = FALSE]
    to_original_scale(fit, covariates %*% coef, columns, shift = FALSE)
  }
}

# The data as the baselines take them.
as_gaussian <- function(data) {
  if (any(holds_counts(data))) data$values <- comparable_values(data)
  without_measurements(data)
}

# From a band for log rates to one for log((count + 1/2) / depth). The count's law is
# taken as the negative binomial with its mean and variance.
as_log_counts <- function(band, data, rows, columns, level) {
  counts <- holds_counts(data)[columns]
  if (!any(counts)) {
    return(band)
  }
  depth <- depth_of(data, rows, columns[counts])
  variance <- ((band$upr - band$fit)[, counts] / band_half_width(1, level))^2
  typical <- depth * exp(band$fit[, counts])
  quantile <- function(p) stats::qnbinom(p, 1 / expm1(variance), mu = typical * exp(variance / 2))
  predicted <- list(typical, quantile((1 - level) / 2), quantile((1 + level) / 2))
  Map(
    band, predicted, f = function(x, count) replace(x, counts[col(x)], log((count + 0.5) / depth))
  )
}

# A prediction beyond a censored cell's limit is right.
within_limits <- function(prediction, truth, censoring) {
  beyond <- which(
    (censoring == censored_below & prediction < truth) |
      (censoring == censored_above & prediction > truth)
  )
  replace(prediction, beyond, truth[beyond])
}

pool_errors <- function(folds, predictor) {
  visits <- do.call(rbind, lapply(folds, `[[`, predictor))
  subjects <- as.data.frame(rowsum(visits[, -1, drop = FALSE], visits[, "subject"]))
  n <- sum(subjects$n)
  mse <- sum(subjects$squares) / n
  data.frame(
    mse = mse, se = sqrt(nrow(subjects)) * stats::sd(subjects$squares - mse * subjects$n) / n,
    coverage = sum(subjects$covered) / n,
    n_factors = if (predictor == "model") mean(vapply(folds, `[[`, 1, "n_factors")) else NA,
    n_cells = n
  )
}
