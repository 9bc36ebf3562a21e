#' Summarise a fit
#'
#' `print()` gives a few lines, and `summary()` adds each factor's components and
#' leading variables. Both count what was set aside, and name the factors that fail one
#' of the checks of [diagnose_factors()] that need no refit. If the paper's model leaves
#' residuals strongly correlated within subjects, or one of its factors
#' holds a response that all subjects share, they say so. They print the first 12 factors.
#'
#' @param object,x A fit from [bayesSYNC()].
#' @inheritParams factor_loadings
#' @param n_top The number of variables to name for each factor.
#' @param ... Must be empty for `summary()`.
#' @return A list of class `summary.bayesSYNC`. `factors` is a data frame with a
#'   row per factor kept: its `ppi`, `n_variables`, `n_components`, and its
#'   `share` and `smooth_share` from [variance_explained()]. `top_variables` has
#'   rows of [factor_loadings()], and `glance` is the row of [glance.bayesSYNC()].
#'   `doubts` lists what each factor fails.
#' @examples
#' summary(bayesSYNC(simulate_cohort(seed = 1)$data), fdr = 0.05)
#' @export
summary.bayesSYNC <- function(object, factor_threshold = 0.5, ppi_threshold = 0.5, fdr = NULL,
                              pve_threshold = 0.99, n_top = 6, ...) {
  check_no_dots(...)
  check_count(n_top, "n_top")
  fit <- check_fit(object)
  q <- kept_factors(fit, factor_threshold)
  components <- component_table(fit, NULL, factor_threshold, pve_threshold)
  selected <- selected_variables(fit, ppi_threshold, fdr)
  variance <- variance_explained(fit)
  summary <- list(
    glance = glance.bayesSYNC(fit, factor_threshold),
    factors = data.frame(
      factor = names(q), ppi = unname(fit$factor_ppi[q]),
      n_variables = unname(colSums(selected)[q]),
      n_components = tabulate(components$q, fit$Q)[q], variance[q, c("share", "smooth_share")],
      row.names = NULL
    ),
    components = components[c("factor", "component", "pve")],
    top_variables = top_loadings(fit, q, n_top, ppi_threshold, fdr),
    variance = variance, data = describe_data(fit$data), set_aside = fit$set_aside,
    prior = prior_text(fit), outliers = if (fit$model == "robust") outlier_text(fit),
    adjusted = if (!is.null(fit$arguments$adjust)) adjusted_terms(fit) %||% "nothing",
    ending = ending_text(fit), doubts = stats::setNames(check_factors(fit, q)$doubts, names(q)),
    growth = fit[["growth"]], responding = response_holders(fit, q),
    residual_correlation = if (fit$model == "paper") within_subject_correlation(fit),
    format_version = format_version
  )
  structure(summary, class = "summary.bayesSYNC")
}

# Above this, subject baselines hold a sizeable part of the residual variance.
strong_correlation <- 0.15

most_printed <- 12

print_rest <- function(n, what) {
  if (n > most_printed) writeLines(paste("and", big_number(n - most_printed), "more", what))
}

print_overview <- function(x) {
  g <- x$glance
  plain <- g$model == "paper"
  kept <- paste(
    counted(g$n_factors, "factor"), if (is.null(x[["growth"]])) paste("kept of", g$Q) else "kept"
  )
  writeLines(c(
    paste0("<bayesSYNC> ", if (plain) "paper's" else g$model, " model: ", x$data),
    x$ending,
    x$prior,
    if (!is.null(x$adjusted)) paste("Adjusted for:", x$adjusted),
    x$outliers,
    if (length(x$set_aside) > 0) paste("Set aside:", listed(names(x$set_aside))),
    if (g$n_factors == 0) {
      no_factor_text
    } else {
      kept
    },
    if (!is.null(x[["growth"]])) growth_text(x$growth)
  ))
  if (g$n_factors > 0) {
    f <- x$factors
    table <- data.frame(
      PPI = sprintf("%.2f", f$ppi), variables = f$n_variables, components = f$n_components,
      variance = percent(f$share), smooth = percent(f$smooth_share), row.names = f$factor
    )
    print(utils::head(table[c(rep(TRUE, 4), !plain)], most_printed))
    print_rest(nrow(table), "factors, in summary(fit)$factors")
  }
  rest <- x$variance[-seq_len(g$Q), ]
  writeLines(paste("Other variance:", toString(paste(rest$source, percent(rest$share)))))
  writeLines(strwrap(advice(x), exdent = 2))
}

advice <- function(x) {
  g <- x$glance
  doubts <- Filter(length, x$doubts)
  correlation <- x$residual_correlation
  correlated <- g$model == "paper" && correlation[["estimate"]] > max(
    strong_correlation, 3 * correlation[["se"]]
  )
  c(
    paste0(
      "Caution: ", names(doubts), " ", vapply(doubts, paste, "", collapse = "; "), ".",
      recycle0 = TRUE
    )[seq_len(min(length(doubts), 5))],
    if (length(doubts) > 5) {
      paste(length(doubts) - 5, "more factors raise doubts; see diagnose_factors().")
    },
    if (length(x[["responding"]]) > 0) response_text(x$responding),
    if (correlated) {
      sprintf(
        "Residuals are strongly correlated within subjects (%.2f).", correlation[["estimate"]]
      )
    },
    model_advice(x, correlated || length(doubts) > 0)
  )
}

model_advice <- function(x, doubted) {
  full <- x$glance$n_factors >= 0.9 * x$glance$Q && is.null(x[["growth"]])
  c(
    if (x$glance$model != "robust" && (doubted || full)) {
      "Try model = \"robust\", in which outliers and variables' own drift do not become factors."
    },
    if (full) {
      paste(
        "The factors fill Q, or nearly, so there may be more: try Q = \"auto\".",
        "diagnose_factors() tells which replicate."
      )
    }
  )
}

#' @rdname summary.bayesSYNC
#' @export
print.bayesSYNC <- function(x, ...) {
  print_overview(summary(x))
  invisible(x)
}

#' @export
print.summary.bayesSYNC <- function(x, ...) {
  print_overview(upgraded(x))
  for (label in utils::head(x$factors$factor, most_printed)) {
    shares <- x$components$pve[x$components$factor == label]
    top <- x$top_variables[x$top_variables$factor == label, ]
    loadings <- sprintf("%s (%+.2g)", shown_names(top), top$loading)
    lines <- c(
      paste("Components:", if (length(shares) > 0) toString(percent(shares)) else "none"),
      paste(
        "Top variables:",
        if (nrow(top) > 0) toString(loadings) else "none"
      )
    )
    writeLines(c("", label, strwrap(lines, indent = 2, exdent = 4)))
  }
  print_rest(nrow(x$factors), "factors, in summary(fit)$top_variables")
  invisible(x)
}
