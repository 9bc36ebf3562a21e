# A table with variables in rows, joined to its sample sheet by the samples' ids.

# `given` holds the arguments of sync_data(). The `limits` come back with the parts, and those that
# name columns of a long table as matrices.
joined_to_sheet <- function(x, sheet, given, limits) {
  keys <- key_candidates(sheet)
  if (!is.null(given[["sample_id"]])) {
    keys <- keys[position_of(given$sample_id, names(keys), "sample_id")]
  }
  variable <- given[["variable"]]
  if (!is.null(given[["value"]])) {
    rows <- long_to_rows(x, keys, variable, given$value, limits)
    x <- rows$values
    limits[names(rows$limits)] <- rows$limits
    variable <- NULL
  }
  parts <- open_with_sheet(x, sheet, keys, given[["assay"]], names(limits), variable)
  for (side in names(Filter(function(x) is.matrix(x) && !is.null(given[["value"]]), limits))) {
    limits[[side]] <- limits[[side]][, parts$columns, drop = FALSE]
    colnames(limits[[side]]) <- colnames(parts$values)
  }
  structure(c(parts, list(limits = limits)), class = "opened_container")
}

# The parts of a container (open_container()), for the `columns` whose samples both sides have.
# `keys` are the sheet's candidates for their ids, and `variable` may say which column names the
# variables.
open_with_sheet <- function(x, sheet, keys, assay, sides, variable = NULL) {
  parts <- open_rows(x, assay)
  if (!is.null(variable) && !is_table(parts$values)) {
    fail("argument", "`variable` names a column of variables' names, so `x` must be a data frame.")
  }
  columns <- if (is_table(parts$values)) table_columns(parts$values)
  ids <- names(columns) %||% colnames(parts$values)
  key <- best_key(ids, keys)
  if (is.null(key)) {
    return(open_with_sheet(turned_samples(parts$values, ids, keys), sheet, keys, NULL, sides))
  }
  if (!is.null(key$rivals)) {
    fail(
      "id", "The column names of `x` match ", listed(key$rivals), " of `samples` equally well. ",
      "Name the right one in `sample_id`."
    )
  }
  key <- key$ids
  row <- match_names(ids, key, "the columns of `x` to `samples`", sample_matches)
  check_sample_ids(ids, key, row, sheet)
  kept <- which(!is.na(row))
  if (is.null(columns)) {
    parts$values <- parts$values[, kept, drop = FALSE]
    others <- ids[-kept]
  } else {
    naming <- feature_names(parts$values, columns[-kept], variable)
    values <- number_columns(decode_columns(columns[kept], "number"), nrow(parts$values), sides)
    parts$values <- without_blank_rows(`rownames<-`(values, naming$names))
    parts$own_features <- own_features(naming$facts, naming$names)
    others <- naming$other_samples
  }
  report_one_sided(others, setdiff(key[-row[kept]], c(NA, key[row[kept]])))
  colnames(parts$values) <- key[row[kept]]
  own <- if (!is.null(parts$samples)) lapply(table_columns(parts$samples), `[`, kept)
  given <- Map(
    as_without_other_rows, table_columns(sheet[row[kept], , drop = FALSE]), table_columns(sheet)
  )
  parts$samples <- list2DF(c(own[setdiff(names(own), names(given))], given))
  parts$columns <- kept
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

# The column of a table, or its row names, that holds the samples of one of the sheet's `keys`: its
# `name` and its `ids`. NULL if none does.
sample_column <- function(candidates, keys) {
  matched <- vapply(candidates, FUN.VALUE = 1, function(own) {
    own <- unique(own)
    # Of a table's many ids of peptides or genes, a few would match by chance.
    if (length(own) > 10 * length(keys[[1]])) 0 else best_key(own, keys)$matched %||% 0
  })
  if (max(matched, 0) > 0) {
    k <- order(-matched, !is_sample_heading(names(candidates)))[1]
    list(name = names(candidates)[k], ids = candidates[[k]], matched = matched[[k]])
  }
}

# A table with a row per sample, as mothur writes it, as a matrix with a column for each.
turned_samples <- function(x, ids, keys) {
  columns <- if (is_table(x)) table_columns(x)
  candidates <- c(Filter(is_text, columns), list(`row names` = rownames(x)))
  candidates <- lapply(Filter(Negate(are_row_numbers), candidates), id_labels)
  found <- sample_column(candidates, keys)
  if (is.null(found) || found$matched <= nrow(x) / 2) fail_on_no_sample(ids, keys)
  inform("matched", "The samples are the rows of `x`, named in ", listed(found$name), ".")
  if (is_table(x)) {
    numbers <- vapply(columns, is_variable, NA, NULL) & names(columns) != found$name
    unused <- setdiff(names(columns)[!numbers], found$name)
    if (length(unused) > 0) inform("left_out", "Not used: ", listed(unused), ".")
    x <- number_columns(decode_columns(columns[numbers], "number"), nrow(x))
  }
  `colnames<-`(t(as.matrix(x)), found$ids)
}

fail_on_no_sample <- function(ids, candidates) {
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
  fail(
    "id", "No column of `x` (", listed(ids[spaced_out(length(ids), 5)]),
    ") is a sample in `samples` (",
    listed(candidates[[likeliest]], 3), " in ", listed(names(candidates)[likeliest]), ").",
    header_hint(ids)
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

# The variables' `names` and other `facts`, from the row names or the `columns` that are no samples,
# and the names of those columns that look like `other_samples`.
feature_names <- function(table, columns, variable) {
  columns <- decode_columns(columns, "number")
  text <- vapply(columns, function(x) is_text(x) && !all(looks_like_number(x) | is.na(x)), NA)
  facts <- text | grepl(feature_facts, names(columns), ignore.case = TRUE)
  row_names <- named_rows_of(table)
  naming <- facts & !grepl("^(start|end|chr|strand)$|length", names(columns), TRUE)
  n_distinct <- vapply(columns[naming], function(x) length(unique(x)), 1)
  vague <- n_distinct < 0.5 * max(n_distinct, 0)
  from <- if (!is.character(row_names)) which(naming)[order(vague, !text[naming])][1] else NA
  if (!is.null(variable)) {
    from <- position_of(variable, names(columns), "variable")
    facts[from] <- TRUE
  } else if (!is.na(from)) {
    inform(
      "matched", "Took the variables' names from column ", listed(names(columns)[from]), ".",
      if (sum(naming) > 1) " `variable` chooses another."
    )
  }
  kept <- columns[setdiff(which(facts), from)]
  if (length(kept) > 0) {
    inform(
      "annotation", "Not samples, so kept as facts about the variables: ", listed(names(kept)), "."
    )
  }
  own_names <- is.character(row_names) || (is.data.frame(table) && .row_names_info(table) > 0)
  list(
    names = if (!is.na(from)) id_labels(columns[[from]]) else if (own_names) id_labels(row_names),
    facts = if (length(kept) > 0) kept, other_samples = names(columns)[!facts]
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
