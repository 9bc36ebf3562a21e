# What is known of the variables. The data's `features` have a row for each, and `feature_labels`
# are the names that people know them by.

symbol_headings <- paste0(
  "^((hgnc|mgi|external|pg)?[._ ]?(gene)?[._ ]?symbols?|(pg|external)?[._ ]?genes?([._ ]?names?)?|",
  "(feature|metabolite|compound|chemical|biochemical|entrezgene)[._ ]?(name|symbol)|biochemical)$"
)
taxonomic_ranks <- c("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")

# The rows of a `table` for some variables' `names`. They are matched by its row names, or by the
# column that has most of them, and are NA where it has none.
aligned_features <- function(table, names) {
  if (is.matrix(table)) table <- as.data.frame(table)
  if (!is_table(table)) fail("argument", "`features` must be a table with a row per variable.")
  columns <- plain_columns(table)
  key <- best_key(names, key_candidates(table), altered_matches)
  if (is.null(key)) {
    fail("id", "No column of `features` names the variables, such as ", listed(names, 3), ".")
  }
  rows <- match_names(names, key$ids, "the variables to `features`")
  if (anyNA(rows)) {
    inform("annotation", "`features` has no row for ", listed(names[is.na(rows)], 3), ".")
  }
  take_rows(columns[names(columns) != key$name], rows)
}

plain_columns <- function(table) {
  columns <- if (is_table(table)) table_columns(table) else table
  columns <- Map(decode_column, columns, names(columns), "label")
  columns <- Filter(function(x) is.atomic(x) && is.null(dim(x)), columns)
  lapply(columns, function(x) if (is_text(x)) trim_text(as.character(x)) else x)
}

# Each lineage by its last rank that has a name. A species' epithet goes with its genus.
last_ranks <- function(lineages) {
  vapply(strsplit(lineages, "\\s*[;|]\\s*|[.](?=[kdpcofgst]__)", perl = TRUE), function(ranks) {
    ranks <- sub("^[a-zA-Z](_[0-9]+)?__", "", ranks)
    unnamed <- "^(_*|NA|other|un(classified|cultured|known|identified|assigned).*|.*metagenome)$"
    ranks <- rev(ranks[!grepl(unnamed, ranks, ignore.case = TRUE)])
    if (length(ranks) > 1 && grepl("^[a-z]+$", ranks[1])) {
      paste(ranks[2:1], collapse = " ")
    } else {
      ranks[1]
    }
  }, "")
}

is_lineage <- function(x) is.character(x) && mean(grepl("[;|.] ?[pcofgs]__", x)) > 0.5

# The column `chosen`, or else one of symbols, a taxonomy or the `names`, if those are lineages.
labels_from <- function(features, names, chosen) {
  headings <- tolower(names(features))
  symbols <- grep(symbol_headings, headings)
  ranks <- stats::na.omit(match(taxonomic_ranks, headings))
  labels <- if (!is.null(chosen)) {
    id_labels(features[[position_of(chosen, names(features), "feature_label")]])
  } else if (length(symbols) > 0) {
    id_labels(features[[symbols[order(!grepl("symbol", headings[symbols]))[1]]]])
  } else if (length(ranks) >= 3) {
    last_ranks(do.call(paste, c(unname(features[ranks]), sep = ";")))
  } else {
    Find(is_lineage, c(features, list(names)))
  }
  if (is_lineage(labels)) last_ranks(labels) else labels
}

# The `features` and `feature_labels` of some samples' variables, where there are any. Their
# container may have its `own_features`: a `table`, and the `names` of its rows.
feature_table <- function(samples, given) {
  names <- samples$given_names
  own <- samples[["own_features"]]
  own <- if (length(own$table) > 0) take_rows(own$table, match_ids(names, own$names))
  table <- if (!is.null(given[["features"]])) aligned_features(given$features, names)
  table <- take_rows(c(table, own[setdiff(names(own), names(table))]), seq_along(names))
  labels <- labels_from(table, names, given[["feature_label"]])
  Filter(length, list(
    features = table,
    feature_labels = if (any(labels != names, na.rm = TRUE)) {
      ifelse(is.na(labels), colnames(samples$values), labels)
    }
  ))
}

own_features <- function(table, names) {
  if (is.matrix(table)) table <- as.data.frame(table)
  if (NCOL(table) > 0 && !is.null(table)) {
    list(table = plain_columns(table), names = complete_names(names, NROW(table[[1]]), "variable_"))
  }
}

# The variables that `reference` names, by their labels too.
reference_names <- function(reference, samples) {
  if (!is.null(reference)) {
    if (!is_text(reference) || length(reference) == 0) {
      fail("argument", "`reference` must name variables.")
    }
    labels <- samples$features[["feature_labels"]]
    by_label <- setdiff(intersect(reference, labels), colnames(samples$values))
    c(setdiff(reference, by_label), colnames(samples$values)[labels %in% by_label])
  }
}

# What plots and sentences call the variables of a table's rows. Where several of `all` share a
# label, their names tell them apart.
shown_names <- function(table, all = table) {
  if (is.null(all[["label"]])) {
    return(full_names(table))
  }
  all <- all[!duplicated(full_names(all)), , drop = FALSE]
  shown <- full_names(list(view = all[["view"]], variable = all$label))
  shared <- shown %in% shown[duplicated(shown)] & all$label != all$variable
  mark <- ifelse(nchar(all$variable) <= 20, all$variable, occurrence(shown))
  shown[shared] <- paste0(shown, " (", mark, ")")[shared]
  shown[match(full_names(table), full_names(all))]
}

# The same for some columns of the data.
shown_variables <- function(data, columns = seq_len(ncol(data))) {
  shown_names(variable_labels(data, seq_len(ncol(data))))[columns]
}

# The rows of a table of `labels` for some `variables`, by position, name or label. A plain name
# will do if only one view has it, and a label stands for all that have it.
variable_positions <- function(variables, labels, name = "variables") {
  if (!is_text(variables)) {
    return(positions_of(variables, full_names(labels), name))
  }
  plain <- replace(
    labels$variable, labels$variable %in% labels$variable[duplicated(labels$variable)], NA
  )
  found <- as.list(match_ids(variables, full_names(labels), name))
  for (names in list(plain, shown_names(labels), labels[["label"]])) {
    open <- which(is.na(found))
    if (length(open) == 0 || is.null(names)) break
    rows <- split(seq_along(names), match_ids(names, names))
    found[open] <- lapply(rows[as.character(match_ids(variables[open], names))], `%||%`, NA)
  }
  positions_of(variables[is.na(found)], full_names(labels), name)
  as.integer(unlist(found))
}
