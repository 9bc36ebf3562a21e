#' Plot effects, tests, a diagnosis or a cross-validation
#'
#' Each is a ggplot2 object, like those of [plot.bayesSYNC()].
#'
#' * [factor_effects()]: each term's curve with its band and its test, or with
#'   `variables`, their curves from [variable_effects()].
#' * [test_association()]: for each factor and label, the smallest adjusted p-value.
#' * [test_enrichment()]: the sets that do best on each factor, term or contrast.
#' * [diagnose_factors()]: each factor's replication, its verdict and the reason.
#' * [cross_validate()]: each candidate's error.
#'
#' @param x The result of one of those functions.
#' @param factors,terms,variables Names of those to show. By default, effects show the six
#'   factors with the smallest p-values, and all terms.
#' @param n_top The most sets or labels to show.
#' @param ... Must be empty.
#' @return A ggplot2 object.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' plot(factor_effects(fit, ~group), variables = c("variable_1", "variable_2"))
#' plot(test_association(fit))
#' @export
plot.sync_effects <- function(x, factors = NULL, terms = NULL, variables = NULL, ...) {
  check_no_dots(...)
  x <- upgraded(x)
  if (nrow(x$tests) == 0) {
    return(empty_plot())
  }
  table <- if (is.null(variables)) {
    factor_curves(x, factors)
  } else {
    variable_effects(x, variables, unique(x$curves$time))
  }
  table$panel <- in_order(table[["factor"]] %||% shown_names(table))
  all_terms <- names(x$tested_as)
  terms <- all_terms[positions_of(terms %||% all_terms, all_terms, "terms")]
  table <- table[table$term %in% terms, ]
  table$term <- in_order(table$term)
  table$time <- axis_time(table$time, x$data)
  key <- table[!duplicated(table[c("panel", "term")]) & is.null(variables), ]
  test <- match(
    paste(key$factor, x$tested_as[as.character(key$term)]), paste(x$tests$factor, x$tests$term)
  )
  opposed <- paste(x$tests$factor, x$tests$term) %in% do.call(paste, as.list(x[["opposed"]]))
  key$label <- paste0(
    "adj. p ", format_p(x$tests$p_adjusted[test]), ifelse(opposed[test], " (!)", ""),
    recycle0 = TRUE
  )
  width <- max(8, 72 %/% nlevels(table$panel))
  titles <- function(names, text) ggplot2::as_labeller(stats::setNames(text, names))
  new_plot(table, ggplot2::aes(.data$time, .data$estimate)) +
    zero_line() +
    band_layer(fill = safe_colours[1], alpha = 0.2) +
    ggplot2::geom_line(colour = safe_colours[1], linewidth = 0.8, na.rm = TRUE) +
    ggplot2::geom_text(
      ggplot2::aes(y = Inf, label = .data$label), key, hjust = 0, vjust = 1.4, size = 2.6
    ) +
    # Terms differ in their units, so each has a row with its own scale.
    ggplot2::facet_grid(
      ggplot2::vars(.data$term), ggplot2::vars(.data$panel), scales = "free_y",
      labeller = ggplot2::labeller(
        term = titles(levels(table$term), term_titles(levels(table$term), x$tested_as)),
        panel = titles(levels(table$panel), folded(levels(table$panel), width))
      )
    ) +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(c(0.05, 0.15)), n.breaks = 4) +
    time_axis(x$data) +
    ggplot2::theme(
      strip.text.y = ggplot2::element_text(angle = 0, hjust = 0),
      strip.text = ggplot2::element_text(size = 8), panel.spacing = ggplot2::unit(0.4, "lines")
    ) +
    ggplot2::labs(
      x = time_title(x$data),
      y = paste("Effect on the", if (is.null(variables)) "factor" else "variable"),
      caption = paste0(
        100 * x$level, "% pointwise bands, where the groups compared have data.",
        if (any(opposed[test], na.rm = TRUE)) {
          "\n(!) Where the effect is largest, the factor's leading variables go the opposite way."
        }
      )
    )
}

# A group goes under the name of its label, where model.matrix() runs the two together.
term_titles <- function(columns, tested_as) {
  label <- tested_as[columns]
  group <- substring(columns, nchar(label) + 1)
  split <- startsWith(columns, label) & nzchar(group)
  ifelse(split, paste0(shorten(label, 14), "\n", shorten(group, 14)), folded(columns, 14))
}

factor_curves <- function(effects, factors) {
  available <- unique(effects$curves$factor)
  if (is.numeric(factors)) factors <- paste0("Factor_", factors)
  factors <- factors %||% utils::head(unique(effects$tests$factor), 6)
  shown <- available[positions_of(factors, available, "factors")]
  effects$curves[effects$curves$factor %in% shown, ]
}

format_p <- function(p) formatC(p, digits = 1, format = "g", width = 1)

# Labels such as "Factor_10" in the order of their numbers.
by_number <- function(labels) factor(labels, unique(labels[order(nchar(labels), labels)]))

strength_fill <- function(aesthetics = "fill") {
  ggplot2::scale_fill_gradient(
    name = "-log10 of\nadjusted p", low = "white", high = safe_colours[2], limits = c(0, 10),
    oob = function(x, range) pmin(x, range[2]), breaks = c(0, 5, 10), labels = c("0", "5", "10+"),
    aesthetics = aesthetics, na.value = "grey90"
  )
}

#' @rdname plot.sync_effects
#' @export
plot.sync_association <- function(x, n_top = 20, ...) {
  check_no_dots(...)
  check_count(n_top, "n_top")
  if (nrow(x) == 0) {
    return(empty_plot())
  }
  table <- x[order(x$p_value), ]
  table <- table[!duplicated(table[c("annotation", "factor")]), ]
  shown <- utils::head(unique(table$annotation), n_top)
  n_factors <- length(unique(table$factor))
  best <- utils::head(unique(table$factor), 20)
  table <- table[table$annotation %in% shown & table$factor %in% best, ]
  table$annotation <- factor(table$annotation, rev(shown))
  table$factor <- by_number(table$factor)
  table$label <- ifelse(table$p_adjusted < 0.05, format_p(table$p_adjusted), "")
  new_plot(table, ggplot2::aes(.data$factor, .data$annotation, fill = -log10(.data$p_adjusted))) +
    ggplot2::geom_tile(colour = "grey85") +
    ggplot2::geom_text(
      ggplot2::aes(label = .data$label), size = if (nlevels(table$factor) > 8) 2 else 3,
      na.rm = TRUE
    ) +
    strength_fill() +
    factor_axis(nlevels(table$factor)) +
    ggplot2::scale_y_discrete(labels = function(x) shorten(x, 22)) +
    ggplot2::coord_cartesian(expand = FALSE) +
    ggplot2::labs(
      subtitle = if (n_factors > 20) {
        paste("The 20 of", n_factors, "factors that follow labels most")
      },
      y = NULL, caption = "The smallest over a factor's components, written where it is under 0.05."
    )
}

comparison_names <- function(table) {
  if (!is.null(table[["term"]])) {
    return(factor(table$term))
  }
  group <- if (!is.null(table[["group"]])) paste(" in", table$group)
  names <- paste0(table$contrast, group, ", at ", format(table$time, trim = TRUE))
  factor(names, unique(names[order(table$contrast, table$time)]))
}

slanted_axis <- function() ggplot2::scale_x_discrete(NULL, guide = ggplot2::guide_axis(angle = 40))

#' @rdname plot.sync_effects
#' @export
plot.sync_enrichment <- function(x, n_top = 20, ...) {
  check_no_dots(...)
  check_count(n_top, "n_top")
  table <- x[order(x$p_value), ]
  table <- table[which(table$p_adjusted < 0.05), ]
  if (nrow(table) == 0) {
    return(
      if (nrow(x) == 0) empty_plot() else empty_plot("No set has an adjusted p-value under 0.05.")
    )
  }
  of_factors <- !is.null(table[["factor"]])
  units <- table[["factor"]] %||% table[["wave"]]
  table$factor <- if (is.null(units)) comparison_names(table) else by_number(units)
  table$n_overlap <- table[["n_overlap"]] %||% table$n_matched
  shown <- utils::head(unique(table$set[order(occurrence(table$factor))]), n_top)
  table <- table[table$set %in% shown, ]
  table$factor <- droplevels(table$factor)
  best <- table[!duplicated(table$set), ]
  table$set <- factor(table$set, rev(best$set[order(best$factor)]))
  about <- best[["description"]] %||% character(nrow(best)) # which may be only a link
  titles <- stats::setNames(paste(best$set, ifelse(grepl("^[^:]*$", about), about, "")), best$set)
  table$direction <- table[["direction"]] %||% "any"
  shapes <- c(up = 24, down = 25, any = 21)
  new_plot(table, ggplot2::aes(.data$factor, .data$set, fill = -log10(.data$p_adjusted))) +
    ggplot2::geom_point(
      ggplot2::aes(size = .data$n_overlap, shape = .data$direction, group = .data$direction),
      position = ggplot2::position_dodge(0.6)
    ) +
    strength_fill() +
    ggplot2::scale_shape_manual(
      name = NULL, values = shapes, limits = intersect(names(shapes), table$direction),
      guide = if (is.null(x[["direction"]])) "none" else "legend"
    ) +
    ggplot2::scale_size_area("Variables", max_size = 5, n.breaks = 3) +
    (if (of_factors) factor_axis(nlevels(table$factor) + 3) else slanted_axis()) +
    ggplot2::scale_y_discrete(labels = function(x) shorten(trimws(titles[x]), 44)) +
    ggplot2::theme(
      axis.text.y = ggplot2::element_text(size = 7.5),
      legend.key.height = ggplot2::unit(0.9, "lines")
    ) +
    ggplot2::labs(
      y = NULL, caption = "The best sets of each, where the adjusted p-value is under 0.05."
    )
}

#' @rdname plot.sync_effects
#' @export
plot.sync_diagnosis <- function(x, ...) {
  check_no_dots(...)
  if (nrow(x) == 0) {
    return(empty_plot())
  }
  table <- data.frame(
    factor = factor(x$factor, rev(x$factor)),
    replication = replace(x$replication, is.na(x$replication), 0),
    verdict = factor(upgraded(x)$verdict, verdicts),
    label = shorten(gsub("(; )?does not replicate.*|^passes.*| \\([^)]*\\)", "", x$reason), 60)
  )
  new_plot(table, ggplot2::aes(.data$replication, .data$factor)) +
    ggplot2::geom_col(ggplot2::aes(fill = .data$verdict), width = 0.7) +
    ggplot2::geom_vline(xintercept = attr(x, "min_replication") %||% 0.7, linetype = 2) +
    ggplot2::geom_text(
      ggplot2::aes(1.03, label = .data$label), hjust = 0, size = min(2.8, 120 / nrow(x))
    ) +
    ggplot2::scale_fill_manual(
      name = NULL, values = stats::setNames(c(safe_colours[1], "grey65", safe_colours[5]), verdicts)
    ) +
    ggplot2::scale_x_continuous(
      breaks = 0:4 / 4, limits = c(0, if (any(nzchar(table$label))) 2 else 1.05), expand = c(0, 0)
    ) +
    ggplot2::theme(
      legend.position = "top", axis.title.x = ggplot2::element_text(hjust = 0),
      panel.grid.major.y = ggplot2::element_blank()
    ) +
    ggplot2::theme(axis.text.y = ggplot2::element_text(size = min(9, 300 / nrow(x)))) +
    ggplot2::labs(x = "Cosine between halves of the subjects", y = NULL)
}

#' @rdname plot.sync_effects
#' @export
plot.sync_validation <- function(x, ...) {
  check_no_dots(...)
  label <- ifelse(is.na(x$Q), x$model, paste0(x$model, ", Q = ", x$Q, ", L = ", x$L))
  table <- data.frame(
    x[c("mse", "se")], label = factor(label, rev(label)), baseline = is.na(x$Q),
    covered = sprintf("%.0f%%", 100 * x$coverage)
  )
  new_plot(table, ggplot2::aes(.data$mse, .data$label, colour = .data$baseline)) +
    ggplot2::geom_pointrange(
      ggplot2::aes(xmin = .data$mse - .data$se, xmax = .data$mse + .data$se), show.legend = FALSE
    ) +
    ggplot2::geom_text(
      ggplot2::aes(Inf, label = .data$covered), hjust = 1.2, size = 3, colour = "grey30"
    ) +
    ggplot2::scale_colour_manual(values = c("FALSE" = safe_colours[1], "TRUE" = "grey55")) +
    ggplot2::scale_x_continuous(expand = ggplot2::expansion(c(0.05, 0.15))) +
    ggplot2::labs(
      x = "Held-out error, with its standard error", y = NULL,
      caption = "At right: the coverage of the prediction bands."
    )
}
