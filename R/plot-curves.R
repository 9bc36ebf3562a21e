plot_eigenfunctions <- function(fit, factors = NULL, factor_threshold = 0.5, pve_threshold = 0.99) {
  table <- eigenfunctions(fit, factors, factor_threshold, pve_threshold, plot_grid(fit))
  if (nrow(table) == 0) {
    kept <- length(chosen_factors(fit, factors, factor_threshold)) > 0
    return(if (kept) empty_plot("These factors have no smooth part.") else empty_plot())
  }
  table$time <- axis_time(table$time, fit$data)
  table$factor <- in_order(table$factor)
  table$component <- in_order(sub("component_", "", table$component))
  # The shares differ by panel, so each panel has them as its own key, on top.
  key <- table[!duplicated(table[c("factor", "component")]), ]
  key$time <- axis_time(fit$data$time_range[1], fit$data)
  key$line <- as.integer(key$component)
  key$label <- paste0(key$component, ": ", percent(key$pve))
  headroom <- 0.1 * max(key$line) + 0.1
  new_plot(table, ggplot2::aes(.data$time, .data$value, colour = .data$component)) +
    zero_line() +
    ggplot2::geom_line(linewidth = 0.8) +
    ggplot2::geom_text(
      ggplot2::aes(y = Inf, label = .data$label, vjust = 1.4 * .data$line), key,
      hjust = 0, size = 3.2, show.legend = FALSE
    ) +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(c(0.05, headroom))) +
    colour_scale(table$component, "Component") +
    factor_panels("fixed") +
    time_axis(fit$data) +
    ggplot2::labs(x = time_title(fit$data), y = "Eigenfunction")
}

# The subjects asked for. Else those lowest and highest on the first factor's
# leading components or, with no factor, those with the most visits.
shown_subjects <- function(fit, subjects, q, n = 4) {
  if (!is.null(subjects)) {
    return(unique(subject_positions(fit$data, subjects, "subjects")))
  }
  if (length(q) == 0) {
    return(utils::head(order(tabulate(fit$data$subject[fit$data$used]), decreasing = TRUE), n))
  }
  scores <- fit$list_Zeta_hat[[q[1]]]
  l <- leading_components(fit, q[1])
  extremes <- lapply(l, function(one) rbind(order(scores[, one]), order(-scores[, one])))
  utils::head(unique(c(do.call(rbind, extremes))), n)
}

# Predictions on the plot's grid, with a row per time, subject and column.
curve_table <- function(fit, subjects, ...) {
  grid <- plot_grid(fit)
  subject <- rep(subjects, each = length(grid))
  bands <- predict.bayesSYNC(fit, fit$data$subjects[subject], rep(grid, length(subjects)), ...)
  if (is.matrix(bands)) bands <- list(fit = bands, lwr = bands, upr = bands)
  data.frame(
    time = axis_time(grid, fit$data), subject = in_order(subject_names(fit$data)[subject]),
    column = in_order(rep(colnames(bands$fit), each = length(subject))), lapply(bands, c)
  )
}

band_layer <- function(...) {
  ggplot2::geom_ribbon(
    ggplot2::aes(ymin = .data$lwr, ymax = .data$upr), colour = NA, ..., na.rm = TRUE
  )
}

plot_factor_trajectories <- function(fit, factors = NULL, subjects = NULL, level = 0.95,
                                     factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  if (length(q) == 0) {
    return(empty_plot())
  }
  shown <- shown_subjects(fit, subjects, q)
  table <- curve_table(fit, shown, q, type = "factor", interval = "credible", level = level)
  names(table)[names(table) == "column"] <- "factor"
  new_plot(
    table, ggplot2::aes(.data$time, .data$fit, colour = .data$subject, fill = .data$subject)
  ) +
    zero_line() +
    band_layer(alpha = min(0.18, 1.5 / length(shown))) +
    ggplot2::geom_line(linewidth = if (length(shown) > 20) 0.3 else 0.8) +
    colour_scale(table$subject, "Subject", c("colour", "fill")) +
    factor_panels("free_y") +
    time_axis(fit$data) +
    ggplot2::labs(
      x = time_title(fit$data), y = "Factor value",
      caption = paste0(100 * level, "% credible bands")
    )
}

plot_trajectories <- function(fit, subjects = NULL, variables = NULL, factors = NULL,
                              interval = "prediction", level = 0.95, factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  interval <- one_of(interval, c("none", "credible", "prediction"), "interval")
  data <- fit$data
  shown <- shown_subjects(fit, subjects, q)
  if (is.null(variables)) {
    variables <- if (length(q) > 0) {
      top_variables(fit, q[1], 4)
    } else {
      utils::head(fitted_variables(fit), 4)
    }
  }
  columns <- variable_columns(fit, unique(variables))
  check_count(length(shown) * length(columns), "subjects times variables", most = 200)
  table <- curve_table(fit, shown, columns, interval = interval, level = level)
  table$mean <- curve_table(fit, shown, columns, type = "mean")$fit
  rows <- which(data$used & data$subject %in% shown)
  observed <- data.frame(
    time = axis_time(data$time[rows], data),
    subject = factor(subject_names(data)[data$subject[rows]], levels(table$subject)),
    column = factor(rep(names(columns), each = length(rows)), levels(table$column)),
    fit = c(data$values[rows, columns], use.names = FALSE)
  )
  band <- if (interval != "none") paste0(100 * level, "% ", interval, " band. ")
  new_plot(table, ggplot2::aes(.data$time, .data$fit)) +
    band_layer(fill = safe_colours[1], alpha = 0.18) +
    ggplot2::geom_line(
      ggplot2::aes(y = .data$mean), colour = "grey45", linetype = 2, na.rm = TRUE
    ) +
    ggplot2::geom_line(colour = safe_colours[1], linewidth = 0.8, na.rm = TRUE) +
    ggplot2::geom_point(data = observed[!is.na(observed$fit), ], size = 1.3) +
    ggplot2::facet_grid(
      ggplot2::vars(.data$column), ggplot2::vars(.data$subject), scales = "free_y"
    ) +
    time_axis(fit$data) +
    ggplot2::theme(strip.text.y = ggplot2::element_text(angle = 0, hjust = 0)) +
    ggplot2::labs(
      x = time_title(data), y = "Value",
      caption = paste0("Points: observed. ", band, "Dashed: population mean.")
    )
}
