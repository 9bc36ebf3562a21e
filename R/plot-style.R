# What the plots share.

# Okabe and Ito's palette, with the colours that stand out best on white first.
safe_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

most_panels <- 12

new_plot <- function(table, mapping) {
  ggplot2::ggplot(table, mapping) +
    ggplot2::theme_bw() +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(),
      panel.grid.major = ggplot2::element_line(colour = "grey94"),
      strip.background = ggplot2::element_rect(fill = "grey94", colour = NA),
      panel.spacing = ggplot2::unit(0.8, "lines")
    )
}

empty_plot <- function(text = no_factor_text) {
  ggplot2::ggplot() +
    ggplot2::annotate("text", x = 0, y = 0, label = text) +
    ggplot2::theme_void() +
    ggplot2::theme(plot.background = ggplot2::element_rect(fill = "white", colour = NA))
}

zero_line <- function() ggplot2::geom_hline(yintercept = 0, colour = "grey70")

# With many panels, their text shrinks to leave room for the data.
factor_panels <- function(scales, n, ...) {
  list(ggplot2::facet_wrap(ggplot2::vars(.data$factor), scales = scales, ...), if (n > 6) {
    ggplot2::theme(
      strip.text = ggplot2::element_text(size = 7.5, margin = ggplot2::margin(2, 0, 2, 0)),
      axis.text = ggplot2::element_text(size = 7), panel.spacing = ggplot2::unit(0.4, "lines")
    )
  })
}

row_panels <- function(rows) {
  list(
    ggplot2::facet_grid(
      rows, scales = "free_y", space = "free_y",
      labeller = ggplot2::as_labeller(function(x) shorten(x, 16))
    ),
    ggplot2::theme(
      strip.text.y = ggplot2::element_text(angle = 0, hjust = 0),
      panel.spacing = ggplot2::unit(0.2, "lines")
    )
  )
}

# Many factors along an axis go by their numbers.
factor_axis <- function(n, scale = ggplot2::scale_x_discrete) {
  if (n <= 5) {
    return(scale(NULL))
  }
  scale(
    "Factor", labels = function(x) sub("Factor_", "", x),
    guide = ggplot2::guide_axis(n.dodge = 1 + (n > 25))
  )
}

signed_fill <- function(name, reach, ...) {
  ggplot2::scale_fill_gradient2(
    name, low = safe_colours[1], high = safe_colours[2], limits = c(-1, 1) * reach,
    na.value = "grey85", ...
  )
}

# Long names lose their middle, as both ends tend to tell them apart. Those that would then be
# alike lose less.
shorten <- function(x, most) {
  n <- nchar(x)
  head <- ceiling(0.55 * (most - 2))
  short <- paste0(substr(x, 1, head), "..", substring(x, n - (most - 2 - head) + 1))
  short <- ifelse(n > most, short, x)
  distinct <- short[!duplicated(x)]
  alike <- which(short %in% distinct[duplicated(distinct)])
  if (length(alike) > 0) short[alike] <- shorten(x[alike], most + 1)
  short
}

# On two lines at most; a view's name keeps a line to itself.
folded <- function(x, width) {
  in_view <- grepl(":", x, fixed = TRUE) & nchar(x) > width
  parts <- paste0(shorten(sub(":.*", "", x), width), ":\n", shorten(sub("^[^:]*:", "", x), width))
  x <- shorten(x, 2 * width)
  x <- ifelse(nchar(x) > width, paste0(substr(x, 1, width), "\n", substring(x, width + 1)), x)
  ifelse(in_view, parts, x)
}

# A column per subject: the times of their first and last visits.
subject_spans <- function(data) {
  vapply(split(data$time[data$used], data$subject[data$used]), range, c(0, 0))
}

# The stretches at either end of the domain that fewer than five subjects reach, or
# fewer than a tenth of them in a small study.
sparse_stretches <- function(data) {
  spans <- subject_spans(data)
  few <- min(5, ceiling(ncol(spans) / 10))
  ends <- data.frame(
    from = c(data$time_range[1], -sort(-spans[2, ])[few]),
    to = c(sort(spans[1, ])[few], data$time_range[2])
  )
  ends[ends$to - ends$from > 0.03 * diff(data$time_range), ]
}

sparse_shade <- function(data) {
  ends <- lapply(sparse_stretches(data), axis_time, data)
  if (length(ends$from) > 0) {
    ggplot2::annotate(
      "rect", xmin = ends$from, xmax = ends$to, ymin = -Inf, ymax = Inf, fill = "grey50",
      alpha = 0.18
    )
  }
}

sparse_note <- function(data) if (nrow(sparse_stretches(data)) > 0) "Grey: few subjects have data."

# A factor whose levels keep the order in which they come.
in_order <- function(x) factor(x, unique(x))

colour_scale <- function(values, name, aesthetics = "colour") {
  if (is.numeric(values)) {
    return(ggplot2::scale_colour_viridis_c(name = name, end = 0.9, na.value = "grey75"))
  }
  n <- length(unique(values[!is.na(values)]))
  short <- function(x) shorten(x, 20)
  guide <- if (n > 20) "none" else "legend"
  if (is.ordered(values) || n > length(safe_colours)) {
    return(ggplot2::scale_colour_viridis_d(
      name = name, labels = short, end = 0.9, na.value = "grey75", aesthetics = aesthetics,
      guide = guide
    ))
  }
  ggplot2::scale_colour_manual(
    name = name, labels = short, values = safe_colours, na.value = "grey75", aesthetics = aesthetics
  )
}

# An annotation as numbers or groups; without one, a single group.
subject_colours <- function(data, colour_by) {
  if (is.null(colour_by)) {
    return(rep("all", length(data$subjects)))
  }
  if (length(colour_by) != 1) fail("argument", "`colour_by` must name one annotation.")
  values <- data$annotations[[check_annotations(data, colour_by, "colour_by")]]
  if (is_quantity(not_survival(values, colour_by))) as.double(values) else values
}

subject_colour_scale <- function(colours, colour_by) {
  list(colour_scale(colours, colour_by), if (is.null(colour_by)) ggplot2::guides(colour = "none"))
}

# ggplot2 has scales for dates, but not for time differences.
axis_time <- function(time, data) {
  time <- as.double(time)
  if (time_kind(data$time_unit) == "difftime") time else time_as_given(time, data$time_unit)
}

time_title <- function(data) {
  unit <- data$time_unit
  paste0(time_name(data), if (time_kind(unit) == "difftime") paste0(" (", units(unit), ")"))
}

# Times as text, with no more digits than tell them apart.
time_text <- function(time, data) {
  if (!time_kind(data$time_unit) %in% c("number", "difftime")) {
    return(make.unique(format(time_as_given(time, data$time_unit))))
  }
  digits <- Find(function(n) !anyDuplicated(signif(unique(time), n)), 4:15)
  vapply(time, format, "", digits = digits, scientific = 6)
}

# Such as "day 7", or a date.
time_phrase <- function(time, data) {
  unit <- data$time_unit
  name <- switch(time_kind(unit), number = data$time_label, difftime = units(unit))
  name <- sub("^(min|minute|hour|day|week|month|year)s$", "\\1", name, ignore.case = TRUE)
  trimws(paste(name, time_text(time, data)))
}

# Few, short labels, so that those of neighbouring panels do not run together.
time_axis <- function(data) {
  list(thin_x_labels(), if (time_kind(data$time_unit) %in% c("number", "difftime")) {
    ggplot2::scale_x_continuous(n.breaks = 4, labels = function(x) prettyNum(x, digits = 6))
  })
}

plot_grid <- function(fit) time_as_given(time_grid(fit$data, 101), fit$data$time_unit)

hide_y_labels <- function() {
  ggplot2::theme(
    axis.text.y = ggplot2::element_blank(), axis.ticks.y = ggplot2::element_blank(),
    panel.grid.major.y = ggplot2::element_blank()
  )
}

thin_x_labels <- function() ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE))
