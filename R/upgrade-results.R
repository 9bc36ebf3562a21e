# The upgrades of tests, effects, waves and contrasts. Each drops what it should not have held.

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
  dimnames(effects$responses$values) <- dimnames(effects$members) <- NULL
  effects
}

with_upgraded_model <- function(result) {
  model <- result$model
  attr(model$frame, "terms") <- NULL
  result$data <- model$outline <- upgrade_outline(result$data)
  range <- model$outline$time_range
  model$clock <- signif(range[1] + diff(range) * unpaced(model$time, model$outline[["pace"]]), 14)
  replace(result, "model", list(model))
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
  tests <- with_upgraded_model(tests)
  tests$model$clock <- fit$data$time[fit$data$used][tests$model$rows]
  tests$fit <- NULL
  with_variables(tests, fit)
}

# In format 3, a table had its tests and its matrix of contrasts as a `source`, in place of scores.
upgrade_contrasts <- function(table, version) {
  source <- attr(table, "source")
  if (is.null(source)) {
    return(table)
  }
  fit <- check_fit(source$tests$fit)
  model <- source$tests$model
  constant <- zero_unknown(qr.coef(qr(model$design$matrix), rep(1, length(model$rows))))
  contrasts <- list(matrix = cbind(source$matrix %*% constant, source$matrix))
  model$design <- cbind(1, model$design$matrix)
  model$series <- model$cluster <- model$subject <- match(model$subject, unique(model$subject))
  responses <- variable_responses(fit, fitted_variables(fit), model)
  responses$link <- NULL
  found <- estimate_contrasts(model, responses, contrasts, min(max(model$cluster), most_scores))
  key <- function(rows) paste(rows$contrast, as.double(rows$time))
  k <- match(key(table), key(source$rows))
  variables <- full_names(source$tests$variables)
  at <- (k - 1) * length(variables) + match(full_names(table), variables)
  scores <- new_scores(table, do.call(rbind, found$scores)[at, , drop = FALSE])
  structure(table, source = NULL, scores = scores)
}
