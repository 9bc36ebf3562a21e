# Visits on days 0, 1, 3, 7, 28 and 180 are spaced by the pace of the biology. A smooth curve
# in clock time would flatten the start, or overshoot in the long gaps. So the robust model works
# in a time of its own, in which the gaps are more alike. A `pace` joins points of [0, 1] in
# `clock` time to those in `model` time by straight lines; NULL leaves time as it is.

# A gap counts as this power of its length.
gap_power <- 0.25

# With at most this many distinct times, the visits follow a schedule.
most_scheduled <- 24

distinct_times <- function(time) {
  time <- sort(time)
  time[c(TRUE, diff(time) > 1e-9)]
}

# `time` holds the visits on [0, 1].
new_pace <- function(time) {
  nodes <- distinct_times(time)
  scheduled <- length(nodes) <= most_scheduled
  if (!scheduled) nodes <- distinct_times(stats::quantile(time, 0:8 / 8, names = FALSE))
  gaps <- diff(nodes)
  # Irregular visits that merely thin out predict best in clock time.
  if (length(gaps) < 2 || max(gaps) < (if (scheduled) 2.5 else 40) * min(gaps) * (1 + 1e-6)) {
    return(NULL)
  }
  ends <- range(nodes)
  model <- ends[1] + diff(ends) * cumsum(c(0, gaps^gap_power)) / sum(gaps^gap_power)
  around <- function(x) c(if (ends[1] > 1e-9) 0, x, if (ends[2] < 1 - 1e-9) 1)
  list(clock = around(nodes), model = around(model))
}

paced <- function(time, pace) {
  if (is.null(pace) || length(time) == 0) {
    return(time)
  }
  pmin(stats::approx(pace$clock, pace$model, time, rule = 2)$y, 1)
}

unpaced <- function(time, pace) {
  paced(time, if (!is.null(pace)) list(clock = pace$model, model = pace$clock))
}

# From times in the data's units to those of a fit's curves.
model_time <- function(fit, time) {
  paced(unit_time(as.double(time), fit$data$time_range), fit$posterior[["pace"]])
}
