plot_scores <- function(fit, factors = NULL, colour_by = NULL, components = NULL, ellipses = FALSE,
                        factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  colours <- subject_colours(fit$data, colour_by)
  check_flag(ellipses, "ellipses")
  if (length(q) == 0) {
    return(empty_plot())
  }
  if (is.null(components)) components <- leading_components(fit, q)
  if (!length(components) %in% 1:2) fail("argument", "`components` must be one or two positions.")
  l <- positions_of(components, component_labels(fit$L), "components")
  table <- do.call(rbind, lapply(q, function(one) {
    scores <- fit$list_Zeta_hat[[one]]
    data.frame(
      factor = factor_labels(one)[one],
      q = one, i = seq_along(colours), colour = colours, first = scores[, l[1]],
      second = scores[, l[length(l)]], row.names = NULL
    )
  }))
  table$factor <- in_order(table$factor)
  table$covariance <- Map(function(q, i) fit$list_Cov_zeta_hat[[q]][[i]][l, l], table$q, table$i)
  size <- (if (length(colours) > 150) 1 else 1.7) * if (length(q) > 6) 0.5 else 1
  plot <- if (length(l) == 2) {
    score_plane(table, l, ellipses, size)
  } else {
    score_strip(table, l, colour_by, ellipses, size)
  }
  plot + subject_colour_scale(colours, colour_by)
}

score_title <- function(l) paste("Score on component", l)

score_plane <- function(table, l, ellipses, size) {
  outlines <- if (ellipses) {
    n_points <- 40
    points <- Map(function(first, second, covariance) {
      score_ellipse(c(first, second), covariance, n_points = n_points)
    }, table$first, table$second, table$covariance)
    rings <- table[rep(seq_len(nrow(table)), each = n_points), c("factor", "i", "colour")]
    rings[c("first", "second")] <- do.call(rbind, points)
    ggplot2::geom_path(
      ggplot2::aes(group = .data$i), rings, alpha = max(0.1, min(0.5, 15 / max(table$i))),
      linewidth = 0.3
    )
  }
  new_plot(table, ggplot2::aes(.data$first, .data$second, colour = .data$colour)) +
    zero_line() +
    ggplot2::geom_vline(xintercept = 0, colour = "grey70") +
    outlines +
    ggplot2::geom_point(size = size) +
    factor_panels("free", nlevels(table$factor)) +
    thin_x_labels() +
    ggplot2::labs(x = score_title(l[1]), y = score_title(l[2]))
}

# One score against the annotation, or against its own rank if there is none.
score_strip <- function(table, l, colour_by, intervals, size) {
  grouped <- !is.null(colour_by) && !is.numeric(table$colour)
  table$x <- if (is.null(colour_by)) stats::ave(table$first, table$q, FUN = rank) else table$colour
  table$half_width <- band_half_width(pmax(unlist(table$covariance), 0))
  n_unplaced <- length(unique(table$i[is.na(table$x) & !grouped]))
  table <- table[grouped | !is.na(table$x), ]
  stacked <- grouped || length(unique(table$x)) <= min(10, max(table$i) / 3)
  step <- if (grouped) 1 else ggplot2::resolution(table$x, zero = FALSE)
  position <- if (stacked) ggplot2::position_jitter(0.22 * step, 0, seed = 1) else "identity"
  boxes <- ggplot2::geom_boxplot(
    ggplot2::aes(group = .data$x), colour = "grey55", fill = NA, outlier.shape = NA
  )
  range <- ggplot2::aes(
    ymin = .data$first - .data$half_width, ymax = .data$first + .data$half_width
  )
  new_plot(table, ggplot2::aes(.data$x, .data$first, colour = .data$colour)) +
    zero_line() +
    (if (stacked) boxes) +
    (if (intervals) ggplot2::geom_linerange(range, position = position, alpha = 0.4)) +
    ggplot2::geom_point(position = position, size = size, alpha = 0.85) +
    factor_panels("free_y", nlevels(table$factor)) +
    ggplot2::labs(
      x = if (is.null(colour_by)) "Subjects, by rank" else colour_by, y = score_title(l),
      caption = if (n_unplaced > 0) paste(counted(n_unplaced, "subject"), "without", colour_by)
    ) +
    ggplot2::theme(legend.position = "none") +
    if (grouped) {
      ggplot2::scale_x_discrete(
        labels = function(x) shorten(x, 14), guide = ggplot2::guide_axis(angle = 30)
      )
    }
}
