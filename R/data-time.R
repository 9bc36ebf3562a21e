# Times are kept as plain numbers beside a `unit`: an empty vector of the class
# that the user gave.

time_unit <- function(time) if (time_kind(time) == "number") numeric() else unname(time[0])

iso_date <- "^([0-9]{4})[-/]([0-9]{1,2})[-/]([0-9]{1,2})"
iso_clock <- paste0(
  "[T ]([0-9]{1,2}:[0-9]{2})(:[0-9]{2}(?:[.][0-9]+)?)?", # hours and minutes; seconds
  " ?(?:Z|UTC|([-+][0-9]{2}):?([0-9]{2})?)?" # the offset's hours; its minutes
)

is_iso_date <- function(x) grepl(paste0(iso_date, "(", iso_clock, ")?$"), x, perl = TRUE)

# Dates, or date-times if any has a clock; NA where the text is neither. A clock
# with no offset is in the zone `tz`.
parse_iso <- function(text, tz = "UTC") {
  text[!is_iso_date(text)] <- NA
  date <- sub(paste0(iso_date, ".*"), "\\1-\\2-\\3", text)
  timed <- grepl(":", text, fixed = TRUE)
  if (!any(timed)) {
    return(as.Date(date, "%Y-%m-%d"))
  }
  part <- function(k) ifelse(timed, sub(paste0("^[^T ]*", iso_clock), k, text, perl = TRUE), "")
  or <- function(x, otherwise) ifelse(nzchar(x), x, otherwise)
  clock <- paste0(date, " ", or(part("\\1"), "00:00"), or(part("\\2"), ":00"))
  time <- as.POSIXct(clock, tz, "%Y-%m-%d %H:%M:%OS")
  zoned <- which(nzchar(part("\\3")) | grepl("(Z|UTC)$", text))
  offset <- paste0(or(part("\\3"), "+00"), or(part("\\4"), "00"))
  time[zoned] <- as.POSIXct(paste(clock, offset)[zoned], "UTC", "%Y-%m-%d %H:%M:%OS %z")
  time
}

# Dates written as 20210125, with a message; NULL for any other times.
compact_dates <- function(time, name) {
  given <- id_labels(unique(time[!is.na(time)]))
  if (length(given) > 0 && all(grepl("^(19|20)[0-9]{6}$", given))) {
    dates <- as.Date(given, "%Y%m%d")
    if (!anyNA(dates)) {
      inform(
        "time", "Read ", given[1], " in ", listed(name), " as ", format(dates[1]), ", and so on."
      )
      dates[match(id_labels(time), given)]
    }
  }
}

# Times from the user, as numbers, dates or time differences.
read_times <- function(time, name, tz = "UTC") {
  time <- decode_column(time, name)
  if (is_text(time) || is.numeric(time)) time <- compact_dates(time, name) %||% time
  if (time_kind(time) != "number" || is.numeric(time) || all(is.na(time))) {
    return(time)
  }
  numbers <- if (is_text(time)) text_as_numbers(time) %||% numbers_among_words(time, name)
  numbers %||% text_as_dates(time, name, tz)
}

text_as_dates <- function(time, name, tz) {
  given <- unique(as.character(time))
  text <- trim_text(given)
  dates <- parse_iso(text, tz)
  if (identical(is.na(dates), is.na(text))) {
    return(dates[match(as.character(time), given)])
  }
  text <- text[!is.na(text) & is.na(dates)]
  at_fault <- c(if (all(is.na(dates))) text[is.na(suppressWarnings(as.numeric(text)))], text)[1]
  fail(
    "time", "Times in `", name, "` must be numbers, dates or time differences, but it holds ",
    class(time)[1], " values such as ", listed(at_fault), ". ",
    if (grepl("^[0-9]+[-/. ][[:alnum:]]+[-/. ][0-9]+", at_fault)) {
      "Only dates such as 2021-01-25 are read from text; convert others with as.Date(x, format)."
    } else {
      "Convert them to numbers, with NA where the time is unknown."
    }
  )
}

time_kind <- function(time) {
  kinds <- c("Date", "POSIXt", "difftime")
  c(kinds[inherits(time, kinds, which = TRUE) > 0], "number")[1]
}

time_as_number <- function(time, name, unit = NULL) {
  time <- read_times(time, name, attr(unit, "tzone")[1] %||% "UTC")
  unit <- unit %||% time_unit(time)
  kind <- time_kind(time)
  # A plain number counts in the unit's own steps, but is no date.
  if (kind != time_kind(unit) && !(kind == "number" && time_kind(unit) == "difftime")) {
    fail(
      "time", "Times in `", name, "` are of type ", kind, ", but the data's are ", time_kind(unit),
      "."
    )
  }
  number <- if (kind == "difftime") as.double(time, units = units(unit)) else as.double(time)
  if (any(is.infinite(number))) fail("time", "A time in `", name, "` is infinite.")
  number
}

# Moves each subject's first visit to time 0, and keeps when it was as
# `time_origin`. Dates become differences in days.
count_from_first_visit <- function(data) {
  given <- time_as_given(data$time, data$time_unit)
  first <- tapply(data$time[data$used], data$subject[data$used], min)
  data$time_origin <- time_as_given(as.vector(first), data$time_unit)
  if (time_kind(given) %in% c("Date", "POSIXt")) data$time_unit <- .difftime(numeric(), "days")
  data$time <- time_from_origin(given, data$subject, data, data$time_label)
  data$time_range <- range(data$time[data$used])
  data
}

# Times as first given, for the subjects at these positions, on the data's scale.
time_from_origin <- function(time, subject, data, name) {
  origin <- data[["time_origin"]]
  if (is.null(origin) || (time_kind(time) == "difftime" && time_kind(origin) != "difftime")) {
    return(time_as_number(time, name, data$time_unit))
  }
  elapsed <- time_as_number(time, name, time_unit(origin)) - as.double(origin)[subject]
  elapsed / if (time_kind(origin) == "POSIXt") 86400 else 1
}

time_name <- function(data) {
  paste0(data$time_label, if (!is.null(data[["time_origin"]])) ", since first visit")
}

in_domain <- function(number, domain) {
  rounding <- 1e-9 * diff(domain)
  number >= domain[1] - rounding & number <= domain[2] + rounding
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
  if (anyNA(number)) fail("time", "A time in `", name, "` is missing.")
  domain <- data$time_range
  outside <- which(!in_domain(number, domain))
  if (length(outside) > 0) {
    fail(
      "time",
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
time_grid <- function(data, n_g, time_g = NULL, name = "time_g") {
  if (!is.null(time_g)) {
    if (length(time_g) == 0) fail("time", "`", name, "` is empty.")
    return(times_in_domain(time_g, data, name))
  }
  check_count(n_g, "n_g", least = 2, most = 1e6)
  seq(data$time_range[1], data$time_range[2], length.out = n_g)
}
