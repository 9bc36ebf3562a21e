# The small plot beside a finding: raw values and their plain means, with no model between them and
# the reader. Base graphics draw it in a tenth of ggplot2's time.

# At each of the model's visits, the group to draw it in; NA if the claim is not about it.
claim_groups <- function(claim) {
  model <- claim$analysis$tests$model
  comparison <- claim$comparison
  label <- comparison$labels[1]
  if (length(comparison$labels) == 0) {
    few <- vapply(model$frame, function(x) is_grouping(x) && length(unique(x)) <= 3, NA)
    label <- names(which(few))[1]
  }
  label <- sub(between_suffix, "", label, fixed = TRUE)
  x <- if (is.na(label)) rep("all", length(model$rows)) else as.matrix(model$frame[[label]])[, 1]
  group <- if (is.na(label) || is_grouping(model$frame[[label]])) {
    factor(x, levels(factor(model$frame[[label]] %||% x)))
  } else {
    as_groups(x)
  }
  if (!is.null(comparison[["levels"]])) group[!group %in% comparison$levels] <- NA
  if (!is.na(claim$group)) group[model$frame[[comparison$by]] != claim$group] <- NA
  structure(group, label = label)
}

# A column for each of the first quoted variables. Counts are scaled to the median depth.
raw_values <- function(claim, most = 3) {
  tests <- claim$analysis$tests
  data <- tests$fit$data
  rows <- which(data$used)[tests$model$rows]
  columns <- fitted_variables(tests$fit)[utils::head(claim$quoted, most)]
  values <- data$values[rows, columns, drop = FALSE]
  colnames(values) <- utils::head(claim$variables, most)
  if (!claim$counts) {
    return(values)
  }
  depth <- data$depth[rows, view_of(data)[columns[1]]]
  values * stats::median(depth, na.rm = TRUE) / depth
}

draw_evidence <- function(claim) {
  model <- claim$analysis$tests$model
  group <- claim_groups(claim)
  values <- raw_values(claim)
  colours <- if (nlevels(group) > 7) grDevices::hcl.colors(nlevels(group)) else safe_colours
  at <- curve_time(model$outline, claim$times)
  nearest <- findInterval(model$time, (at[-1] + at[-length(at)]) / 2)
  shown <- which(tabulate(group, nlevels(group)) > 0)
  nudge <- 0.025 * (match(as.integer(group), shown) - (length(shown) + 1) / 2) / length(shown)
  graphics::par(
    mfrow = c(1, 3), oma = c(1.1, 0, 0, 0), mar = c(1.2, 2.2, 1.2, 0.5), mgp = c(1, 0.25, 0),
    tcl = -0.2, las = 1, cex = 0.68, bty = "l", fg = "grey55"
  )
  for (k in seq_len(ncol(values))) {
    y <- replace(values[, k] + claim$counts, !is.finite(values[, k]), NA)
    graphics::plot(
      model$time + nudge, y, log = if (claim$counts) "y" else "", xaxt = "n", yaxt = "n",
      ann = FALSE, ylim = range(y[!is.na(group)], na.rm = TRUE), pch = 16, cex = 0.6,
      col = grDevices::adjustcolor(colours[group], min(0.45, 90 / length(y) + 0.1))
    )
    ticks <- graphics::axTicks(2)
    graphics::axis(2, ticks, sub("000$", "k", prettyNum(ticks, scientific = 4)), cex.axis = 0.85)
    graphics::axis(1, at, time_text(claim$times, model$outline), cex.axis = 0.85, padj = -0.4)
    graphics::mtext(shorten(colnames(values)[k], 24), line = 0.2, cex = 0.68, col = "black")
    for (level in shown) {
      own <- as.integer(group) %in% level & !is.na(y)
      sums <- rowsum(cbind(model$time, y, 1)[own, , drop = FALSE], nearest[own])
      graphics::lines(sums / sums[, 3], type = "o", col = colours[level], lwd = 2, pch = 20)
    }
  }
  label <- attr(group, "label")
  key <- c(
    paste0("x: ", time_title(model$outline), if (claim$counts) "; y: reads + 1"),
    if (!is.na(label)) c(paste0(shorten(label, 20), ":"), shorten(levels(group)[shown], 18))
  )
  graphics::par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mar = rep(0, 4), new = TRUE)
  graphics::plot.new()
  widths <- graphics::strwidth(paste0(key, "    "), font = 2)
  graphics::text(
    cumsum(widths) - widths, 0.01, key, adj = 0, font = 1 + (seq_along(key) > 2),
    col = c("grey30", "grey30", colours[shown])
  )
}
