#' Plot the tests of variables, or contrasts
#'
#' `type = "curves"` draws variables' mean curves in each group, over their values. Counts are
#' shown as log rates, and the effects of `adjust` and outlying values are left out.
#'
#' `type = "volcano"` draws each comparison of [effect_contrasts()] as its estimates against their
#' p-values. Given the tests, it takes the changes since the start if the formula has time, at the
#' time when most variables differ. For other times, plot the contrasts themselves.
#'
#' @param x The result of [test_variables()] or [effect_contrasts()].
#' @param type `"curves"` or `"volcano"`.
#' @param variables Names of variables; by default those with the smallest p-values for `term`.
#' @param term A term of the tests; by default the last.
#' @param colour_by A label in the tests' formula; by default the first that makes groups.
#' @param n_top How many variables to draw, or in a volcano to name.
#' @param ... Must be empty.
#' @return A ggplot2 object.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' tests <- test_variables(fit, ~ group * time)
#' plot(tests, variables = c("variable_1", "variable_2"))
#' plot(effect_contrasts(tests, time = 0.8, baseline = 0.2))
#' @export
plot.sync_variable_tests <- function(x, type = c("curves", "volcano"), variables = NULL,
                                     term = NULL, colour_by = NULL, n_top = 9, ...) {
  check_no_dots(...)
  check_count(n_top, "n_top")
  x <- upgraded(x)
  if (one_of(type, c("curves", "volcano"), "type") == "volcano") {
    return(plot(strongest_contrasts(x), n_top = n_top))
  }
  terms <- x$tested$label
  term <- if (is.null(term)) terms[length(terms)] else one_of(term, terms, "term")
  tests <- x$tests[x$tests$term == term, ]
  shown <- unique(variables %||% utils::head(full_names(tests), n_top))
  check_count(length(shown), "the number of `variables`", most = 36)
  k <- unique(variable_positions(shown, x$variables))
  titles <- function(names) {
    p_adjusted <- tests$p_adjusted[match(names, shown_names(tests, x$variables))]
    paste0(shorten(names, 20), " (", format_p(p_adjusted), ")")
  }
  colour_by <- colour_by %||% first_grouping(x$groups)
  curves_over_points(
    x$model, drawn_values(x, k), tested_groups(x, colour_by), colour_by, x$level, titles
  ) +
    ggplot2::labs(
      y = if (any(x$responses$link$counts[k])) "Value, or log rate of a count" else "Value",
      subtitle = paste("In brackets: the adjusted p-value for", term)
    )
}

# The variables at positions k, named, and less the effects of `adjust`.
drawn_values <- function(tests, k) {
  values <- tested_values(tests, k)
  batches <- tests[["batches"]]
  if (!is.null(batches)) values <- values - batches$covariates %*% batches$coef[, k, drop = FALSE]
  `colnames<-`(values, shown_names(tests$variables)[k])
}

tested_groups <- function(tests, colour_by) {
  if (is.null(colour_by)) {
    return(factor(rep("all", length(tests$model$rows))))
  }
  if (!rlang::is_string(colour_by, c(tests$labels, ""))) {
    fail(
      "argument", "`colour_by` must name a label in ", tests$formula, ", as the tests hold no ",
      "other. Add it to the formula."
    )
  }
  group <- droplevels(tests$groups[[colour_by]])
  check_count(nlevels(group), "groups in `colour_by`", most = 20)
  group
}

# The name of the first of some `groups` that has few enough levels to draw; NULL if none has.
first_grouping <- function(groups) {
  Find(function(label) nlevels(groups[[label]]) %in% 2:7, names(groups))
}

# For each comparison, its rows at the time with the most evidence.
strongest_contrasts <- function(tests) {
  times <- time_as_given(telling_times(tests$data, tests$model$clock), tests$data$time_unit)
  table <- effect_contrasts(tests, times, if (tests$timed) times[1])
  evidence <- stats::ave(zero_unknown(-log(table$p_value)), table$contrast, table$time, FUN = sum)
  best <- stats::ave(
    seq_along(evidence), table$contrast, FUN = function(k) k[which.max(evidence[k])]
  )
  table[table$time == table$time[best], ]
}

#' @rdname plot.sync_variable_tests
#' @export
plot.sync_contrasts <- function(x, n_top = 9, ...) {
  check_no_dots(...)
  check_count(n_top, "n_top")
  table <- as.data.frame(x[which(x$se > 0), ])
  if (nrow(table) == 0) {
    return(empty_plot("Nothing could be compared at these times."))
  }
  table$name <- shorten(table[["factor"]] %||% shown_names(table), 18)
  table$factor <- comparison_names(table)
  n <- nlevels(table$factor)
  table <- table[as.integer(table$factor) <= most_panels, ]
  table <- table[order(table$p_value), ]
  table$evidence <- -log10(pmax(table$p_value, 1e-300))
  table$kind <- ifelse(
    table$p_adjusted >= 0.05, "neither", ifelse(table$estimate > 0, "up", "down")
  )
  opposed <- is_opposed(table)
  named <- table[occurrence(table$factor) <= n_top & table$kind != "neither", ]
  colours <- c(neither = "grey70", up = safe_colours[2], down = safe_colours[1])
  new_plot(table, ggplot2::aes(.data$estimate, .data$evidence)) +
    ggplot2::geom_point(
      ggplot2::aes(colour = .data$kind), size = if (nrow(table) > 500) 0.5 else 1.5, alpha = 0.6
    ) +
    ggplot2::geom_point(data = table[opposed, ], shape = 4, size = 3) +
    ggplot2::geom_text(
      ggplot2::aes(label = .data$name), named, size = 2.6, vjust = -0.5, check_overlap = TRUE
    ) +
    ggplot2::scale_colour_manual(values = colours, guide = "none") +
    ggplot2::scale_x_continuous(expand = ggplot2::expansion(0.1)) +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(c(0.02, 0.1))) +
    factor_panels("free", min(n, most_panels)) +
    ggplot2::labs(
      x = "Estimate", y = "-log10 of the p-value",
      caption = paste0(
        "In colour: an adjusted p-value under 0.05.",
        if (any(opposed)) "\nCrossed: the factor's leading variables go the opposite way."
      ),
      subtitle = if (n > most_panels) paste("The first", most_panels, "of", n, "comparisons")
    )
}
