# The report's plots. They show raw values and their plain means, with no model between the data and
# the reader. Base graphics draw them in a tenth of ggplot2's time.

group_colours <- function(group) {
  if (nlevels(group) > 7) grDevices::hcl.colors(nlevels(group)) else safe_colours
}

small_panels <- function(n_rows) {
  graphics::par(
    mfrow = c(n_rows, 3), oma = c(1.1, 0, 0, 0), mar = c(1.2, 2.2, 1.2, 0.5), mgp = c(1, 0.25, 0),
    tcl = -0.2, las = 1, cex = 0.68, bty = "l", fg = "grey55"
  )
}

# A line at the foot of the page: a `note`, and the levels of the `group` in their colours.
draw_key <- function(note, group) {
  shown <- which(tabulate(group, nlevels(group)) > 0)
  label <- attr(group, "label")
  names <- shorten(levels(group)[shown], 18)
  key <- c(note, if (!is.null(label)) c(paste0(shorten(label, 20), ":"), names))
  graphics::par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mar = rep(0, 4), new = TRUE)
  graphics::plot.new()
  widths <- graphics::strwidth(paste0(key, "    "), font = 2)
  graphics::text(
    cumsum(widths) - widths, graphics::grconvertY(0.08, "inches"), key, adj = 0,
    font = 1 + (seq_along(key) > 2), col = c("grey30", "grey30", group_colours(group)[shown])
  )
}

# A panel for each column of `values`, with a row per visit in use. Visits without a `group` are
# left out, and means are taken around the `times`. Columns of `counts` get a log scale.
draw_courses <- function(values, data, group, times = telling_times(data), counts = FALSE) {
  outline <- data_outline(data)
  time <- curve_time(outline, data$time[data$used])
  at <- curve_time(outline, times)
  nearest <- findInterval(time, (at[-1] + at[-length(at)]) / 2)
  colours <- group_colours(group)
  shown <- which(tabulate(group, nlevels(group)) > 0)
  nudge <- 0.025 * (match(as.integer(group), shown) - (length(shown) + 1) / 2) / length(shown)
  dots <- spaced_out(length(time), 1500)
  faint <- grDevices::adjustcolor(colours, min(0.45, 90 / length(dots) + 0.1))[group]
  counts <- rep_len(counts, ncol(values))
  small_panels(ceiling(ncol(values) / 3))
  for (k in seq_len(ncol(values))) {
    y <- replace(values[, k] + counts[k], !is.finite(values[, k]) | is.na(group), NA)
    graphics::plot(
      (time + nudge)[dots], y[dots], log = if (counts[k]) "y" else "", xaxt = "n", yaxt = "n",
      ann = FALSE, xlim = range(time), ylim = range(y, if (all(is.na(y))) 1, na.rm = TRUE),
      pch = 16, cex = 0.6, col = faint[dots]
    )
    ticks <- graphics::axTicks(2)
    graphics::axis(2, ticks, sub("000$", "k", prettyNum(ticks, scientific = 4)), cex.axis = 0.85)
    graphics::axis(1, at, time_text(times, outline), cex.axis = 0.85, padj = -0.4)
    graphics::mtext(shorten(colnames(values)[k], 26), line = 0.2, cex = 0.68, col = "black")
    for (level in shown) {
      own <- as.integer(group) %in% level & !is.na(y)
      sums <- rowsum(cbind(time, y, 1)[own, , drop = FALSE], nearest[own])
      graphics::lines(sums / sums[, 3], type = "o", col = colours[level], lwd = 2, pch = 20)
    }
  }
  draw_key(paste0("x: ", time_title(outline), if (any(counts)) "; counts as reads + 1"), group)
}

# The same for some columns of the data. Counts are scaled to the median depth.
draw_variables <- function(data, columns, group, times = telling_times(data)) {
  values <- data$values[data$used, columns, drop = FALSE]
  colnames(values) <- shown_variables(data, columns)
  counts <- holds_counts(data)[columns]
  for (k in which(counts)) {
    depth <- depth_of(with_tested_depths(data), data$used, columns[k])
    values[, k] <- values[, k] * stats::median(depth, na.rm = TRUE) / depth
  }
  draw_courses(values, data, group, times, counts)
}

# At each visit in use, its group by a label, which may be NULL.
drawn_groups <- function(data, label) {
  group <- if (is.null(label)) factor(rep("all", sum(data$used))) else visit_groups(data, label)
  structure(group, label = label)
}

# Those that a claim is about. For the average subject, they are those of a label with few.
claim_groups <- function(claim) {
  tests <- claim$analysis$tests
  data <- claim$analysis$fit$data
  frame <- tests$model$frame
  comparison <- claim$comparison
  few <- Filter(function(x) is_grouping(x) && length(unique(x)) <= 3, frame)
  label <- utils::head(sub(between_suffix, "", c(comparison$labels, names(few)), fixed = TRUE), 1)
  if (length(label) == 0) {
    return(drawn_groups(data, NULL))
  }
  group <- as_groups(if (is.matrix(frame[[label]])) frame[[label]][, 1] else frame[[label]])
  if (!is.null(comparison[["levels"]])) group[!group %in% comparison$levels] <- NA
  if (!is.na(claim$group)) group[frame[[comparison$by]] != claim$group] <- NA
  structure(group[match(seq_len(sum(data$used)), tests$model$rows)], label = label)
}

draw_evidence <- function(claim) {
  fit <- claim$analysis$fit
  columns <- fitted_variables(fit)[utils::head(claim$quoted, 3)]
  draw_variables(fit$data, columns, claim_groups(claim), claim$times)
}

# A line for each subject, in the order of their groups and last visits.
draw_design <- function(data, group) {
  time <- axis_time(data$time[data$used], data)
  subject <- data$subject[data$used]
  spans <- subject_spans(data)
  place <- order(order(group[match(seq_len(ncol(spans)), subject)], spans[2, ]))
  graphics::par(mar = c(2.8, 1.5, 0.3, 0.5), mgp = c(0.3, 0.4, 0), cex = 0.68, bty = "l")
  graphics::plot(time, place[subject], type = "n", yaxt = "n", xlab = "", ylab = "Subjects")
  graphics::segments(spans[1, ], place, spans[2, ], place, col = "grey85")
  size <- min(1, 60 / length(place) + 0.2)
  graphics::points(time, place[subject], pch = 16, cex = size, col = group_colours(group)[group])
  draw_key(paste("x:", time_title(data)), group)
}
