# The course of factors and variables in each group.

# A label at each visit in use, as groups. Numbers with many values are cut into thirds.
visit_groups <- function(data, colour_by) {
  labels <- row_annotations(data)
  if (length(colour_by) != 1) fail("argument", "`colour_by` must name one annotation.")
  label <- labels[[annotation_positions(colour_by, names(labels), "colour_by")]]
  as_groups(not_survival(label, colour_by)[data$used])
}

as_groups <- function(x) {
  if (!is_quantity(x) || length(unique(x)) <= 6) {
    return(factor(x, ordered = is.ordered(x) || (is_quantity(x) && length(unique(x)) > 2)))
  }
  breaks <- unique(stats::quantile(as.double(x), 0:3 / 3, na.rm = TRUE))
  cut(as.double(x), breaks, include.lowest = TRUE, ordered_result = TRUE)
}

# The groups to draw; without a label, one.
plotted_groups <- function(fit, colour_by) {
  if (is.null(colour_by)) {
    return(factor(rep("all", sum(fit$data$used))))
  }
  group <- droplevels(visit_groups(fit$data, colour_by))
  check_count(nlevels(group), "groups in `colour_by`", most = 20)
  warn_if_hidden(group, colour_by, fit)
  group
}

# What a plot's responses need of a model: every visit, less the effects of `adjust`.
every_visit <- function(fit) list(rows = seq_len(sum(fit$data$used)), shrunken = TRUE)

# The factors q, named, from where the average subject starts.
course_responses <- function(fit, q) {
  values <- factor_responses(fit, q, every_visit(fit))
  time <- fit$data$time[fit$data$used]
  gaps <- (factor_courses(fit, q) - values)[time <= stats::quantile(time, 0.1), , drop = FALSE]
  `colnames<-`(values + by_column(zero_unknown(colMeans(gaps, na.rm = TRUE)), values), names(q))
}

# Each named column's mean course in each `group`, which is a factor over the `visits`.
group_curves <- function(visits, values, group, time, level) {
  visits <- label_visits(visits, group)
  model <- new_model(visits)
  regression <- regress(model, values[visits$rows, , drop = FALSE])
  wanted <- wanted_contrasts(model, within_groups(list(everyone), model, "label"), time)
  found <- lapply(estimate_contrasts(model, regression, wanted)[c("estimate", "se", "df")], t)
  places <- expand.grid(
    time = time, group = sort(unique(group)), panel = in_order(colnames(values))
  )
  data.frame(places, with_band(found$estimate, found$se, found$df, level))
}

curves_over_points <- function(visits, values, group, colour_by, level, titles) {
  data <- visits$outline
  grid <- sort(unique(c(time_grid(data, 41), telling_times(data, visits$clock))))
  curves <- group_curves(visits, values, group, grid, level)
  curves$time <- axis_time(curves$time, data)
  # A band that few subjects hold up is cut off, so that it does not flatten its panel.
  ends <- apply(values, 2, function(x) grDevices::extendrange(x, f = 0.25))[, curves$panel]
  curves$lwr <- pmax(curves$lwr, pmin(ends[1, ], curves$estimate))
  curves$upr <- pmin(curves$upr, pmax(ends[2, ], curves$estimate))
  curves$factor <- curves$panel
  points <- data.frame(
    factor = in_order(rep(colnames(values), each = length(group))),
    time = axis_time(visits$clock, data), estimate = c(values), group = group
  )
  mapping <- ggplot2::aes(.data$time, .data$estimate, colour = .data$group, fill = .data$group)
  new_plot(curves, mapping) +
    ggplot2::geom_point(
      data = points, size = if (ncol(values) > 4) 0.35 else 0.7,
      alpha = min(0.5, 200 / length(group)), na.rm = TRUE
    ) +
    band_layer(alpha = 0.2) +
    ggplot2::geom_line(linewidth = 0.8, na.rm = TRUE) +
    colour_scale(group, colour_by, c("colour", "fill")) +
    factor_panels("free_y", ncol(values), labeller = ggplot2::as_labeller(titles)) +
    time_axis(data) +
    ggplot2::theme(legend.position = if (is.null(colour_by)) "none" else "bottom") +
    ggplot2::labs(x = time_title(data), caption = paste0(
      "Points: visits. Curves: group means with ", 100 * level, "% bands, where the group has data."
    ))
}

plot_groups <- function(fit, colour_by = NULL, factors = NULL, level = 0.95,
                        factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  check_level(level)
  if (length(q) == 0) {
    return(empty_plot())
  }
  curves_over_points(
    study_visits(fit$data), course_responses(fit, q), plotted_groups(fit, colour_by), colour_by,
    level, panel_titles(fit, q)
  ) +
    ggplot2::labs(y = "Factor value")
}

panel_titles <- function(fit, q) {
  titles <- factor_titles(fit, q, 2)
  if (length(q) <= 4) {
    return(titles)
  }
  sub("^Factor_", "", ifelse(nchar(titles) > 27, factor_titles(fit, q, 1), titles))
}

# Each factor's name, with the variables that rise most with it.
factor_titles <- function(fit, q, n) {
  leading <- vapply(q, function(one) {
    loadings <- fit$B_hat[, one]
    top <- utils::head(order(-loadings), n)
    toString(shorten(names(loadings)[top[loadings[top] > 0 & fit$ppi[top, one] >= 0.5]], 18))
  }, "")
  stats::setNames(paste0(names(q), ifelse(nzchar(leading), ": ", ""), leading), names(q))
}

plot_courses <- function(fit, colour_by = NULL, factors = NULL, factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  if (length(q) == 0) empty_plot() else course_map(fit, q, colour_by, factor_titles(fit, q, 3))
}

course_map <- function(fit, q, colour_by, titles) {
  data <- fit$data
  group <- plotted_groups(fit, colour_by)
  values <- course_responses(fit, q)
  times <- telling_times(data)
  table <- group_curves(study_visits(data), values, group, times, 0.95)
  # Colours start from the first time at which most groups have data.
  start <- times[which.max(tapply(!is.na(table$estimate), table$time, mean))]
  first <- table[table$time == start, ]
  origin <- tapply(first$estimate, first$panel, mean, na.rm = TRUE)
  spread <- apply(values, 2, stats::sd, na.rm = TRUE)
  table$change <- c((table$estimate - origin[table$panel]) / spread[table$panel])
  table$time <- factor(table$time, times, time_text(times, data))
  table$panel <- factor(table$panel, rev(names(q)))
  new_plot(table, ggplot2::aes(.data$time, .data$panel, fill = .data$change)) +
    ggplot2::geom_tile() +
    signed_fill("Standard deviations", max(abs(table$change), 1, na.rm = TRUE), n.breaks = 4) +
    (if (!is.null(colour_by)) ggplot2::facet_wrap(ggplot2::vars(.data$group), nrow = 1)) +
    ggplot2::scale_y_discrete(labels = function(x) shorten(titles[x], 52)) +
    ggplot2::coord_cartesian(expand = FALSE) +
    thin_x_labels() +
    ggplot2::theme(
      axis.text.y = ggplot2::element_text(size = min(8, 240 / length(q))),
      axis.text.x = ggplot2::element_text(size = 7), legend.position = "bottom",
      legend.key.height = ggplot2::unit(0.6, "lines"),
      legend.key.width = ggplot2::unit(1.6, "lines"),
      legend.title = ggplot2::element_text(size = 9)
    ) +
    ggplot2::labs(x = time_title(data), y = NULL, caption = paste0(
      "Means, less ", if (!is.null(colour_by)) "the groups' average" else "that", " at ",
      time_phrase(start, data), ".", if (anyNA(table$change)) " Grey: too few data."
    ))
}
