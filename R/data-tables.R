# Each form of table becomes the `samples` of new_sync_data(), with its other
# columns as `extras`.

column_position <- function(columns, column, name) {
  if (!is.character(column) || length(column) != 1) {
    fail("argument", "`", name, "` must be the name of one column.")
  }
  if (sum(names(columns) == column, na.rm = TRUE) > 1) {
    fail("data", "Two columns are named ", listed(column), ".")
  }
  if (length(columns) == 1) {
    fail(
      "data", "The table has one column, ", listed(names(columns)), ". Check `sep` in reading it."
    )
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
  subject <- decode_columns(stats::setNames(list(subject), labels[["subject"]]), "id")[[1]]
  warn_on_rounded_ids(subject, labels[["subject"]])
  list(subject = subject, time = read_times(time, labels[["time"]]), labels = labels)
}

holds_numbers <- function(x) {
  is.null(dim(x)) && is.atomic(x) &&
    (is.numeric(x) || all(is.na(if (is_text(x)) trim_text(unique(as.character(x))) else x)))
}

as_numbers <- function(x) if (is.numeric(x)) as.double(x) else rep(NA_real_, length(x))

looks_like_number <- function(x) grepl("^\\s*[<>]?\\s*[-+]?[.,]?[0-9][0-9.,eE+ -]*%?$", x)

fail_on_text <- function(x, what, hint = NULL) {
  if (!is.atomic(x)) fail("data", what, " must hold plain numbers, not a ", class(x)[1], ".")
  text <- stats::na.omit(trim_text(as.character(x)))
  unreadable <- text[is.na(suppressWarnings(as.numeric(text)))]
  fail(
    "data",
    what, " holds ", class(x[1])[1], " values such as ", listed(c(unreadable, text)[1]),
    ". Convert it to numbers, with NA for missing cells", hint, "."
  )
}

# Text with numbers in it is a misread variable more often than an annotation.
is_variable <- function(x) {
  holds_numbers(x) || (is_text(x) && any(looks_like_number(x) & !is_iso_date(x)))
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

read_wide <- function(x, subject, time, variables, declared) {
  columns <- table_columns(x)
  chosen <- if (!is.null(variables)) chosen_columns(x, columns, variables)
  samples <- read_design(columns, subject, time, declared, taken = chosen)
  if (is.null(variables)) {
    modelled <- vapply(samples$extras, is_variable, NA) &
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
  for (j in which(!vapply(columns, holds_numbers, NA))) {
    fail_on_text(
      columns[[j]], paste("Column", listed(names(columns)[j])), ", or name it in `annotations`"
    )
  }
  values <- unlist(lapply(columns, as_numbers), use.names = FALSE)
  dim(values) <- c(nrow(x), length(columns))
  dimnames(values) <- list(if (isS4(x) || .row_names_info(x) > 0) rownames(x), names(columns))
  c(list(values = values), samples)
}

read_matrix <- function(x, subject, time, variables, declared) {
  if (!is.matrix(x)) {
    fail(
      "data", "`x` must be a matrix, a data frame or a SummarizedExperiment, not a ", class(x)[1],
      "."
    )
  }
  if (!is.null(declared)) fail("argument", "With a matrix, `annotations` must be a data frame.")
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
  c(list(values = matrix_values(x, variables)), samples)
}

# The chosen columns of a matrix, as plain doubles.
matrix_values <- function(x, variables) {
  load_methods(x, "x")
  if (!is.null(variables)) {
    names <- complete_names(colnames(x), ncol(x), "variable_")
    chosen <- unique(positions_of(variables, names, "variables"))
    x <- x[, chosen, drop = FALSE]
    colnames(x) <- names[chosen]
  }
  if (!is.numeric(x) && !all(is.na(x))) {
    j <- which.max(colSums(!is.na(x) & is.na(suppressWarnings(as.numeric(x)))))
    fail_on_text(x[, j], paste("Column", listed(c(names(j), j)[1]), "of `x`"))
  }
  if (!is.double(x) || is.object(x)) x <- matrix(as.double(x), nrow(x), dimnames = dimnames(x))
  x
}

# With no `assay`, the first is taken.
read_experiment <- function(x, subject, time, assay, variables, declared) {
  assays <- SummarizedExperiment::assays(x)
  names <- complete_names(names(assays), length(assays), "assay_")
  if (is.null(assay) && length(assays) > 1) {
    inform(
      "assay", "Took the assay ", listed(names[1]), ". To take ", listed(names[-1]),
      " instead, set `assay`."
    )
  }
  assay <- position_of(assay %||% 1, names, "assay")
  samples <- read_design(table_columns(SummarizedExperiment::colData(x)), subject, time, declared)
  check_table_size(ncol(x), if (is.null(variables)) nrow(x) else length(variables))
  c(list(values = matrix_values(t(as.matrix(assays[[assay]])), variables)), samples)
}
