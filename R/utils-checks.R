# Argument checks.

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

check_count <- function(x, name, least = 1, most = .Machine$integer.max) {
  if (!is_number(x) || x != round(x) || x < least) {
    fail("argument", "`", name, "` must be one whole number, at least ", least, ".")
  }
  if (x > most) {
    fail("limit", "`", name, "` is ", big_number(x), ", above the limit of ", big_number(most), ".")
  }
}

check_between <- function(x, name, lower = 0, upper = 1) {
  if (!is_number(x) || x < lower || x > upper) {
    range <- if (is.finite(upper)) paste("from", lower, "to", upper) else paste("at least", lower)
    fail("argument", "`", name, "` must be one finite number, ", range, ".")
  }
}

check_level <- function(level) {
  if (!is_number(level) || level <= 0 || level >= 1) {
    fail("argument", "`level` must be one number between 0 and 1.")
  }
}

check_positive <- function(x, name, lengths = 1) {
  if (!is.numeric(x) || !length(x) %in% lengths || !all(is.finite(x) & x > 0)) {
    fail(
      "argument",
      "`", name, "` must be finite and positive, of length ",
      paste(unique(lengths), collapse = " or "), "."
    )
  }
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) fail("argument", "`", name, "` must be TRUE or FALSE.")
}

# match.arg(), with an error that names the argument.
one_of <- function(x, choices, name) {
  refuse <- function(...) {
    fail("argument", "`", name, "` must be one of ", listed(choices, Inf), ".")
  }
  if (is.null(x)) refuse() else tryCatch(match.arg(x, choices), error = refuse)
}

check_no_dots <- function(...) {
  if (...length() > 0) {
    given <- setdiff(names(substitute(list(...))), "")
    fail("argument", "Unknown argument", if (length(given) > 0) paste0(": ", listed(given)), ".")
  }
}

# The positions among `available` of a choice made by name or by position.
positions_of <- function(chosen, available, name) {
  if (is.factor(chosen)) chosen <- as.character(chosen)
  if (!is.character(chosen) && !is.numeric(chosen)) {
    fail("argument", "`", name, "` must hold names or positions.")
  }
  positions <- if (is.numeric(chosen)) {
    match(chosen, seq_along(available))
  } else {
    match_ids(chosen, available, name)
  }
  if (anyNA(positions)) {
    fail(
      "argument",
      "`", name, "` has ", listed(chosen[is.na(positions)]), ", which is not among ",
      if (length(available) > 0) listed(available, 5) else "those there are", "."
    )
  }
  positions
}

position_of <- function(chosen, available, name) {
  if (length(chosen) != 1) fail("argument", "`", name, "` must be one name or position.")
  positions_of(chosen, available, name)
}

check_memory <- function(n_doubles, what) {
  limit <- getOption("bayesSYNC.max_gb", 8)
  needed <- n_doubles * 8 / 1e9
  if (n_doubles > memory_limit()) {
    fail(
      "limit",
      what, " would need ", big_number(signif(needed, 3)), " GB, above the limit of ", limit,
      " GB. Ask for less, or raise the limit with options(bayesSYNC.max_gb = )."
    )
  }
}

# In doubles.
memory_limit <- function() getOption("bayesSYNC.max_gb", 8) * 1e9 / 8
