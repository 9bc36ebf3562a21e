plot_loadings <- function(fit, factors = NULL, variables = NULL, n_top = 50,
                          factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  check_count(n_top, "n_top")
  if (length(q) == 0) {
    return(empty_plot())
  }
  rows <- if (is.null(variables)) {
    leading_variables(fit, q, n_top)
  } else {
    variable_columns(fit, variables)
  }
  loadings <- fit$B_hat[unique(rows), q, drop = FALSE]
  table <- data.frame(
    variable = factor(rownames(loadings), rev(rownames(loadings))),
    factor = in_order(rep(names(q), each = nrow(loadings))), loading = c(loadings)
  )
  p <- nrow(fit$B_hat)
  new_plot(table, ggplot2::aes(.data$factor, .data$variable, fill = .data$loading)) +
    ggplot2::geom_raster() +
    ggplot2::scale_fill_gradient2(
      low = safe_colours[1], high = safe_colours[2], limits = c(-1, 1) * max(abs(loadings), 1e-12)
    ) +
    ggplot2::coord_cartesian(expand = FALSE) +
    ggplot2::labs(
      x = NULL, y = NULL, fill = "Loading",
      caption = if (nrow(loadings) < p) paste(nrow(loadings), "of", counted(p, "variable"))
    ) +
    ggplot2::theme(axis.text.y = ggplot2::element_text(size = min(9, 330 / nrow(loadings)))) +
    (if (nrow(loadings) > 80) hide_y_labels())
}

# The factors take turns to pick their largest loadings. The picks are grouped by
# the factor on which they rank best, and ordered by loading within it.
leading_variables <- function(fit, q, n) {
  loadings <- fit$B_hat[, q, drop = FALSE]
  turns <- do.call(rbind, lapply(q, top_variables, fit = fit, n = n))
  rows <- utils::head(unique(c(turns)), n)
  relative <- abs(loadings) / by_column(pmax(apply(abs(loadings), 2, max), 1e-300), loadings)
  home <- max.col(relative[rows, , drop = FALSE], ties.method = "first")
  rows[order(home, -loadings[cbind(rows, home)])]
}

plot_top_loadings <- function(fit, factors = NULL, n_top = 12, factor_threshold = 0.5,
                              ppi_threshold = 0.5, fdr = NULL) {
  q <- chosen_factors(fit, factors, factor_threshold)
  check_count(n_top, "n_top")
  table <- top_loadings(fit, q, n_top, ppi_threshold, fdr)
  if (nrow(table) == 0) {
    return(if (length(q) == 0) empty_plot() else empty_plot("No variable passes the threshold."))
  }
  table$factor <- in_order(table$factor)
  table$half_width <- band_half_width(table$se^2)
  # A variable may stand in several panels, at a different height in each.
  table <- table[order(table$loading), ]
  table$row <- in_order(as.character(seq_len(nrow(table))))
  new_plot(table, ggplot2::aes(.data$loading, .data$row)) +
    ggplot2::geom_col(ggplot2::aes(fill = .data$loading > 0), width = 0.75, show.legend = FALSE) +
    ggplot2::geom_linerange(
      ggplot2::aes(xmin = .data$loading - .data$half_width, xmax = .data$loading + .data$half_width)
    ) +
    ggplot2::scale_fill_manual(values = c("FALSE" = safe_colours[1], "TRUE" = safe_colours[2])) +
    ggplot2::scale_y_discrete(labels = stats::setNames(table$variable, table$row)) +
    ggplot2::scale_x_continuous(n.breaks = 4, labels = prettyNum) +
    factor_panels("free_y") +
    thin_x_labels() +
    ggplot2::labs(x = "Loading, with 95% interval", y = NULL)
}
