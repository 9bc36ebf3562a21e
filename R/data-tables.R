# Each form of table becomes the `samples` of new_sync_data(), with its other
# columns as `extras`.

# What the names of a table's columns say of a file that was read wrongly; NULL if nothing.
header_hint <- function(names) {
  if (length(names) == 1) {
    " Check `sep` in reading it."
  } else if (mean(grepl("^(X([.][0-9]+)?|[.]{3}[0-9]+)$", names)) >= 0.4) {
    " Many columns have no name: if the file has lines above its header, set `skip` in reading it."
  }
}

column_position <- function(columns, column, name) {
  if (!is.character(column) || length(column) != 1) {
    fail("argument", "`", name, "` must be the name of one column.")
  }
  if (sum(names(columns) == column, na.rm = TRUE) > 1) {
    fail("data", "Two columns are named ", listed(column), ".")
  }
  hint <- if (length(columns) > 0) header_hint(names(columns))
  if (length(columns) == 1) {
    fail("data", "The table has one column, ", listed(names(columns)), ".", hint)
  }
  if (!is.null(hint) && is.na(match_ids(column, names(columns)))) {
    fail("argument", "`", name, "` has ", listed(column), ", which is absent.", hint)
  }
  positions_of(column, names(columns), name)
}

# The columns that place each row, and what is left beside them and `taken`.
read_design <- function(columns, subject, time, declared, taken = NULL) {
  design <- c(column_position(columns, subject, "subject"), column_position(columns, time, "time"))
  if (design[1] == design[2]) fail("argument", "`subject` and `time` must be different columns.")
  if (!is.null(declared)) positions_of(declared, names(columns), "annotations")
  c(
    read_places(columns[[design[1]]], columns[[design[2]]], c(subject = subject, time = time)),
    list(extras = decode_columns(columns[-c(design, taken)], "label"))
  )
}

read_places <- function(subject, time, labels) {
  Map(not_survival, list(subject, time), labels[c("subject", "time")])
  subject <- decode_columns(stats::setNames(list(subject), labels[["subject"]]), "id")[[1]]
  check_exact_ids(subject, labels[["subject"]])
  list(subject = subject, time = read_times(time, labels[["time"]]), labels = labels)
}

holds_numbers <- function(x) {
  is.null(dim(x)) && is.atomic(x) &&
    (is.numeric(x) || all(is.na(if (is_text(x)) trim_text(unique(as.character(x))) else x)))
}

yes_and_no <- c("yes", "no", "true", "false", "y", "n")

# `sides` are those with a detection limit. Text for a value beyond one becomes -Inf or Inf.
read_numbers <- function(x, what, sides, hint = NULL) {
  if (holds_numbers(x)) {
    return(if (is.numeric(x)) as.double(x) else rep(NA_real_, length(x)))
  }
  answers <- if (is.atomic(x)) match(tolower(trim_text(as.character(x))), c(yes_and_no, NA))
  if (length(answers) > 0 && !anyNA(answers)) {
    return(replace(answers %% 2, answers > length(yes_and_no), NA))
  }
  if (length(sides) > 0 && is_text(x)) {
    numbers <- read_censored_text(x, sides)
    x <- attr(numbers, "unread")
    if (length(x) == 0) {
      return(c(numbers))
    }
  }
  fail_on_text(x, what, hint)
}

looks_like_number <- function(x) grepl("^\\s*[<>]?\\s*[-+]?[.,]?[0-9][0-9.,eE+ -]*%?$", x)

fail_on_text <- function(x, what, hint = NULL) {
  if (!is.atomic(x) || is_survival(x)) {
    fail("data", what, " must hold plain numbers, not a ", class(x)[1], ".")
  }
  text <- stats::na.omit(trim_text(as.character(x)))
  unreadable <- text[is.na(suppressWarnings(as.numeric(text)))]
  side <- names(Filter(function(pattern) grepl(pattern, unreadable[1], TRUE), censored_text))
  if (length(side) > 0) hint <- paste0(hint, ", or give `", side, "_limit`")
  fail(
    "data",
    what, " holds ", class(x[1])[1], " values such as ", listed(c(unreadable, text)[1]),
    ". Convert it to numbers, with NA for missing cells", hint, "."
  )
}

# Text with numbers in it is a misread variable more often than an annotation.
is_variable <- function(x, sides) {
  if (holds_numbers(x) || !is_text(x)) {
    return(holds_numbers(x))
  }
  any(looks_like_number(x) & !is_iso_date(x)) ||
    (length(sides) > 0 && length(attr(read_censored_text(x, sides), "unread")) == 0)
}

# write.csv() saves row numbers as a nameless first column, which readers name.
has_row_numbers <- function(columns) {
  length(columns) > 1 && names(columns)[1] %in% c("", "X", "...1") && is.numeric(columns[[1]]) &&
    isTRUE(all(columns[[1]] == round(columns[[1]]))) && !anyDuplicated(columns[[1]])
}

# By name or by position in `x`. A matrix among its columns brings all its own.
chosen_columns <- function(x, columns, variables) {
  origin <- attr(columns, "origin")
  if (is.numeric(variables)) {
    return(unlist(lapply(unique(positions_of(variables, names(x), "variables")), function(k) {
      which(origin == k)
    })))
  }
  variables <- as.character(variables)
  whole <- origin %in% which(names(x) %in% variables)
  inner <- setdiff(variables, setdiff(names(x), names(columns)))
  union(positions_of(inner, names(columns), "variables"), which(whole))
}

read_wide <- function(x, subject, time, reading) {
  variables <- reading$variables
  declared <- reading$declared
  columns <- table_columns(x)
  chosen <- if (!is.null(variables)) chosen_columns(x, columns, variables)
  samples <- read_design(columns, subject, time, declared, taken = chosen)
  if (is.null(variables)) {
    modelled <- vapply(samples$extras, is_variable, NA, reading$sides) &
      is.na(match_ids(names(samples$extras), declared))
    modelled[1] <- modelled[1] && !has_row_numbers(samples$extras)
    columns <- samples$extras[which(modelled)]
    samples$extras <- samples$extras[which(!modelled)]
  } else {
    columns <- decode_columns(columns[chosen], "number")
    if (any(c(subject, time) %in% names(columns))) {
      fail("data", "`variables` must not include the subject or time column.")
    }
  }
  check_table_size(nrow(x), length(columns))
  values <- number_columns(columns, nrow(x), reading$sides, ", or name it in `annotations`")
  rownames(values) <- if (isS4(x) || .row_names_info(x) > 0) rownames(x)
  unchosen <- function() number_columns(feature_columns(samples, declared), nrow(x))
  c(list(values = values, unchosen = if (!is.null(variables)) unchosen), samples)
}

# A list of columns as a matrix. One bad cell can turn a whole table into text, so the columns
# with a cell that is no number are tried first.
number_columns <- function(columns, n_rows, sides = NULL, hint = NULL) {
  events <- Filter(is_survival, columns)
  Map(not_survival, events, names(events))
  text <- which(!vapply(columns, is.numeric, NA))
  readable <- vapply(columns[text], function(x) {
    is_text(x) && length(attr(read_censored_text(x, sides), "unread")) == 0
  }, NA)
  for (k in text[order(readable)]) {
    columns[[k]] <- read_numbers(
      columns[[k]], paste("Column", listed(names(columns)[k])), sides, hint
    )
  }
  values <- as.double(unlist(lapply(columns, as.double), use.names = FALSE))
  dim(values) <- c(n_rows, length(columns))
  colnames(values) <- names(columns)
  values
}

# Of the columns that are not modelled, those that may be features rather than facts.
feature_columns <- function(samples, declared) {
  columns <- Filter(is.numeric, samples$extras)
  facts <- has_metadata_name(names(columns)) | !is.na(match_ids(names(columns), declared)) |
    grepl("total|reads|depth|^(X|[.]{3}1)?$", names(columns), ignore.case = TRUE)
  subject <- match(samples$subject, samples$subject)
  fixed <- function(x) {
    is_constant_within(x, subject) && any(x[duplicated(subject)] > 0, na.rm = TRUE)
  }
  Filter(Negate(fixed), columns[!facts])
}

read_matrix <- function(x, subject, time, reading) {
  if (inherits(x, "Matrix")) {
    check_table_size(nrow(x), ncol(x))
    x <- as.matrix(x)
  }
  if (!is.matrix(x)) {
    fail(
      "data", "`x` must be a matrix, a table or a container of assays, not a ", class(x)[1],
      "."
    )
  }
  if (!is.null(reading$declared)) {
    fail("argument", "A matrix has no columns to name in `annotations` or `depth`.")
  }
  if (is.null(rownames(x)) && !identical(
    names(time), names(in_order_of(time, names(subject), "time", "those of `subject`"))
  )) {
    fail(
      "id", "`subject` and `time` have their names in different orders, and `x` has no row names."
    )
  }
  subject <- in_order_of(subject, rownames(x), "subject", "the row names of `x`")
  time <- in_order_of(time, rownames(x), "time", "the row names of `x`")
  samples <- read_places(subject, time, c(subject = "subject", time = "time"))
  n <- lengths(samples[c("subject", "time")])
  if (any(n != nrow(x))) {
    fail(
      "data", "`x` has ", counted(nrow(x), "row"), ", but `subject` has length ", n[1],
      " and `time` has length ", n[2], ". Rows must be visits",
      if (n[1] == ncol(x)) ": transpose it with t(x)", "."
    )
  }
  c(matrix_parts(x, reading), samples)
}

# The `values` of the chosen columns, and a function that gives the `unchosen` ones.
matrix_parts <- function(x, reading) {
  values <- matrix_values(x, reading)
  unchosen <- function() {
    names <- complete_names(colnames(x), ncol(x), "variable_")
    others <- seq_along(names)[-positions_of(reading$variables, names, "variables")]
    matrix_values(x, list(variables = others))
  }
  list(values = values, unchosen = if (ncol(values) < ncol(x)) unchosen)
}

# The chosen columns of a matrix, as plain doubles.
matrix_values <- function(x, reading) {
  variables <- reading$variables
  load_methods(x, "x")
  if (!is.null(variables)) {
    names <- complete_names(colnames(x), ncol(x), "variable_")
    chosen <- unique(positions_of(variables, names, "variables"))
    x <- x[, chosen, drop = FALSE]
    colnames(x) <- names[chosen]
  }
  if (!is.numeric(x) && !is.logical(x) && !all(is.na(x))) {
    names <- colnames(x) %||% seq_len(ncol(x))
    text_first <- order(-colSums(!is.na(x) & is.na(suppressWarnings(as.numeric(x)))))
    for (j in text_first) {
      read_numbers(x[, j], paste("Column", listed(names[j]), "of `x`"), reading$sides)
    }
    x <- array(read_numbers(c(x), "`x`", reading$sides), dim(x), dimnames(x))
  }
  if (!is.double(x) || is.object(x)) x <- matrix(as.double(x), nrow(x), dimnames = dimnames(x))
  x
}
