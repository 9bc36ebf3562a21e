# Warnings for tables that can be read, but may not mean what they seem to. Each
# check is narrow enough that a clean table passes it.

warn_on_design <- function(data, staggered_is_meant = FALSE) {
  lone <- warn_on_lone_times(data)
  warn_on_dates(data)
  warn_on_summary_rows(data)
  warn_on_single_visits(data)
  warn_on_parallel_samples(data)
  warn_on_reference_visits(data)
  if (!staggered_is_meant && !lone) warn_on_staggered_entry(data)
}

shown_times <- function(time, data) {
  text <- format(time_as_given(utils::head(unique(time), 3), data$time_unit), trim = TRUE)
  toString(c(text, if (length(unique(time)) > 3) "..."))
}

# Up to 2% of the visits, beyond a gap of three times the range of the others.
warn_on_lone_times <- function(data) {
  rows <- which(data$used)
  time <- data$time[rows]
  sorted <- sort(time)
  n <- length(sorted)
  most <- max(1, floor(0.02 * n))
  bulk <- sorted[c(most + 1, max(n - most, 1))]
  if (n < 8 || bulk[1] == bulk[2]) {
    return(FALSE)
  }
  margin <- 3 * diff(bulk)
  lone <- rows[time < bulk[1] - margin | time > bulk[2] + margin]
  others <- range(data$time[setdiff(rows, lone)])
  lone <- lone[pmax(others[1] - data$time[lone], data$time[lone] - others[2]) > diff(others)]
  if (length(lone) > 0) {
    warn(
      "time", "The time ", shown_times(data$time[lone], data), " in ", listed(data$time_label),
      " (subject ", listed(unique(subject_names(data)[data$subject[lone]]), 3),
      ") is far from all the others, which run from ", format_domain(others, data$time_unit),
      ". If it is a typing error, a code or a total, correct it or remove the row."
    )
  }
  length(lone) > 0
}

warn_on_dates <- function(data) {
  origin <- data[["time_origin"]]
  time <- origin %||% time_as_given(data$time[data$used], data$time_unit)
  if (time_kind(time) %in% c("Date", "POSIXt")) {
    year <- as.POSIXlt(time)$year + 1900
    odd <- which(year < 1900 | year > 2200)
    if (length(odd) > 0) {
      warn(
        "time", "Dates in ", listed(data$time_label), " fall in the year ", year[odd[1]],
        ", such as ", format(time[odd[1]]), ". If they were written day or month first, ",
        "read them with a format, as in as.Date(x, \"%d/%m/%Y\")."
      )
    }
  }
}

summary_row_names <- "^((grand|sub) ?)?(totals?|sum|mean|average|avg|median|sd|min|max)[:.]?$"

warn_on_summary_rows <- function(data) {
  odd <- grepl(summary_row_names, subject_names(data), ignore.case = TRUE) &
    tabulate(data$subject[data$used]) == 1
  if (any(odd)) {
    warn(
      "design", "Subject ", listed(subject_names(data)[odd]), " looks like a spreadsheet's ",
      "summary row. If so, remove it."
    )
  }
}

# Animals may well be sampled once each, so this is a warning only if another column looks like the
# subjects'.
warn_on_single_visits <- function(data) {
  n_subjects <- length(data$subjects)
  if (n_subjects >= 10 && n_subjects > 0.95 * sum(data$used)) {
    labels <- row_annotations(data)
    labels <- labels[grep(id_column_names, names(labels), ignore.case = TRUE)]
    (if (any(vapply(labels, anyDuplicated, 1) > 0)) warn else inform)(
      "design", "Column ", listed(data$subject_label), " has ", counted(n_subjects, "id"), " for ",
      counted(sum(data$used), "visit"), ", so subjects are seen once and have no trajectory. ",
      "If it holds sample ids, give the column of patients as `subject`."
    )
  }
}

# The columns of labels that differ between all rows that share a `group`, and
# take few values: a tissue or a panel rather than a sample's id.
telling_columns <- function(labels, group) {
  tells <- vapply(labels, function(x) {
    is.atomic(x) && is.null(dim(x)) && length(unique(x)) <= 2 * max(tabulate(group)) &&
      !anyDuplicated(pair_codes(group, x))
  }, NA)
  as.character(names(labels)[tells])
}

warn_on_parallel_samples <- function(data) {
  visit <- as.integer(factor(visit_codes(data)[data$used]))
  if (mean(tabulate(visit) > 1) < 0.5) {
    return()
  }
  labels <- Filter(is_text, lapply(data$visit_annotations, `[`, data$used))
  telling <- grep(
    "rep|dup", telling_columns(labels, visit), ignore.case = TRUE, invert = TRUE, value = TRUE
  )
  if (length(telling) > 0) {
    warn(
      "replicates", "Most visits have several rows, which column ", listed(telling),
      " tells apart. They are pooled as replicates. If they are different tissues or assays, ",
      "keep one, or give each its own variables. If they are a cross-over's, name it as `period`."
    )
  }
}

# In a long table: variables with more values at a visit than its other variables have.
warn_on_repeated_variables <- function(visit, column, replicate, names, extras) {
  if (all(replicate == 1)) {
    return()
  }
  n_variables <- tabulate(visit[replicate == 1], max(visit))
  n_repeated <- tabulate(visit[replicate == 2], max(visit))
  partial <- replicate > 1 & (n_repeated < 0.9 * n_variables)[visit]
  if (!any(partial)) {
    return()
  }
  cell <- pair_codes(visit, column)
  rows <- which(cell %in% cell[partial])
  telling <- telling_columns(lapply(extras, `[`, rows), pair_codes(cell[rows], cell[rows]))
  warn(
    "replicates", "Variable ", listed(unique(names[column[partial]])), " is repeated at ",
    counted(length(unique(visit[partial])), "visit"), " where others are not, and the repeats ",
    "are pooled as replicates. ",
    if (length(telling) > 0) {
      paste0("Column ", listed(telling), " tells its rows apart: paste it to the variable's name")
    } else {
      "If they are different assays, give each its own name"
    },
    ", or keep one row."
  )
}

# The columns that hold one value within each group of rows. A few comparisons
# rule out nearly all, so this costs far less than a pass over the data.
constant_columns <- function(values, rows, group, columns = seq_len(ncol(values))) {
  first <- rows[match(group, group)]
  for (k in utils::head(which(rows != first), 50)) {
    columns <- columns[!(values[rows[k], columns] != values[first[k], columns]) %in% TRUE]
  }
  columns[vapply(columns, function(j) is_constant_within(values[rows, j], group), NA)]
}

# Changes from a reference visit share its noise, which a model takes for a factor.
warn_on_reference_visits <- function(data) {
  rows <- which(data$used)
  rows <- rows[order(data$time[rows])]
  at_one_time <- split(rows, match(data$time[rows], data$time[rows]))
  common <- at_one_time[lengths(at_one_time) >= length(data$subjects) / 2]
  for (chosen in c(common, list(rows[!duplicated(data$subject[rows])]))) {
    if (length(chosen) < 5 || length(chosen) == length(rows)) next
    columns <- constant_columns(data$values, chosen, rep(1L, length(chosen)))
    if (length(columns) < ncol(data$values) / 2) next
    others <- data$values[setdiff(rows, chosen), columns, drop = FALSE]
    level <- colMeans(data$values[chosen, columns, drop = FALSE], na.rm = TRUE)
    pinned <- which(colMeans(others == by_column(level, others), na.rm = TRUE) < 0.2)
    if (length(pinned) < ncol(data$values) / 2) next
    time <- unique(data$time[chosen])
    warn(
      "design", "At ",
      if (length(time) == 1) {
        paste(data$time_label, shown_times(time, data))
      } else {
        "their first visit"
      },
      ", every subject has the same value (", toString(utils::head(unique(level[pinned]), 2)),
      ") in ", counted(length(pinned), "variable"), ". Changes from baseline give false factors: ",
      "use the raw values, or drop those rows."
    )
    return()
  }
}

# Times that are not dates may be ages or days since onset, where some staggering
# is usual.
warn_on_staggered_entry <- function(data) {
  time <- data$time[data$used]
  spans <- tapply(time, data$subject[data$used], function(own) diff(range(own)))
  if (sum(spans > 0) < 5 || !is.null(data[["time_origin"]])) {
    return()
  }
  share <- stats::quantile(spans[spans > 0], 0.95, names = FALSE) / diff(range(time))
  if (share < if (time_kind(data$time_unit) %in% c("Date", "POSIXt")) 0.6 else 1 / 3) {
    warn(
      "time", "Each subject covers a small part of the times in ", listed(data$time_label), " (",
      format_domain(range(time), data$time_unit), "): nearly all cover under ",
      ceiling(100 * share), "%. If time since the first visit is meant, set ",
      "time_zero = \"first_visit\"; time_zero = \"given\" keeps these times without this warning."
    )
  }
}

metadata_words <- c(
  "id", "barcode", "plate", "batch", "slide", "subarray", "well", "lane", "visit", "timepoint",
  "day", "week", "month", "year", "date", "age", "sex", "gender", "bmi", "site", "dilution"
)

has_metadata_name <- function(names) {
  words <- tolower(gsub("([a-z])([A-Z])", "\\1 \\2", names))
  # A word before digits may be a gene, such as ID1.
  pattern <- paste0("(^|[^a-z0-9])(", paste(metadata_words, collapse = "|"), ")s?($|[^a-z0-9])")
  (grepl(pattern, words) & toupper(names) != "IDS") | # which is a gene too
    grepl("(norm|size|scale|scaling).?(scale|factor)|lib.*size", words)
}

# Columns of a few whole numbers, or of very long ones, among measurements.
code_columns <- function(values, rows) {
  columns <- seq_len(ncol(values))
  for (row in utils::head(rows, 20)) {
    columns <- columns[!(values[row, columns] %% 1 != 0) %in% TRUE]
  }
  if (length(columns) > 0.2 * ncol(values)) {
    return(integer())
  }
  Filter(x = columns, function(j) {
    distinct <- unique(stats::na.omit(values[rows, j]))
    length(distinct) > 1 && all(distinct %% 1 == 0) &&
      (length(distinct) <= min(12, length(rows) / 10) || min(distinct) > 1e6)
  })
}

# `from_columns`: the variables are whichever columns of a table were numeric.
warn_on_metadata <- function(data, from_columns) {
  rows <- which(data$used)
  names <- variable_names(data)
  fixed <- unchanging_columns(data, rows, names)
  named <- which(has_metadata_name(names))
  # Names such as "id_1", "id_2" and so on are the assay's own.
  if (length(named) > max(20, length(names) / 2) || length(named) == length(names)) named <- NULL
  codes <- if (from_columns && ncol(data) <= 500) code_columns(data$values, rows)
  codes <- setdiff(codes, which(holds_binary(data)))
  other <- if (from_columns) setdiff(sort(c(named, codes)), fixed)
  if (length(fixed) + length(other) > 0) {
    warn(
      "metadata",
      if (length(fixed) > 0) paste0(listed(names[fixed], 12), " never change within a subject. "),
      if (length(other) > 0) paste0(listed(names[other], 12), " look like facts about samples. "),
      "They are modelled as variables, and can form false factors. Name them in `annotations`, ",
      "or say which columns to model in `variables`."
    )
  }
}

# Those that never change within a subject.
unchanging_columns <- function(data, rows, names) {
  subject <- data$subject[rows]
  later <- rows[duplicated(pair_codes(subject, data$time[rows])) < duplicated(subject)]
  if (length(unique(data$subject[later])) >= 3) {
    Filter(x = constant_columns(data$values, rows, subject), function(j) {
      seen <- !is.na(data$values[rows, j])
      repeats <- data$values[intersect(rows[seen][duplicated(subject[seen])], later), j]
      # Among reads, or very many variables, a few values repeat by chance.
      by_chance <- (holds_counts(data)[j] || ncol(data) > 500) && !has_metadata_name(names[j])
      length(repeats) >= 3 && length(unique(repeats)) > if (by_chance) 4 else 1
    })
  }
}
