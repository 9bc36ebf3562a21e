# Nested lists: Y[[i]][[j]] is variable j of subject i, at the times
# time_obs[[i]], or at time_obs[[i]][[j]] where each variable has its own.

as_sync_data <- function(time_obs, Y) {
  if (inherits(time_obs, "sync_data")) {
    if (!is.null(Y)) {
      fail("data", "`Y` is not used with a sync_data object. Give `L` and `Q` by name.")
    }
    return(check_data(time_obs))
  }
  Y <- as_ordinary(Y)
  if (is_plain_list(Y)) Y <- lapply(Y, as_ordinary) # a fit's own `Y` may be computed on access
  if (!is_plain_list(time_obs) || !is_plain_list(Y)) {
    fail(
      "data",
      "`time_obs` and `Y` must be lists with an element per subject. ",
      "For a matrix or a data frame, call sync_data() first."
    )
  }
  if (length(time_obs) != length(Y) || length(Y) == 0) {
    fail(
      "data", "`time_obs` has ", counted(length(time_obs), "subject"), ", and `Y` has ", length(Y),
      "."
    )
  }
  read_lists(in_order_of(time_obs, names(Y), "time_obs", "those of `Y`"), Y)
}

read_lists <- function(time_obs, Y) {
  ids <- clean_labels(names(Y) %||% names(time_obs), "the subjects' names")
  ids <- complete_names(ids, length(Y), "subj_")
  if (anyDuplicated(ids)) fail("id", "Subject ", listed(ids[duplicated(ids)]), " appears twice.")
  for (i in which(!vapply(Y, is.list, NA))) {
    fail(
      "data", "In `Y`, subject ", listed(ids[i]), " must be a list with an element per variable."
    )
  }
  Y <- lapply(Y, decode_series)
  variables <- list_variables(Y)
  first <- time_obs[[which.max(lengths(time_obs) > 0)]]
  if (is_plain_list(first)) first <- first[[which.max(lengths(first) > 0)]]
  unit <- time_unit(read_times(first, "time_obs"))
  layouts <- Map(subject_layout, time_obs, Y, ids, MoreArgs = list(variables, unit))
  counts <- vapply(layouts, function(layout) length(layout$time), 1L)
  check_table_size(sum(counts), length(variables))

  values <- stack_series(Y, layouts, counts, variables)
  time <- unlist(lapply(layouts, `[[`, "time"), use.names = FALSE)
  own_rows <- stats::setNames(lapply(layouts, `[[`, "rows"), ids)
  samples <- list(
    values = values, subject = rep(ids, counts), time = time_as_given(time, unit),
    labels = c(subject = "subject", time = "time"), own_rows = own_rows[lengths(own_rows) > 0]
  )
  data <- new_sync_data(samples, subjects = ids)
  data$time_range <- list_domain(data$time[data$used])
  warn_on_design(data, staggered_is_meant = TRUE) # lists have no `time_zero`
  data
}

decode_series <- function(series) {
  if (.Call(C_first_non_numeric, series) == 0) series else lapply(series, decode_column, "Y")
}

stack_series <- function(Y, layouts, counts, variables) {
  shares_times <- vapply(layouts, function(layout) is.null(layout$rows), NA)
  columns <- replace(lapply(layouts, `[[`, "columns"), !shares_times, list(integer()))
  values <- .Call(C_stack_series, Y, counts, columns, length(variables))
  dimnames(values) <- list(NULL, variables)
  before <- cumsum(counts) - counts
  for (i in which(!shares_times & counts > 0)) {
    rows <- layouts[[i]]$rows[layouts[[i]]$columns]
    cells <- cbind(before[i] + unlist(rows), rep(layouts[[i]]$columns, lengths(rows)))
    values[cells] <- as.double(unlist(Y[[i]], use.names = FALSE))
  }
  values
}

# The first subject's names, then any that only others have.
list_variables <- function(Y) {
  named <- Filter(Negate(is.null), lapply(Y, names))
  if (length(named) == 0) {
    return(complete_names(NULL, max(lengths(Y)), "variable_"))
  }
  differing <- named[!vapply(named, identical, NA, named[[1]])]
  others <- unique(as.character(unlist(differing, use.names = FALSE)))
  others <- others[is.na(match_ids(others, named[[1]]))]
  c(named[[1]], others[!duplicated(label_key(others))])
}

subject_columns <- function(series, id, variables) {
  given <- names(series)
  if (is.null(given) && !length(series) %in% c(0, length(variables))) {
    fail(
      "data",
      "Subject ", listed(id), " has ", counted(length(series), "variable"), ", not ",
      length(variables), ". Name the variables to say which are absent."
    )
  }
  if (is.null(given) || identical(given, variables)) {
    return(seq_along(series))
  }
  if (anyDuplicated(given)) {
    fail(
      "data",
      "The variables of subject ", listed(id), " cannot be matched by name, as ",
      listed(unique(given[duplicated(given)])), " is duplicated."
    )
  }
  match_ids(given, variables)
}

check_series <- function(series, n_times, id, names) {
  what <- function(j) paste("Variable", listed(names[j]), "of subject", listed(id))
  if (.Call(C_first_non_numeric, series) > 0) {
    for (j in which(!vapply(series, function(x) is.numeric(x) || all(is.na(x)), NA))) {
      fail_on_text(series[[j]], what(j))
    }
  }
  n_values <- lengths(unclass(series), use.names = FALSE)
  differing <- which(n_values != n_times)
  for (j in differing[n_values[differing] > 0]) {
    fail(
      "data",
      what(j), " has ", counted(n_values[j], "value"), " for ",
      counted(rep_len(n_times, j)[j], "time"), "."
    )
  }
  n_values
}

# A subject's visits, and the columns that their series fill. With times per
# variable, `rows` gives the visits of each variable.
subject_layout <- function(times, series, id, variables, unit) {
  columns <- subject_columns(series, id, variables)
  name <- paste0("time_obs[[", listed(id), "]]")
  if (!is_plain_list(times)) {
    check_series(series, length(times), id, variables[columns])
    return(list(time = time_as_number(times, name, unit), columns = columns))
  }
  times <- in_order_of(times, names(series), name, "the subject's variables in `Y`")
  if (length(times) != length(series)) {
    fail(
      "data", "`", name, "` has times for ", length(times), " of ", length(series), " variables."
    )
  }
  n_values <- check_series(series, lengths(times), id, variables[columns])
  times <- times[n_values > 0]
  if (time_kind(unit) != "number" || .Call(C_first_non_numeric, times) > 0) {
    times <- lapply(times, time_as_number, name, unit)
  }
  time <- time_as_number(as.double(unlist(times, use.names = FALSE)), name)
  column <- rep(columns, n_values)
  visit <- pair_codes(time, occurrence(pair_codes(time, column)))
  visit_time <- time[!duplicated(visit)]
  row <- rank(visit_time, ties.method = "first")[visit]
  list(
    time = sort(visit_time, na.last = TRUE), columns = columns,
    rows = unname(split(row, factor(column, seq_along(variables))))
  )
}
