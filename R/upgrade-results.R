# The upgrades of tests, effects and waves. Each drops what it should not have held.

upgrade_outline <- function(outline) {
  outline["time_origin"] <- list(outline[["time_origin"]][0])
  outline
}

upgrade_waves <- function(waves, version) replace(waves, "data", list(upgrade_outline(waves$data)))

upgrade_effects <- function(effects, version) {
  if (version < 4) {
    return(as_regressions(effects))
  }
  effects <- with_upgraded_model(effects)
  effects$regression <- regress(effects$model, unname(effects$responses$values))
  effects$members <- regress(effects$model, unname(effects$members))
  replace(effects, "responses", NULL)
}

# Format 4 has the visits, from which its model is made again. Its tables are kept.
with_upgraded_model <- function(result, clock = NULL) {
  old <- result$model
  kept <- c(
    "frame", "tested", "timed", "rows", "series", "subject", "cluster", "cluster_label", "time",
    "time_label", "between", "hidden", "shrunken"
  )
  visits <- c(old[intersect(kept, names(old))], list(terms = old$terms[-1]))
  attr(visits$frame, "terms") <- NULL
  result$data <- visits$outline <- upgrade_outline(result$data)
  range <- result$data$time_range
  time <- unpaced(old$time, result$data[["pace"]])
  visits$clock <- clock %||% signif(range[1] + diff(range) * time, 12)
  visits$nuisance <- old$design[, -seq_along(old$owner), drop = FALSE]
  replace(result, "model", list(new_model(visits, result[["df"]])))
}

# These held their fit. Format 3 had another model, so it is made again, and its tables are kept.
upgrade_tests <- function(tests, version) {
  fit <- check_fit(tests$fit)
  if (version < 4) {
    formula <- stats::as.formula(tests$formula, globalenv())
    again <- suppressMessages(test_variables(fit, formula, NULL, tests$level, tests$adjust))
    kept <- if (setequal(again$tested$label, tests$tested$label)) c("tests", "sizes")
    return(replace(again, kept, tests[kept]))
  }
  tests <- with_upgraded_model(tests, fit$data$time[fit$data$used][tests$model$rows])
  tests$fit <- NULL
  with_variables(tests, fit)
}
