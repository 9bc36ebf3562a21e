# Long tables, with a row per value.

# The names, in order of their levels or else of appearance, and each row's.
read_variable_names <- function(columns, variable) {
  given <- decode_columns(columns[variable], "label")[[1]]
  names <- if (is.factor(given)) sort(unique(given)) else unique(given[!is.na(given)])
  list(names = id_labels(names, names(columns)[variable]), column = match(given, names))
}

numbers_in <- function(columns, k, sides = NULL) {
  name <- names(columns)[k]
  read_numbers(decode_column(columns[[k]], name), paste("Column", listed(name)), sides)
}

# A row with no variable's name is left out if it has no value or no place either.
named_rows <- function(column, value, samples, name) {
  lost <- which(is.na(column) & !is.na(value) & !is.na(samples$subject) & !is.na(samples$time))
  if (length(lost) > 0) {
    fail("data", "Column ", listed(name), " has a missing variable name in row ", lost[1], ".")
  }
  if (anyNA(column)) {
    inform("left_out", "Left out ", counted(sum(is.na(column)), "row"), " with no variable.")
  }
  which(!is.na(column))
}

# Which rows repeat the value of an earlier one of their visit and variable, as a protein's quantity
# is repeated for each fragment. None does if true replicates could agree so by chance.
are_copies <- function(visit, column, value) {
  cell <- pair_codes(visit, column)
  if (!anyDuplicated(cell)) {
    return(FALSE)
  }
  copies <- duplicated(pair_codes(cell, value)) & !is.na(value)
  by_chance <- mean(duplicated(pair_codes(column, value)[!copies & !is.na(value)]))
  if (!any(copies) || (by_chance > 0.05 && any(duplicated(cell) & !copies & !is.na(value)))) {
    return(FALSE)
  }
  inform(
    "replicates", "Left out ", counted(sum(copies), "row"), " that are copies of others' values."
  )
  copies
}

# The k-th value of a variable for one subject at one time goes to replicate k.
read_long <- function(x, subject, time, variable, value, reading) {
  columns <- table_columns(x)
  taken <- c(
    column_position(columns, variable, "variable"), column_position(columns, value, "value")
  )
  in_columns <- Filter(is.character, reading$limits)
  limit_columns <- vapply(names(in_columns), function(side) {
    column_position(columns, in_columns[[side]], paste0(side, "_limit"))
  }, 1L)
  samples <- read_design(columns, subject, time, reading$declared, c(taken, limit_columns))
  given <- numbers_in(columns, taken[2], reading$sides)
  found <- read_variable_names(columns, taken[1])
  rows <- named_rows(found$column, given, samples, variable)

  visit <- pair_codes(samples$subject, as.double(samples$time))
  period <- reading[["period"]]
  if (rlang::is_string(period)) period <- samples$extras[[period]]
  if (length(period) == nrow(x)) visit <- pair_codes(visit, period)
  rows <- rows[!are_copies(visit[rows], found$column[rows], given[rows])]
  visit <- match(visit[rows], unique(visit[rows]))
  column <- found$column[rows]
  extras <- lapply(samples$extras, `[`, rows)
  replicate <- occurrence(visit * (length(found$names) + 1) + column)
  row <- if (any(replicate > 1)) pair_codes(visit, replicate) else visit
  first <- rows[!duplicated(row)]
  check_table_size(length(first), length(found$names))
  widened <- function(numbers) {
    wide <- array(NA_real_, c(length(first), length(found$names)), list(NULL, found$names))
    wide[cbind(row, column)] <- numbers[rows]
    matrix_parts(wide, reading)
  }
  wide <- widened(given)
  values <- wide$values

  placed <- !is.na(samples$subject[rows]) & !is.na(samples$time[rows])
  replicate[!placed | !(found$names %in% colnames(values))[column]] <- 1L
  warn_on_repeated_variables(visit, column, replicate, found$names, extras)
  per_visit <- vapply(extras, is_constant_within, NA, group = row)
  if (!all(per_visit)) {
    inform(
      "left_out", "Not used, as they differ within a visit: ", listed(names(which(!per_visit))), "."
    )
  }
  list(
    values = values, unchosen = wide$unchosen, clean_names = colnames(values), n_given = nrow(x),
    first_rows = first,
    limits = lapply(limit_columns, function(k) widened(numbers_in(columns, k))$values),
    subject = samples$subject[first], time = samples$time[first],
    labels = samples$labels, extras = lapply(extras[per_visit], first_known, row, length(first))
  )
}

# A long table whose samples are in one of a sheet's `keys`, as a matrix of `values`, variables by
# samples, and the like for those `limits` that name its columns.
long_to_rows <- function(x, keys, variable, value, limits) {
  if (!is_table(x)) fail("argument", "`variable` and `value` are for a long data frame.")
  columns <- table_columns(x)
  named <- c(list(variable = variable, value = value), Filter(is.character, limits))
  taken <- unlist(
    Map(column_position, list(columns), named, sub("(er)$", "\\1_limit", names(named)))
  )
  ids <- lapply(Filter(is.atomic, columns[-taken]), function(x) trim_text(id_labels(x)))
  key <- sample_column(ids, keys)
  if (is.null(key)) {
    fail("id", "No column of `x` (", listed(names(ids)), ") holds the samples of `samples`.")
  }
  inform("matched", "Took the samples' ids from column ", listed(key$name), " of `x`.")
  if (length(ids) > 1) inform("left_out", "Not used: ", listed(setdiff(names(ids), key$name)), ".")
  found <- read_variable_names(columns, taken[1])
  numbers <- numbers_in(columns, taken[2], names(limits))
  rows <- named_rows(found$column, numbers, list(subject = key$ids, time = 0), variable)
  samples <- unique(key$ids[rows])
  cells <- cbind(found$column[rows], match(key$ids[rows], samples))
  check_table_size(length(samples), length(found$names))
  widened <- function(numbers) {
    wide <- array(NA_real_, lengths(list(found$names, samples)), list(found$names, samples))
    known <- !is.na(numbers[rows])
    replace(wide, cells[known, , drop = FALSE], numbers[rows][known])
  }
  values <- widened(numbers)
  clash <- which(values[cells] != numbers[rows])[1]
  if (!is.na(clash)) {
    fail(
      "data", "`x` has different values of ", listed(found$names[cells[clash, 1]]), " for sample ",
      listed(samples[cells[clash, 2]]), ". Keep one row, or name the variables by another column."
    )
  }
  limits <- lapply(taken[-(1:2)], function(k) widened(numbers_in(columns, k)))
  list(values = values, limits = stats::setNames(limits, names(named)[-(1:2)]))
}
