plot_loadings <- function(fit, factors = NULL, variables = NULL, n_top = 50,
                          factor_threshold = 0.5) {
  q <- chosen_factors(fit, factors, factor_threshold)
  check_count(n_top, "n_top")
  if (length(q) == 0) {
    return(empty_plot())
  }
  rows <- unique(
    if (is.null(variables)) leading_variables(fit, q, n_top) else variable_columns(fit, variables)
  )
  loadings <- fit$B_hat[rows, q, drop = FALSE]
  labels <- variable_labels(fit$data, rows)
  table <- data.frame(
    variable = factor(rownames(loadings), rev(rownames(loadings))),
    factor = in_order(rep(names(q), each = nrow(loadings))), loading = c(loadings),
    view = factor(labels[["view"]] %||% "all", view_names(fit$data))
  )
  p <- nrow(fit$B_hat)
  new_plot(table, ggplot2::aes(.data$factor, .data$variable, fill = .data$loading)) +
    ggplot2::geom_tile() +
    signed_fill("Loading", max(abs(loadings), 1e-12)) +
    factor_axis(length(q)) +
    ggplot2::scale_y_discrete(
      labels = stats::setNames(
        shorten(labels[["label"]] %||% labels$variable, 36), rownames(loadings)
      )
    ) +
    ggplot2::coord_cartesian(expand = FALSE) +
    ggplot2::labs(
      y = NULL,
      caption = if (nrow(loadings) < p) paste(nrow(loadings), "of", counted(p, "variable"))
    ) +
    ggplot2::theme(axis.text.y = ggplot2::element_text(size = min(9, 300 / nrow(loadings)))) +
    (if (!is.null(labels[["view"]])) row_panels(ggplot2::vars(.data$view))) +
    (if (nrow(loadings) > 80) hide_y_labels())
}

# In each view, the factors take turns to pick their largest selected loadings. The picks
# are grouped by the factor on which they rank best, and ordered by loading within it.
leading_variables <- function(fit, q, n) {
  loadings <- fit$B_hat[, q, drop = FALSE]
  picks <- lapply(split(seq_len(nrow(loadings)), view_of(fit$data)), function(own) {
    turns <- apply(
      abs(loadings[own, , drop = FALSE]), 2, function(x) own[order(x, decreasing = TRUE)]
    )
    utils::head(unique(c(t(turns))), n)
  })
  rows <- unlist(picks, use.names = FALSE)
  idle <- rowSums(fit$ppi[rows, q, drop = FALSE] >= 0.5) == 0
  rows <- utils::head(rows[order(idle, sequence(lengths(picks)))], n)
  relative <- abs(loadings) / by_column(pmax(apply(abs(loadings), 2, max), 1e-300), loadings)
  home <- max.col(relative[rows, , drop = FALSE], ties.method = "first")
  rows[order(home, -loadings[cbind(rows, home)])]
}

# Each sign gets its share of the `n` places, and at least one if it has a variable.
signed_top <- function(table, n) {
  n_up <- sum(table$loading > 0)
  places <- round(n * n_up / nrow(table))
  if (n > 1) places <- min(max(places, n_up > 0), n - (n_up < nrow(table)))
  table <- table[order(-abs(table$loading)), ]
  up <- table$loading > 0
  table[occurrence(up) <= ifelse(up, places, n - places), ]
}

# Names stand on the empty side of their bars, so that they take no room from the panels.
plot_top_loadings <- function(fit, factors = NULL, n_top = NULL, factor_threshold = 0.5,
                              ppi_threshold = 0.5, fdr = NULL) {
  q <- chosen_factors(fit, factors, factor_threshold)
  if (!is.null(n_top)) check_count(n_top, "n_top")
  selected <- factor_loadings(fit, q, ppi_threshold = ppi_threshold, fdr = fdr)
  selected <- selected[selected$selected, ]
  if (nrow(selected) == 0) {
    return(if (length(q) == 0) empty_plot() else empty_plot("No variable passes the threshold."))
  }
  by_factor <- split(selected, in_order(selected$factor))
  n_columns <- min(3, ceiling(sqrt(length(by_factor))))
  n_rows <- ceiling(length(by_factor) / n_columns)
  table <- do.call(rbind, lapply(by_factor, signed_top, n_top %||% max(3, min(12, 28 %/% n_rows))))
  table$factor <- in_order(table$factor)
  table$half_width <- band_half_width(table$se^2)
  # A variable may stand in several panels, at a different height in each.
  table <- table[order(table$loading), ]
  table$row <- in_order(as.character(seq_len(nrow(table))))
  table$label <- shorten(shown_names(table), c(48, 27, 21)[n_columns])
  titles <- vapply(by_factor, function(own) {
    paste0(
      own$factor[1], ": ", big_number(sum(own$loading > 0)), " up, ",
      big_number(sum(own$loading < 0)), " down"
    )
  }, "")
  reach <- max(abs(table$loading) + table$half_width)
  new_plot(table, ggplot2::aes(.data$loading, .data$row)) +
    ggplot2::geom_col(ggplot2::aes(fill = .data$loading > 0), width = 0.75, show.legend = FALSE) +
    ggplot2::geom_linerange(
      ggplot2::aes(xmin = .data$loading - .data$half_width, xmax = .data$loading + .data$half_width)
    ) +
    ggplot2::geom_text(
      ggplot2::aes(
        -0.03 * reach * sign(.data$loading), label = .data$label,
        hjust = as.double(.data$loading > 0)
      ),
      size = c(3, 2.5, 2.1)[n_columns]
    ) +
    ggplot2::scale_fill_manual(values = c("FALSE" = safe_colours[1], "TRUE" = safe_colours[2])) +
    ggplot2::scale_x_continuous(n.breaks = 4, labels = prettyNum, limits = c(-1, 1) * reach) +
    factor_panels(
      "free_y", length(by_factor), ncol = n_columns, labeller = ggplot2::as_labeller(titles)
    ) +
    hide_y_labels() +
    ggplot2::labs(x = "Largest loadings of each sign, with 95% intervals", y = NULL)
}
