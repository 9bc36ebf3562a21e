#' @rdname find_waves
#' @param n_top The most members to draw in a wave, evenly from the largest to the smallest.
#' @export
plot.sync_waves <- function(x, n_top = 30, ...) {
  check_no_dots(...)
  check_count(n_top, "n_top")
  if (nrow(upgraded(x)$members) == 0) {
    return(empty_plot(no_wave_text))
  }
  wave <- in_order(x$members$wave)
  rows <- split(seq_along(wave), wave)
  drawn <- unlist(lapply(rows, function(own) own[spaced_out(length(own), n_top)]))
  panels <- function(table) {
    table$factor <- factor(table$wave, levels(wave))
    table$group <- factor(table$group, unique(x$places$group))
    replace(table, "time", list(axis_time(table$time, x$data)))
  }
  members <- panels(data.frame(
    x$places[rep(seq_len(nrow(x$places)), each = length(drawn)), ], wave = wave[drawn],
    member = drawn, estimate = c(x$estimates[drawn, ]), row.names = NULL
  ))
  titles <- vapply(names(rows), FUN.VALUE = "", function(name) {
    leading <- shorten(shown_names(x$members)[utils::head(rows[[name]], 3)], 16)
    paste0(name, " (", big_number(length(rows[[name]])), ")\n", shorten(toString(leading), 30))
  })
  new_plot(panels(x$courses), ggplot2::aes(.data$time, .data$estimate, colour = .data$group)) +
    zero_line() +
    ggplot2::geom_line(
      ggplot2::aes(group = interaction(.data$member, .data$group)),
      members[!is.na(members$estimate), ], alpha = 0.2, linewidth = 0.25
    ) +
    ggplot2::geom_line(linewidth = 1.1) +
    colour_scale(members$group, x[["group_label"]]) +
    factor_panels("free_y", nlevels(wave), labeller = ggplot2::as_labeller(titles)) +
    time_axis(x$data) +
    ggplot2::theme(legend.position = if (is.null(x[["group_label"]])) "none" else "bottom") +
    ggplot2::labs(
      x = time_title(x$data), caption = "Thick: the mean of a wave's members. Thin: some of them.",
      y = c(
        change = "Change since the first visit", departure = "Departure from the groups' mean",
        slope = "Slope"
      )[[x$measure]]
    )
}
