plot_eigenfunctions <- function(fit, factors = NULL, factor_threshold = 0.5, pve_threshold = 0.99) {
  table <- eigenfunctions(fit, factors, factor_threshold, pve_threshold, plot_grid(fit))
  if (nrow(table) == 0) {
    kept <- length(chosen_factors(fit, factors, factor_threshold)) > 0
    return(if (kept) empty_plot("These factors have no smooth part.") else empty_plot())
  }
  table$time <- axis_time(table$time, fit$data)
  table$factor <- in_order(table$factor)
  table$component <- in_order(sub("component_", "", table$component))
  # The shares differ by panel, so each panel has them along its top, in the lines' colours.
  key <- table[!duplicated(table[c("factor", "component")]), ]
  place <- (as.integer(key$component) - 1) / max(nlevels(key$component), 4)
  key$time <- axis_time(fit$data$time_range[1] + place * diff(fit$data$time_range), fit$data)
  key$label <- sprintf("%.0f%%", 100 * key$pve)
  n <- nlevels(table$factor)
  new_plot(table, ggplot2::aes(.data$time, .data$value, colour = .data$component)) +
    sparse_shade(fit$data) +
    zero_line() +
    ggplot2::geom_line(linewidth = 0.8) +
    ggplot2::geom_text(
      ggplot2::aes(y = Inf, label = .data$label), key,
      hjust = 0, vjust = 1.4, size = if (n > 6) 2.3 else 3.2, show.legend = FALSE
    ) +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(c(0.05, 0.2))) +
    colour_scale(table$component, "Component") +
    factor_panels("fixed", n) +
    time_axis(fit$data) +
    ggplot2::labs(
      x = time_title(fit$data), y = "Eigenfunction",
      caption = paste(
        "On top: each component's share of the factor's curves.", sparse_note(fit$data)
      )
    )
}

# The subjects asked for. Else those lowest and highest on factor q's leading components
# or, with no factor, those with the most visits.
shown_subjects <- function(fit, subjects, q, n = 4) {
  if (!is.null(subjects)) {
    return(unique(subject_positions(fit$data, subjects, "subjects")))
  }
  if (length(q) == 0) {
    return(utils::head(order(tabulate(fit$data$subject[fit$data$used]), decreasing = TRUE), n))
  }
  scores <- fit$list_Zeta_hat[[q]]
  l <- leading_components(fit, q)
  extremes <- lapply(l, function(one) rbind(order(scores[, one]), order(-scores[, one])))
  utils::head(unique(c(do.call(rbind, extremes))), n)
}

# Predictions on the plot's grid, with a row per time, subject and column. `followed` marks
# the times from a subject's first visit to their last.
curve_table <- function(fit, subjects, columns, type, interval = "none", level = 0.95) {
  check_level(level)
  data <- fit$data
  grid <- as.double(plot_grid(fit))
  pairs <- list(subject = rep(subjects, each = length(grid)), time = rep(grid, length(subjects)))
  pairs$covariates <- covariates_at(fit, pairs$subject)
  bands <- predict_pairs(fit, fit$posterior, data, pairs, columns, type, interval, level)
  if (is.matrix(bands)) bands <- list(fit = bands, lwr = bands, upr = bands)
  spans <- subject_spans(data)[, pairs$subject]
  step <- diff(grid[1:2]) / 2
  data.frame(
    time = axis_time(pairs$time, data), subject = in_order(subject_names(data)[pairs$subject]),
    column = in_order(rep(names(columns), each = length(pairs$time))), lapply(bands, c),
    followed = pairs$time >= spans[1, ] - step & pairs$time <= spans[2, ] + step
  )
}

# Gaps stay gaps, but ggplot2 fails on a band that is missing throughout.
band_layer <- function(...) {
  drawable <- function(table) {
    curve <- do.call(paste, unname(Filter(is.factor, table)))
    table[curve %in% curve[!is.na(table$lwr)], ]
  }
  ggplot2::geom_ribbon(
    ggplot2::aes(ymin = .data$lwr, ymax = .data$upr), drawable, colour = NA, ..., na.rm = TRUE
  )
}

# The part of each curve that has visits on both sides, to draw over a dotted whole.
followed_line <- function(table, ...) {
  ggplot2::geom_line(
    data = replace(table, "fit", list(ifelse(table$followed, table$fit, NA))), ..., na.rm = TRUE
  )
}

beyond_visits_note <- "Dotted: outside a subject's visits."

plot_factor_trajectories <- function(fit, factors = NULL, subjects = NULL, level = 0.95,
                                     factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  if (length(q) == 0) {
    return(empty_plot())
  }
  table <- do.call(rbind, lapply(seq_along(q), function(k) {
    shown <- shown_subjects(fit, subjects, q[k], if (length(q) > 6) 2 else 4)
    own <- curve_table(fit, shown, q[k], "factor", "credible", level)
    data.frame(
      own, colour = if (is.null(subjects)) factor(as.integer(own$subject)) else own$subject
    )
  }))
  names(table)[names(table) == "column"] <- "factor"
  n <- nlevels(table$colour)
  # Each panel has its own subjects, so it names them along its top.
  key <- table[!duplicated(table[c("factor", "subject")]) & is.null(subjects), ]
  key$time <- axis_time(
    fit$data$time_range[1] + (as.integer(key$colour) - 1) %% 2 / 2 * diff(fit$data$time_range),
    fit$data
  )
  key$label <- shorten(as.character(key$subject), if (length(q) > 4) 11 else 18)
  new_plot(table, ggplot2::aes(.data$time, .data$fit, colour = .data$colour, fill = .data$colour)) +
    zero_line() +
    band_layer(alpha = min(0.18, 1.5 / n)) +
    ggplot2::geom_line(linewidth = 0.4, linetype = 3) +
    followed_line(table, linewidth = if (n > 20) 0.3 else 0.8) +
    ggplot2::geom_text(
      ggplot2::aes(
        y = Inf, label = .data$label, vjust = 1.4 * ceiling(as.integer(.data$colour) / 2)
      ),
      key,
      hjust = 0, size = if (length(q) > 4) 2.2 else 2.8, show.legend = FALSE
    ) +
    ggplot2::scale_y_continuous(
      expand = ggplot2::expansion(c(0.05, if (is.null(subjects)) 0.22 else 0.05))
    ) +
    colour_scale(table$colour, "Subject", c("colour", "fill")) +
    factor_panels("free_y", length(q)) +
    time_axis(fit$data) +
    ggplot2::theme(legend.position = if (is.null(subjects)) "none" else "right") +
    ggplot2::labs(x = time_title(fit$data), y = "Factor value", caption = paste0(
      if (is.null(subjects)) "Each factor's extreme subjects. ", 100 * level, "% credible bands. ",
      beyond_visits_note
    ))
}

cell_kinds <- c(observed = 16, outlier = 4, "under the limit" = 6, "over the limit" = 2)

# The shown cells. An outlier far off the scale is drawn at its panel's edge.
observed_cells <- function(fit, shown, columns, curves) {
  data <- fit$data
  rows <- which(data$used & data$subject %in% shown)
  kind <- array(
    c(1, 3, 4)[as.integer(data[["censoring"]][rows, columns] %||% 0) + 1],
    c(length(rows), length(columns))
  )
  found <- outlying_cells(fit)
  kind[stats::na.omit(cbind(match(found$row, rows), match(found$column, columns)))] <- 2
  cells <- data.frame(
    time = axis_time(data$time[rows], data),
    subject = factor(subject_names(data)[data$subject[rows]], levels(curves$subject)),
    column = factor(rep(names(columns), each = length(rows)), levels(curves$column)),
    fit = c(comparable_values(data, rows, columns), use.names = FALSE),
    kind = factor(c(kind), 1:4, names(cell_kinds))
  )
  cells <- cells[!is.na(cells$fit), ]
  for (k in which(cells$kind == "outlier")) {
    sound <- cells$fit[cells$column == cells$column[k] & cells$kind != "outlier"]
    ends <- range(sound, curves[curves$column == cells$column[k], c("lwr", "upr")])
    cells$fit[k] <- min(max(cells$fit[k], ends[1] - 0.2 * diff(ends)), ends[2] + 0.2 * diff(ends))
  }
  cells
}

plot_trajectories <- function(fit, subjects = NULL, variables = NULL, factors = NULL,
                              interval = "prediction", level = 0.95, factor_threshold = 0.5) {
  q <- utils::head(chosen_factors(fit, factors, factor_threshold), 1)
  interval <- one_of(interval, c("none", "credible", "prediction"), "interval")
  shown <- shown_subjects(fit, subjects, q)
  variables <- variables %||% if (length(q) > 0) {
    top_variables(fit, q, 4)
  } else {
    utils::head(fitted_variables(fit), 4)
  }
  columns <- variable_columns(fit, variables)
  columns <- columns[!duplicated(columns)]
  check_count(length(shown) * length(columns), "subjects times variables", most = 200)
  table <- curve_table(fit, shown, columns, "response", interval, level)
  table$mean <- curve_table(fit, shown, columns, "mean")$fit
  cells <- observed_cells(fit, shown, columns, table)
  levels(table$column) <- levels(cells$column) <- shown_variables(fit$data, columns)
  marked <- any(cells$kind != "observed")
  band <- if (interval != "none") paste0(100 * level, "% ", interval, " band. ")
  new_plot(table, ggplot2::aes(.data$time, .data$fit)) +
    band_layer(fill = safe_colours[1], alpha = 0.18) +
    ggplot2::geom_line(
      ggplot2::aes(y = .data$mean), colour = "grey45", linetype = 2, na.rm = TRUE
    ) +
    ggplot2::geom_line(colour = safe_colours[1], linewidth = 0.5, linetype = 3, na.rm = TRUE) +
    ggplot2::geom_point(
      ggplot2::aes(shape = .data$kind, colour = .data$kind == "outlier"), cells, size = 1.5,
      stroke = 0.8
    ) +
    followed_line(table, colour = safe_colours[1], linewidth = 0.8) +
    ggplot2::scale_shape_manual(
      name = NULL, values = cell_kinds, limits = levels(droplevels(cells$kind))
    ) +
    ggplot2::scale_colour_manual(
      values = c("FALSE" = "black", "TRUE" = safe_colours[2]), guide = "none"
    ) +
    ggplot2::facet_grid(
      ggplot2::vars(.data$column), ggplot2::vars(.data$subject), scales = "free_y",
      labeller = ggplot2::labeller(
        column = function(x) folded(x, 14), subject = function(x) shorten(x, 16)
      )
    ) +
    time_axis(fit$data) +
    ggplot2::theme(
      strip.text.y = ggplot2::element_text(angle = 0, hjust = 0, size = 7.5),
      legend.position = if (marked) "top" else "none"
    ) +
    ggplot2::labs(
      x = time_title(fit$data),
      y = if (any(holds_counts(fit$data)[columns])) "Value, or log rate of a count" else "Value",
      caption = paste0(
        band, "Dashed: population mean. ", beyond_visits_note,
        if (any(cells$kind == "outlier")) "\nOutliers beyond the scale are drawn at its edge."
      )
    )
}
