# A table with variables in rows, joined to its sample sheet by the samples' ids.

# `given` holds the arguments of sync_data().
joined_to_sheet <- function(x, sheet, given, sides) {
  long <- !is.null(given[["value"]])
  if (long) x <- long_to_rows(x, sheet, given[["variable"]], given[["value"]], sides)
  parts <- open_with_sheet(x, sheet, given$assay, sides, if (!long) given[["variable"]])
  structure(parts, class = "opened_container")
}

# The parts of a container (open_container()), for the samples that both sides have. `variable` may
# say which column names the variables.
open_with_sheet <- function(x, sheet, assay, sides, variable = NULL) {
  parts <- open_rows(x, assay)
  if (!is.null(variable) && !is_table(parts$values)) {
    fail("argument", "`variable` names a column of variables' names, so `x` must be a data frame.")
  }
  columns <- if (is_table(parts$values)) table_columns(parts$values)
  ids <- names(columns) %||% colnames(parts$values)
  key <- sheet_key(ids, sheet, rownames(parts$values))
  row <- match_samples(ids, key)
  check_sample_ids(ids, key, row, sheet)
  kept <- which(!is.na(row))
  if (is.null(columns)) {
    parts$values <- parts$values[, kept, drop = FALSE]
    others <- ids[-kept]
  } else {
    naming <- feature_names(parts$values, columns[-kept], variable)
    values <- number_columns(decode_columns(columns[kept], "number"), nrow(parts$values), sides)
    parts$values <- without_blank_rows(`rownames<-`(values, naming$names))
    others <- naming$other_samples
  }
  report_one_sided(others, setdiff(key[-row[kept]], c(NA, key[row[kept]])))
  colnames(parts$values) <- key[row[kept]]
  own <- if (!is.null(parts$samples)) lapply(table_columns(parts$samples), `[`, kept)
  given <- Map(
    as_without_other_rows, table_columns(sheet[row[kept], , drop = FALSE]), table_columns(sheet)
  )
  parts$samples <- list2DF(c(own[setdiff(names(own), names(given))], given))
  parts$depth <- parts[["depth"]][kept]
  parts$log_depths <- parts[["log_depths"]][, kept, drop = FALSE]
  parts
}

without_blank_rows <- function(values) {
  blank <- rowSums(!is.na(values)) == 0 & is.na(trim_text(rownames(values) %||% ""))
  if (any(blank)) inform("left_out", "Left out ", counted(sum(blank), "blank row"), " of `x`.")
  if (any(blank)) values[!blank, , drop = FALSE] else values
}

# A row that is no sample, such as one of units or types, can make a whole `column` text.
as_without_other_rows <- function(part, column) {
  others <- if (is_text(part)) setdiff(as.character(column), c(as.character(part), NA))
  if (all(looks_like_number(others))) part else uncoded_numbers(part) %||% part
}

open_rows <- function(x, assay) {
  parts <- if (inherits(x, "opened_container")) unclass(x) else open_container(x, assay)
  if (length(dim(parts$values)) != 2 || is.null(colnames(parts$values))) {
    fail(
      "id", "With `samples`, `x` must be a table whose column names are the samples' ids. ",
      "Samples are never paired by position."
    )
  }
  parts
}

key_candidates <- function(sheet) {
  columns <- Filter(function(x) is.atomic(x) && is.null(dim(x)), table_columns(sheet))
  if (is.character(named_rows_of(sheet))) columns[["row names"]] <- named_rows_of(sheet)
  lapply(columns, function(x) trim_text(id_labels(x)))
}

key_scores <- function(ids, candidates) {
  vapply(candidates, function(key) sum(!is.na(unique(sample_matches(ids, key)$position))), 1)
}

is_sample_heading <- function(names) grepl("sample|librar|specimen|^run$|^row names$", names, TRUE)

# The sheet's sample ids: the column, or the row names, that matches most of `ids`.
sheet_key <- function(ids, sheet, row_names) {
  named_rows <- named_rows_of(sheet)
  # Numbers as row names may be left from sorting, so they come last, and only if no column suits.
  numbered <- if (is.numeric(named_rows) && max(named_rows, 0) > nrow(sheet)) list(named_rows)
  candidates <- key_candidates(sheet)
  score <- key_scores(ids, candidates)
  if (length(numbered) > 0 && sum(ids %in% named_rows) > max(score, 0)) {
    return(id_labels(named_rows))
  }
  if (max(score, 0) == 0) fail_on_no_sample(ids, candidates, row_names)
  best <- which(score == max(score))
  by_name <- best[is_sample_heading(names(best))]
  if (length(by_name) > 0) best <- by_name
  matches <- lapply(candidates[best], function(key) sample_matches(ids, key)$position)
  if (length(unique(matches)) > 1) {
    fail(
      "id", "The column names of `x` match ", listed(names(best)), " of `samples` equally well. ",
      "Name the right column \"sample\"."
    )
  }
  candidates[[best[1]]]
}

fail_on_no_sample <- function(ids, candidates, row_names) {
  n_distinct <- vapply(candidates, function(x) length(unique(x)), 1)
  likeliest <- order(!grepl("sample", names(candidates), TRUE), -n_distinct)[1]
  held <- held_ids(ids, candidates[[likeliest]])
  twice <- held[duplicated(held, incomparables = NA)][1]
  if (!is.na(twice)) {
    fail(
      "id", "Several columns of `x` hold the name of sample ",
      listed(candidates[[likeliest]][twice]),
      ": ", listed(ids[held %in% twice], 8), ". Keep one kind of column."
    )
  }
  turned <- any(vapply(candidates, function(key) {
    !are_row_numbers(key) && mean(key %in% row_names) > 0.5
  }, NA))
  fail(
    "id", "No column of `x` (", listed(ids[spaced_out(length(ids), 5)]),
    ") is a sample in `samples` (",
    listed(candidates[[likeliest]], 3), " in ", listed(names(candidates)[likeliest]), ").",
    if (turned) " Its rows are: transpose it with t(x).", header_hint(ids)
  )
}

check_sample_ids <- function(ids, key, row, sheet) {
  twice <- unique(ids[duplicated(row, incomparables = NA)])
  if (length(twice) > 0) fail("id", "`x` has several columns for sample ", listed(twice, 3), ".")
  repeated <- duplicated(key, incomparables = NA) & key %in% key[row]
  if (any(repeated)) repeated <- repeated & !duplicated(as.data.frame(sheet))
  if (any(repeated)) {
    fail("id", "`samples` has rows that differ for sample ", listed(unique(key[repeated]), 3), ".")
  }
}

# What featureCounts, RSEM and annotation packages put beside the samples.
feature_facts <- paste0(
  "^(start|end|chr|strand|(gene|effective)?[._]?length|X|[.]{3}1|)$|",
  "^(X[.]|#)?(entrez|gene|feature|otu|asv|taxon|probe)?[._ ]?(gene)?[._ ]?(id)?$|[._ ]ids?$"
)

# The variables' `names`, from the row names or the `columns` that are no samples, and the
# names of those columns that look like `other_samples`.
feature_names <- function(table, columns, variable) {
  columns <- decode_columns(columns, "number")
  text <- vapply(columns, function(x) is_text(x) && !all(looks_like_number(x) | is.na(x)), NA)
  facts <- text | grepl(feature_facts, names(columns), ignore.case = TRUE)
  row_names <- named_rows_of(table)
  naming <- facts & !grepl("^(start|end|chr|strand)$|length", names(columns), TRUE)
  from <- if (!is.character(row_names)) which(naming)[order(!text[naming])][1] else NA
  if (!is.null(variable)) {
    from <- position_of(variable, names(columns), "variable")
    facts[from] <- TRUE
  } else if (!is.na(from)) {
    inform(
      "matched", "Took the variables' names from column ", listed(names(columns)[from]), ".",
      if (sum(naming) > 1) " `variable` chooses another."
    )
  }
  unused <- names(columns)[setdiff(which(facts), from)]
  if (length(unused) > 0) inform("left_out", "Not samples, so not used: ", listed(unused), ".")
  own_names <- is.character(row_names) || (is.data.frame(table) && .row_names_info(table) > 0)
  list(
    names = if (!is.na(from)) id_labels(columns[[from]]) else if (own_names) id_labels(row_names),
    other_samples = names(columns)[!facts]
  )
}

# Strays on both sides at once are more likely misspelt than meant.
report_one_sided <- function(only_in_x, only_in_sheet) {
  side <- function(ids, has, lacks) {
    if (length(ids) > 0) {
      paste0(
        counted(length(ids), "sample"), " in ", has, " but not in ", lacks, ": ", listed(ids, 20)
      )
    }
  }
  sides <- c(side(only_in_x, "`x`", "`samples`"), side(only_in_sheet, "`samples`", "`x`"))
  if (length(sides) > 0) {
    (if (length(sides) == 2) warn else inform)(
      "left_out", "Left out ", paste(sides, collapse = "; and "), "."
    )
  }
}

# With a sheet, arguments per sample go by id too.
check_sheet_arguments <- function(sheet, subject, time, by_sample) {
  if (!is_table(sheet)) fail("argument", "`samples` must be a data frame with a row per sample.")
  if (!rlang::is_string(subject) || !rlang::is_string(time)) {
    fail("argument", "With `samples`, `subject` and `time` must each name one of its columns.")
  }
  unnamed <- function(x) length(x) > 1 && is.null(names(x) %||% rownames(x))
  for (name in names(Filter(unnamed, by_sample))) {
    fail("id", "With `samples`, `", name, "` must name one of its columns, or be named by sample.")
  }
}
