plot_design <- function(data, colour_by = NULL) {
  colours <- subject_colours(data, colour_by)
  subject <- data$subject[data$used]
  time <- data$time[data$used]
  ranked <- order(colours, tapply(time, subject, min), tapply(time, subject, max))
  names <- subject_names(data)
  table <- data.frame(
    time = axis_time(time, data), subject = factor(names[subject], rev(names[ranked])),
    colour = colours[subject]
  )
  crowded <- length(names) > 40
  new_plot(table, ggplot2::aes(.data$time, .data$subject, colour = .data$colour)) +
    ggplot2::geom_line(
      ggplot2::aes(group = .data$subject),
      data = table[tabulate(subject)[subject] > 1, ], alpha = 0.35, linewidth = 0.3
    ) +
    ggplot2::geom_point(size = max(0.4, min(1.6, 110 / length(names)))) +
    ggplot2::scale_y_discrete(
      labels = function(x) shorten(x, 20), drop = FALSE, expand = ggplot2::expansion(0.01, 0.5)
    ) +
    subject_colour_scale(colours, colour_by) +
    ggplot2::labs(x = time_title(data), y = "Subject", subtitle = describe_data(data)) +
    (if (crowded) hide_y_labels())
}

plot_ppi <- function(fit, factor_threshold = 0.5) {
  kept <- kept_factors(fit, factor_threshold)
  table <- data.frame(factor = in_order(names(fit$factor_ppi)), ppi = fit$factor_ppi)
  fill <- ifelse(seq_len(fit$Q) %in% kept, safe_colours[1], "grey65")
  new_plot(table, ggplot2::aes(.data$factor, .data$ppi)) +
    ggplot2::geom_col(fill = fill, width = 0.65) +
    ggplot2::geom_text(
      ggplot2::aes(label = sprintf("%.2f", .data$ppi)), vjust = -0.5, size = min(3.2, 50 / fit$Q)
    ) +
    ggplot2::geom_hline(yintercept = factor_threshold, linetype = 2) +
    ggplot2::scale_y_continuous(limits = c(0, 1.05), breaks = 0:4 / 4) +
    factor_axis(fit$Q) +
    ggplot2::labs(
      y = "Posterior inclusion probability",
      subtitle = if (length(kept) == 0) no_factor_text
    )
}

own_sources <- c(
  "other factors" = "grey20", baseline = "grey45", drift = "grey62", adjust = "tan",
  noise = "grey85"
)

# Pools the factors that are not kept, or not among the largest, under one source.
with_kept_sources <- function(table, kept) {
  sources <- c(utils::head(names(kept), 20), names(own_sources))
  table$source <- factor(
    replace(table$source, !table$source %in% sources, "other factors"), sources
  )
  table
}

plot_views <- function(fit, factor_threshold = 0.5) {
  table <- with_kept_sources(variance_explained(fit, "view"), kept_factors(fit, factor_threshold))
  table$view <- in_order(table$view)
  table <- stats::aggregate(share ~ view + source, table, sum)
  table$source <- factor(table$source, rev(levels(table$source)))
  # The variables' own terms are large, and would wash the factors out.
  table$shared <- ifelse(table$source %in% names(own_sources), NA_real_, table$share)
  new_plot(table, ggplot2::aes(.data$view, .data$source, fill = .data$shared)) +
    ggplot2::geom_tile(colour = "grey85") +
    ggplot2::geom_text(
      ggplot2::aes(label = percent(.data$share)), size = min(3.2, 70 / nlevels(table$source))
    ) +
    ggplot2::scale_fill_gradient(
      low = "white", high = safe_colours[6], na.value = "grey94", guide = "none"
    ) +
    ggplot2::scale_x_discrete(
      labels = function(x) folded(x, max(6, 64 %/% nlevels(table$view))), position = "top"
    ) +
    ggplot2::coord_cartesian(expand = FALSE) +
    ggplot2::labs(
      x = NULL, y = NULL, caption = "Share of the variance of each view's average variable."
    )
}

plot_correlations <- function(fit, factors = NULL, factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  if (length(q) == 0) {
    return(empty_plot())
  }
  values <- scale(fit$posterior$visit_value[, q, drop = FALSE], scale = FALSE)
  table <- expand.grid(first = in_order(names(q)), second = factor(names(q), rev(names(q))))
  table$correlation <- pmin(c(cosines(values, values)), 1)
  new_plot(table, ggplot2::aes(.data$first, .data$second, fill = .data$correlation)) +
    ggplot2::geom_tile() +
    (if (length(q) <= 15) ggplot2::geom_text(
      ggplot2::aes(label = sprintf("%.2f", .data$correlation)), size = min(3.5, 30 / length(q))
    )) +
    signed_fill("Correlation\nover visits", 1) +
    factor_axis(length(q)) +
    factor_axis(length(q), ggplot2::scale_y_discrete) +
    ggplot2::coord_cartesian(expand = FALSE)
}

plot_variance <- function(fit, variables = NULL, factor_threshold = 0.5) {
  kept <- kept_factors(fit, factor_threshold)
  table <- with_kept_sources(
    variance_explained(fit, if (is.null(variables)) "factor" else "variable"), kept
  )
  plot <- if (is.null(variables)) {
    variance_by_source(table, fit$model)
  } else {
    variance_by_variable(
      table, names(variable_columns(fit, unique(variables))), min(length(kept), 20)
    )
  }
  plot +
    ggplot2::scale_x_continuous(labels = function(share) paste0(100 * share, "%")) +
    ggplot2::labs(
      x = "Share of the variance about the mean curves", y = NULL,
      subtitle = if (length(kept) == 0) no_factor_text
    )
}

variance_by_source <- function(table, model) {
  smooth <- table$smooth_share
  parts <- rbind(
    data.frame(source = table$source, part = "smooth", share = table$share * smooth),
    data.frame(source = table$source, part = "visit noise", share = table$share * (1 - smooth)),
    data.frame(source = table$source, part = "not shared", share = table$share * is.na(smooth))
  )
  parts <- parts[which(parts$share > 0), ]
  totals <- stats::aggregate(share ~ source, table, sum)
  colours <- c(smooth = safe_colours[1], "visit noise" = safe_colours[6], "not shared" = "grey65")
  parts$part <- factor(parts$part, names(colours))
  new_plot(parts, ggplot2::aes(.data$share, .data$source)) +
    ggplot2::geom_col(
      ggplot2::aes(fill = .data$part),
      position = ggplot2::position_stack(reverse = TRUE), width = 0.7,
      show.legend = model != "paper"
    ) +
    ggplot2::geom_text(
      ggplot2::aes(label = percent(.data$share)), totals, hjust = -0.15, size = 3.2
    ) +
    ggplot2::expand_limits(x = 1.1 * max(totals$share)) +
    ggplot2::scale_y_discrete(limits = rev(as.character(totals$source))) +
    ggplot2::scale_fill_manual(name = NULL, values = colours)
}

variance_by_variable <- function(table, names, n_kept) {
  table <- table[full_names(table) %in% names, ]
  if (nrow(table) == 0) fail("argument", "Variable ", listed(names), " was set aside.")
  shown <- shown_names(table)
  table$variable <- factor(shown, unique(shown[order(-match(full_names(table), names))]))
  factor_colours <- if (n_kept < length(safe_colours)) {
    safe_colours
  } else {
    grDevices::hcl.colors(n_kept)
  }
  colours <- c(factor_colours[seq_len(n_kept)], own_sources)
  new_plot(table, ggplot2::aes(.data$share, .data$variable, fill = .data$source)) +
    ggplot2::geom_col(position = ggplot2::position_stack(reverse = TRUE)) +
    ggplot2::scale_fill_manual(
      name = NULL, values = stats::setNames(colours, levels(table$source)),
      limits = levels(droplevels(table$source))
    ) +
    ggplot2::scale_y_discrete(labels = function(x) shorten(x, 30)) +
    (if (length(names) > 60) hide_y_labels())
}

plot_elbo <- function(fit) {
  table <- data.frame(sweep = fit$i_iter - rev(seq_along(fit$elbo)) + 1, elbo = fit$elbo)
  new_plot(table, ggplot2::aes(.data$sweep, .data$elbo)) +
    (if (nrow(table) > 1) ggplot2::geom_line(colour = safe_colours[1])) +
    ggplot2::geom_point(colour = safe_colours[1], size = 1) +
    ggplot2::scale_x_continuous(breaks = function(limits) unique(round(pretty(limits)))) +
    ggplot2::scale_y_continuous(labels = big_number) +
    ggplot2::labs(
      x = "Sweep", y = "ELBO at temperature 1",
      subtitle = ending_words(fit)
    )
}

# `history` has a row per sweep and a column per factor.
plot_ppi_progress <- function(history) {
  table <- data.frame(
    sweep = c(row(history)), factor = in_order(factor_labels(ncol(history))[col(history)]),
    ppi = c(history)
  )
  new_plot(table, ggplot2::aes(.data$sweep, .data$ppi)) +
    ggplot2::geom_line(colour = safe_colours[1], linewidth = 0.8) +
    ggplot2::expand_limits(y = 0:1) +
    factor_panels("fixed", ncol(history)) +
    ggplot2::labs(x = "Sweep", y = "Posterior inclusion probability")
}
