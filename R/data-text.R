# Text as people type it, with blanks and stray spaces.

as_utf8 <- function(x) {
  tryCatch(utf8::as_utf8(x), error = function(error) {
    fail(
      "data", "The text ", listed(utf8::utf8_encode(x[!utf8::utf8_valid(x) %in% c(TRUE, NA)]), 1),
      " is not UTF-8. Read the file again with its encoding, as in ",
      "read.csv(file, fileEncoding = \"CP1252\"), or save it as UTF-8."
    )
  })
}

# With the no-break, thin and zero-width spaces, and the byte-order mark.
any_spaces <- "[\\s\u00a0\u2000-\u200b\u202f\u3000\ufeff]+"

# A blank is missing.
trim_text <- function(x) {
  x <- gsub(paste0("^", any_spaces, "|", any_spaces, "$"), "", as_utf8(x), perl = TRUE)
  replace(x, !nzchar(x), NA)
}

# What is left of a label without its spaces, and with one form for each accented
# or full-width letter. A space between digits stays, as "1 11" is not "11 1".
label_key <- function(x) {
  spaced <- gsub(
    any_spaces, " ", utf8::utf8_normalize(trim_text(x), map_compat = TRUE), perl = TRUE
  )
  gsub("(?<![0-9]) | (?![0-9])", "", spaced, perl = TRUE)
}

is_text <- function(x) is.character(x) || is.factor(x)

# Text or a factor with one spelling for each label: its most common, trimmed.
# `where` says what the labels are, for messages.
clean_labels <- function(x, where) {
  if (!is_text(x) || !is.null(dim(x))) {
    return(x)
  }
  given <- if (is.factor(x)) levels(x) else unique(x)
  code <- if (is.factor(x)) as.integer(x) else match(x, given)
  key <- label_key(given)
  by_use <- order(tabulate(code, length(given)), decreasing = TRUE)
  labels <- trim_text(given)[by_use][match(key, key[by_use])]
  report_labels(given, labels, where)
  if (is.factor(x)) {
    return(factor(labels[code], unique(labels[!is.na(labels)]), ordered = is.ordered(x)))
  }
  labels[code]
}

report_labels <- function(given, labels, where) {
  changed <- which(as_utf8(given) != labels)
  if (length(changed) > 0) {
    inform(
      "labels", "Ignored stray spaces or letter forms in ", where, ": read ",
      listed(given[changed], 3), " as ",
      listed(labels[changed], 3), "."
    )
  }
  distinct <- unique(labels[!is.na(labels)])
  folded <- tolower(distinct)
  twins <- which(folded %in% folded[duplicated(folded)])
  if (length(twins) > 0) {
    warn(
      "labels", "In ", where, ", ", listed(distinct[twins][order(folded[twins])], 6),
      " differ by case alone, and are kept apart. If they are the same, give them one spelling."
    )
  }
}

missing_words <- "^(n[./]?a[.]?|nan|null|missing|#n/a|#(value|div/0|num|ref)!|[-.?\u2013\u2014]+)$"

# The numbers that some text holds, with NA for "n/a" and the like. NULL if it holds anything else.
text_as_numbers <- function(x) {
  given <- unique(as.character(x))
  text <- label_key(given)
  text[grepl(missing_words, text, ignore.case = TRUE)] <- NA
  plain <- grepl("^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]{1,2})?$", text)
  if (any(plain) && all(plain | is.na(text))) as.double(text)[match(as.character(x), given)]
}

# The same, but NULL for codes: padded numbers, or "1.10" beside "1.1".
uncoded_numbers <- function(x) {
  numbers <- text_as_numbers(x)
  distinct <- which(!is.na(numbers) & !duplicated(x))
  if (!any(grepl("^0[0-9]", x[distinct])) && !anyDuplicated(numbers[distinct])) numbers
}

# One "n/a" makes a column of numbers text, and so do some readers. But a few whole numbers may be
# meant as groups, as may a run of them, or the levels of a factor.
label_or_numbers <- function(x, name) {
  numbers <- if (is.character(x) || nlevels(x) > 10) uncoded_numbers(x)
  if (is.null(numbers)) {
    return(x)
  }
  words <- unique(as.character(x[is.na(numbers) & !is.na(x)]))
  if (length(words) == 0 && !(is.character(x) && are_measured(numbers, name))) {
    return(x)
  }
  lacking <- if (length(words) > 0) paste0(", with ", listed(words), " as missing")
  inform("labels", "Read column ", listed(name), " as numbers", lacking, ".")
  numbers
}

# As against numbers that only name groups.
are_measured <- function(numbers, name) {
  distinct <- unique(numbers[!is.na(numbers)])
  grouping <- grepl("id$|plate|batch|cage|site|cent(re|er)|family|run|chip|slide", name, TRUE)
  length(distinct) > 5 && (any(distinct %% 1 > 0) || (any(diff(sort(distinct)) > 1) && !grouping))
}

# Text in which every cell has the same words around one number, as in "day 6" or "6 h": its
# numbers, with a message. Else NULL.
numbers_among_words <- function(x, name) {
  given <- unique(as.character(x))
  text <- tolower(trim_text(given))
  text[grepl(missing_words, text)] <- NA
  # A dash that every cell has is no minus.
  dashed <- all(grepl("[[:alpha:]]-[0-9]", text) | is.na(text))
  pattern <- paste0("^([^0-9]*?)(", if (!dashed) "-?", "[0-9]+(?:[.][0-9]+)?)([^0-9]*)$")
  words <- unique(
    gsub("s\\b|[ _.:+]", "", sub(pattern, "\\1#\\3", text[!is.na(text)], perl = TRUE))
  )
  if (length(words) == 1 && grepl("[[:alpha:]]", words) && grepl("#", words, fixed = TRUE)) {
    numbers <- as.double(sub(pattern, "\\2", text, perl = TRUE))
    last <- which.max(numbers)
    inform(
      "time", "Read ", listed(given[last]), " in ", listed(name), " as ", numbers[last],
      ", and so on."
    )
    numbers[match(as.character(x), given)]
  }
}
