#' @rdname estimate_time
#' @param x The result.
#' @param ... Not used.
#' @export
plot.sync_clock <- function(x, ...) {
  check_no_dots(...)
  x <- x[!is.na(x$estimate), ]
  if (nrow(x) == 0) {
    return(empty_plot("No sample has an estimate."))
  }
  table <- data.frame(lapply(x[c("time", "estimate", "lwr", "upr")], function(time) {
    if (inherits(time, "difftime")) as.double(time, units(x$estimate)) else time
  }))
  # Samples of one time stand side by side, in the order of their estimates.
  times <- as.double(table$time)
  rank <- stats::ave(as.double(table$estimate), times, FUN = function(own) {
    (rank(own, ties.method = "first") - 0.5) / length(own) - 0.5
  })
  span <- diff(range(as.double(table$lwr), as.double(table$upr)))
  table$place <- table$time + rank * min(0.7 * diff(distinct_times(times)), span / 10)
  new_plot(table, ggplot2::aes(.data$place, .data$estimate)) +
    ggplot2::geom_linerange(
      ggplot2::aes(ymin = .data$lwr, ymax = .data$upr), colour = safe_colours[6],
      alpha = min(0.8, max(0.1, 60 / nrow(x)))
    ) +
    ggplot2::geom_abline(colour = "grey40", linetype = 2) +
    ggplot2::geom_point(colour = safe_colours[1], size = 1) +
    ggplot2::labs(
      x = "Labelled time", y = "Estimated time",
      caption = "Bars: intervals. Dashes: agreement. Samples of one time stand side by side."
    )
}

#' @rdname align_subjects
#' @param x The result.
#' @param ... Not used.
#' @export
plot.sync_alignment <- function(x, ...) {
  check_no_dots(...)
  before <- attr(x, "courses")
  before$shift <- x$shift[match(before$subject, x$subject)]
  before <- before[!is.na(before$shift), ]
  if (inherits(before$time, "difftime")) before$time <- as.double(before$time)
  after <- before
  after$time <- before$time + before$shift
  table <- rbind(before, after)
  table$panel <- gl(2, nrow(before), labels = c("As labelled", "Aligned"))
  new_plot(table, ggplot2::aes(.data$time, .data$reading, colour = .data$shift)) +
    ggplot2::geom_line(ggplot2::aes(group = .data$subject), alpha = 0.7) +
    ggplot2::geom_point(size = 0.7) +
    ggplot2::facet_wrap(~panel) +
    ggplot2::scale_colour_gradient2(low = safe_colours[1], mid = "grey65", high = safe_colours[2]) +
    ggplot2::labs(
      x = "Time", y = "The study's main change (no units)", colour = "Shift",
      caption = "A line per subject, of the sum of variables that changes most over time."
    )
}
