# Times are kept as plain numbers beside a `unit`: an empty vector of the class
# that the user gave.

time_unit <- function(time) {
  if (inherits(time, "POSIXlt")) time <- as.POSIXct(time)
  if (time_kind(time) == "number") numeric() else unname(time[0])
}

time_kind <- function(time) {
  kinds <- c("Date", "POSIXt", "difftime")
  c(kinds[inherits(time, kinds, which = TRUE) > 0], "number")[1]
}

time_as_number <- function(time, name, unit = time_unit(time)) {
  kind <- time_kind(time)
  if (kind == "number" && !is.numeric(time) && !all(is.na(time))) {
    fail(
      "Times in `", name, "` must be numbers, dates or time differences, but it holds ",
      class(time)[1], " values such as ", listed(as.character(time[!is.na(time)][1])),
      ". Convert them first."
    )
  }
  # A plain number counts in the unit's own steps, but is no date.
  if (kind != time_kind(unit) && !(kind == "number" && time_kind(unit) == "difftime")) {
    fail("Times in `", name, "` are of type ", kind, ", but the data's are ", time_kind(unit), ".")
  }
  number <- if (kind == "difftime") as.double(time, units = units(unit)) else as.double(time)
  if (any(is.infinite(number))) fail("A time in `", name, "` is infinite.")
  number
}

time_as_given <- function(number, unit) {
  attributes(number) <- attributes(unit)
  number
}

format_domain <- function(domain, unit) {
  ends <- time_as_given(domain, unit)
  paste(format(ends[1], digits = 4), "to", format(ends[2], digits = 4))
}

# Times from the user that must lie in the data's domain, as numbers.
times_in_domain <- function(time, data, name) {
  number <- time_as_number(time, name, data$time_unit)
  if (anyNA(number)) fail("A time in `", name, "` is missing.")
  domain <- data$time_range
  rounding <- 1e-9 * diff(domain)
  outside <- which(number < domain[1] - rounding | number > domain[2] + rounding)
  if (length(outside) > 0) {
    fail(
      "`", name, "` has the time ", format(time[outside[1]]), ", outside the time domain of ",
      format_domain(domain, data$time_unit), ". `time_range` in sync_data() sets the domain."
    )
  }
  number
}

unit_time <- function(number, domain) pmin(pmax((number - domain[1]) / diff(domain), 0), 1)

# The domain of times that come in lists.
list_domain <- function(time) {
  time <- time[!is.na(time)]
  if (all(time >= 0 & time <= 1)) c(0, 1) else range(time)
}

# The output grid, as numbers.
time_grid <- function(data, n_g, time_g = NULL) {
  if (!is.null(time_g)) {
    if (length(time_g) == 0) fail("`time_g` is empty.")
    return(times_in_domain(time_g, data, "time_g"))
  }
  check_count(n_g, "n_g", least = 2, most = 1e6)
  seq(data$time_range[1], data$time_range[2], length.out = n_g)
}

is_iso_date <- function(x) grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}", x)
