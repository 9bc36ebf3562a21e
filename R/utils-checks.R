# Argument checks.

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

check_count <- function(x, name, least = 1, most = .Machine$integer.max) {
  if (!is_number(x) || x != round(x) || x < least) {
    fail("`", name, "` must be one whole number, at least ", least, ".")
  }
  if (x > most) {
    fail("`", name, "` is ", big_number(x), ", above the limit of ", big_number(most), ".")
  }
}

check_between <- function(x, name, lower = 0, upper = 1) {
  if (!is_number(x) || x < lower || x > upper) {
    range <- if (is.finite(upper)) paste("from", lower, "to", upper) else paste("at least", lower)
    fail("`", name, "` must be one finite number, ", range, ".")
  }
}

check_level <- function(level) {
  if (!is_number(level) || level <= 0 || level >= 1) {
    fail("`level` must be one number between 0 and 1.")
  }
}

check_positive <- function(x, name, lengths = 1) {
  if (!is.numeric(x) || !length(x) %in% lengths || !all(is.finite(x) & x > 0)) {
    fail(
      "`", name, "` must be finite and positive, of length ",
      paste(unique(lengths), collapse = " or "), "."
    )
  }
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) fail("`", name, "` must be TRUE or FALSE.")
}

# Like match.arg(), but the error names the argument.
one_of <- function(x, choices, name) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  position <- if (is.character(x) && length(x) == 1) pmatch(x, choices) else NA
  if (is.na(position)) fail("`", name, "` must be one of ", listed(choices, Inf), ".")
  choices[position]
}

check_no_dots <- function(...) {
  if (...length() > 0) {
    given <- setdiff(names(substitute(list(...))), "")
    fail("Unknown argument", if (length(given) > 0) paste0(": ", listed(given)), ".")
  }
}

# The positions among `available` of a choice made by name or by position.
positions_of <- function(chosen, available, name) {
  if (is.factor(chosen)) chosen <- as.character(chosen)
  if (!is.character(chosen) && !is.numeric(chosen)) {
    fail("`", name, "` must hold names or positions.")
  }
  positions <- match(chosen, if (is.numeric(chosen)) seq_along(available) else available)
  if (anyNA(positions)) {
    fail(
      "`", name, "` has ", listed(chosen[is.na(positions)]), ", which is not among ",
      if (length(available) > 0) listed(available, 5) else "those there are", "."
    )
  }
  positions
}

position_of <- function(chosen, available, name) {
  if (length(chosen) != 1) fail("`", name, "` must be one name or position.")
  positions_of(chosen, available, name)
}

check_memory <- function(n_doubles, what) {
  limit <- getOption("bayesSYNC.max_gb", 8)
  needed <- n_doubles * 8 / 1e9
  if (needed > limit) {
    fail(
      what, " would need ", big_number(signif(needed, 3)), " GB, above the limit of ", limit,
      " GB. Ask for less, or raise the limit with options(bayesSYNC.max_gb = )."
    )
  }
}
