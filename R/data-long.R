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
  column <- found$column[rows]
  extras <- lapply(samples$extras, `[`, rows)

  visit <- pair_codes(samples$subject[rows], as.double(samples$time[rows]))
  period <- reading[["period"]]
  if (rlang::is_string(period)) period <- samples$extras[[period]]
  if (length(period) == nrow(x)) visit <- pair_codes(visit, period[rows])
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

# A long table that has a sample sheet, as a matrix of variables by samples.
long_to_rows <- function(x, sheet, variable, value, sides) {
  if (!is_table(x)) fail("argument", "`variable` and `value` are for a long data frame.")
  columns <- table_columns(x)
  taken <- c(
    column_position(columns, variable, "variable"), column_position(columns, value, "value")
  )
  ids <- lapply(Filter(is.atomic, columns[-taken]), function(x) trim_text(id_labels(x)))
  keys <- key_candidates(sheet)
  n_matched <- vapply(ids, FUN.VALUE = 1, function(own) {
    own <- unique(own)
    # Of a table's many ids of peptides or genes, a few would match by chance.
    if (length(own) > 10 * nrow(sheet)) 0 else max(key_scores(own, keys), 0)
  })
  if (max(n_matched, 0) == 0) {
    fail("id", "No column of `x` (", listed(names(ids)), ") holds the samples of `samples`.")
  }
  k <- order(-n_matched, !is_sample_heading(names(ids)))[1]
  inform("matched", "Took the samples' ids from column ", listed(names(ids)[k]), " of `x`.")
  if (length(ids) > 1) inform("left_out", "Not used: ", listed(names(ids)[-k]), ".")
  found <- read_variable_names(columns, taken[1])
  numbers <- numbers_in(columns, taken[2], sides)
  rows <- named_rows(found$column, numbers, list(subject = ids[[k]], time = 0), variable)
  samples <- unique(ids[[k]][rows])
  cells <- cbind(found$column[rows], match(ids[[k]][rows], samples))
  check_table_size(length(samples), length(found$names))
  values <- array(NA_real_, lengths(list(found$names, samples)), list(found$names, samples))
  known <- !is.na(numbers[rows])
  values[cells[known, , drop = FALSE]] <- numbers[rows][known]
  clash <- which(values[cells] != numbers[rows])[1]
  if (!is.na(clash)) {
    fail(
      "data", "`x` has different values of ", listed(found$names[cells[clash, 1]]), " for sample ",
      listed(samples[cells[clash, 2]]), ". Keep one row, or name the variables by another column."
    )
  }
  values
}
