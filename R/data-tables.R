# Each form of table becomes the `samples` of new_sync_data(), with its other
# columns as `extras`.

column_position <- function(x, column, name) {
  if (!is.character(column) || length(column) != 1) {
    fail("`", name, "` must be the name of one column.")
  }
  if (sum(names(x) == column, na.rm = TRUE) > 1) fail("Two columns are named ", listed(column), ".")
  positions_of(column, names(x), name)
}

# The columns that place each row, and what is left beside them and `taken`.
read_design <- function(columns, subject, time, declared, taken = NULL) {
  design <- c(column_position(columns, subject, "subject"), column_position(columns, time, "time"))
  if (design[1] == design[2]) fail("`subject` and `time` must be different columns.")
  if (!is.null(declared)) positions_of(declared, names(columns), "annotations")
  list(
    subject = columns[[design[1]]], time = columns[[design[2]]],
    labels = c(subject = subject, time = time), extras = columns[-c(design, taken)]
  )
}

holds_numbers <- function(x) is.null(dim(x)) && (is.numeric(x) || (is.atomic(x) && all(is.na(x))))

looks_like_number <- function(x) grepl("^\\s*[<>]?\\s*[-+]?[.,]?[0-9][0-9.,eE+ -]*%?$", x)

fail_on_text <- function(x, what, hint = NULL) {
  if (!is.atomic(x)) fail(what, " must hold plain numbers, not a ", class(x)[1], ".")
  text <- as.character(x[!is.na(x)])
  unreadable <- text[is.na(suppressWarnings(as.numeric(text)))]
  fail(
    what, " holds ", class(x[1])[1], " values such as ", listed(c(unreadable, text)[1]),
    ". Convert it to numbers, with NA for missing cells", hint, "."
  )
}

# Text with numbers in it is a misread variable more often than an annotation.
is_variable <- function(x) {
  holds_numbers(x) || !is.null(dim(x)) ||
    ((is.character(x) || is.factor(x)) && any(looks_like_number(x) & !is_iso_date(x)))
}

# write.csv() saves row numbers as a nameless first column, which readers name.
has_row_numbers <- function(columns) {
  length(columns) > 1 && names(columns)[1] %in% c("", "X", "...1") && is.numeric(columns[[1]]) &&
    isTRUE(all(columns[[1]] == round(columns[[1]]))) && !anyDuplicated(columns[[1]])
}

read_wide <- function(x, subject, time, variables, declared) {
  columns <- as.list(x)
  chosen <- if (!is.null(variables)) unique(positions_of(variables, names(x), "variables"))
  if (is.character(variables)) chosen <- union(chosen, which(names(x) %in% variables))
  samples <- read_design(columns, subject, time, declared, taken = chosen)
  if (is.null(variables)) {
    modelled <- vapply(samples$extras, is_variable, NA) & !names(samples$extras) %in% declared
    modelled[1] <- modelled[1] && !has_row_numbers(samples$extras)
    columns <- samples$extras[which(modelled)]
    samples$extras <- samples$extras[which(!modelled)]
  } else {
    columns <- columns[chosen]
    if (any(c(subject, time) %in% names(columns))) {
      fail("`variables` must not include the subject or time column.")
    }
  }
  check_table_size(nrow(x), length(columns))
  for (j in which(!vapply(columns, holds_numbers, NA))) {
    fail_on_text(
      columns[[j]], paste("Column", listed(names(columns)[j])), ", or name it in `annotations`"
    )
  }
  values <- unlist(lapply(columns, as.double), use.names = FALSE)
  dim(values) <- c(nrow(x), length(columns))
  dimnames(values) <- list(if (.row_names_info(x) > 0) rownames(x), names(columns))
  c(list(values = values), samples)
}

read_matrix <- function(x, subject, time, variables, declared) {
  if (!is.matrix(x)) {
    fail("`x` must be a matrix, a data frame or a SummarizedExperiment, not a ", class(x)[1], ".")
  }
  if (!is.null(declared)) fail("With a matrix, `annotations` must be a data frame.")
  if (length(subject) != nrow(x) || length(time) != nrow(x)) {
    fail(
      "`x` has ", counted(nrow(x), "row"), ", but `subject` has length ", length(subject),
      " and `time` has length ", length(time), ". Rows must be visits",
      if (length(subject) == ncol(x)) ": transpose it with t(x)", "."
    )
  }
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
  list(values = x, subject = subject, time = time, labels = c(subject = "subject", time = "time"))
}

read_experiment <- function(x, subject, time, assay, variables, declared) {
  assays <- SummarizedExperiment::assays(x)
  assay <- position_of(assay, complete_names(names(assays), length(assays), "assay_"), "assay")
  samples <- read_design(as.list(SummarizedExperiment::colData(x)), subject, time, declared)
  check_table_size(ncol(x), if (is.null(variables)) nrow(x) else length(variables))
  values <- t(as.matrix(assays[[assay]]))
  c(read_matrix(values, samples$subject, samples$time, variables, NULL)["values"], samples)
}

# The k-th value of a variable for one subject at one time goes to replicate k.
read_long <- function(x, subject, time, variable, value, variables, declared) {
  columns <- as.list(x)
  taken <- c(column_position(x, variable, "variable"), column_position(x, value, "value"))
  samples <- read_design(columns, subject, time, declared, taken)
  if (!holds_numbers(x[[value]])) fail_on_text(x[[value]], paste("Column", listed(value)))
  names <- if (is.factor(x[[variable]])) sort(unique(x[[variable]]), na.last = TRUE)
  if (is.null(names)) names <- unique(x[[variable]])
  column <- match(x[[variable]], names)
  names <- id_labels(names, variable)
  if (anyNA(names)) fail("Column ", listed(variable), " has a missing variable name.")

  visit <- pair_codes(samples$subject, time_as_number(samples$time, time))
  replicate <- occurrence(visit * (length(names) + 1) + column)
  row <- if (any(replicate > 1)) pair_codes(visit, replicate) else visit
  first <- which(!duplicated(row))
  check_table_size(length(first), length(names))
  values <- matrix(NA_real_, length(first), length(names), dimnames = list(NULL, names))
  values[cbind(row, column)] <- as.double(x[[value]])

  per_visit <- vapply(samples$extras, is_constant_within, NA, group = row)
  if (!all(per_visit)) {
    message("Not used, as they differ within a visit: ", listed(names(which(!per_visit))), ".")
  }
  samples$extras <- lapply(samples$extras[per_visit], first_known, row, length(first))
  samples$subject <- samples$subject[first]
  samples$time <- samples$time[first]
  c(read_matrix(values, samples$subject, samples$time, variables, NULL)["values"], samples)
}
