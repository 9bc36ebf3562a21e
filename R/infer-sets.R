# Sets of variables: the forms in which they come, and their match to a fit.

# Any form of sets as a named list of distinct names, which may have a `description` each.
read_sets <- function(sets, labels) {
  genes <- c(labels$variable, full_names(labels), labels[["label"]])
  members <- function(x) listed_members(id_labels(unique(x), "sets"), genes)
  n_known <- function(x) {
    if (!is.atomic(x)) {
      return(0)
    }
    matches <- altered_matches(unique(members(x)), unique(genes))
    sum(!is.na(matches$position)) - sum(!is.na(matches$cause)) / 2 # an altered name says less
  }
  if (rlang::is_string(sets)) {
    sets <- read_gmt(sets)
  } else if (length(dim(sets)) == 2) {
    sets <- sets_from_table(sets, n_known)
  }
  if (is_plain_list(sets) && any(lengths(sets) == 0)) {
    inform("left_out", "These sets are empty: ", listed(names(sets)[lengths(sets) == 0]), ".")
    sets[lengths(sets) == 0] <- list(character())
  }
  holds_ids <- function(x) is_text(x) || is.numeric(x)
  if (!is_plain_list(sets) || is.null(names(sets)) || !all(vapply(sets, holds_ids, NA))) {
    fail(
      "argument", "`sets` must be a named list of vectors of variable names, a GMT file, a table ",
      "of sets and members, or a binary matrix."
    )
  }
  structure(
    lapply(sets, function(x) setdiff(members(x), NA)),
    description = attr(sets, "description")
  )
}

# A spreadsheet may list a set's members in one cell.
listed_members <- function(x, genes) {
  listing <- grepl("[,;|/[:space:]]", x)
  if (any(listing)) listing <- listing & !x %in% genes
  parts <- strsplit(x[listing], "[,;|/[:space:]]+")
  listing[listing] <- several <- vapply(parts, function(own) sum(own %in% genes) > 1, NA)
  c(x[!listing], unlist(parts[several]))
}

is_binary <- function(x) (is.numeric(x) || is.logical(x)) && all(x %in% c(0, 1, NA))

# `n_known()` counts the variables' names in a vector, which tells members from sets.
sets_from_table <- function(table, n_known) {
  if (!is_table(table)) table <- as.matrix(table)
  if (is.character(table)) table <- as.data.frame(table)
  if (is_table(table)) {
    columns <- decode_columns(table_columns(table), "id")
    columns <- unnested(columns)
    binary <- vapply(columns, is_binary, NA)
    if (!all(binary[-1]) || length(columns) < 2 - binary[1]) {
      return(sets_from_pairs(columns, n_known))
    }
    names <- if (binary[1]) rownames(table) else id_labels(columns[[1]])
    table <- `rownames<-`(do.call(cbind, columns[binary]), names)
  }
  sets_from_matrix(table, n_known)
}

# A column may hold a vector of members in each row.
unnested <- function(columns) {
  nested <- Position(is.list, columns)
  if (is.na(nested)) {
    return(columns)
  }
  members <- lapply(columns[[nested]], id_labels, "sets")
  columns <- lapply(columns, `[`, rep(seq_along(members), lengths(members)))
  replace(columns, nested, list(unlist(members, use.names = FALSE)))
}

sets_from_matrix <- function(table, n_known) {
  if (!is_binary(table) || is.null(rownames(table)) || is.null(colnames(table))) {
    fail("argument", "A matrix of `sets` must hold only 0 and 1, and have row and column names.")
  }
  if (n_known(colnames(table)) > n_known(rownames(table))) table <- t(table)
  members <- lapply(matrix_columns(table), function(x) rownames(table)[which(x == 1)])
  stats::setNames(members, colnames(table))
}

sets_from_pairs <- function(columns, n_known) {
  known <- vapply(columns, n_known, 1)
  n_distinct <- vapply(columns, function(x) length(unique(x)), 1)
  member <- order(-known, -n_distinct)[1]
  others <- seq_along(columns)[-member]
  # A set may be named after a variable, as a regulon is. But there are then far fewer sets.
  others <- intersect(others, which(known <= n_distinct / 2 | n_distinct < n_distinct[member] / 2))
  if (length(columns) > 2) {
    named <- "^(gs_name|(gene|go)?[._ ]?(set|term|pathway|module)s?[._ ]?(name|id)?)$"
    others <- utils::head(others[grepl(named, names(columns)[others], ignore.case = TRUE)], 1)
  }
  if (length(others) != 1) {
    fail(
      "argument", "Cannot tell which of ", listed(names(columns)), " names the sets. Give `sets` ",
      "two columns, with a row for each set and member."
    )
  }
  set <- in_order(id_labels(columns[[others]]))
  about <- grep("description", names(columns)[-c(member, others)], TRUE, value = TRUE)
  structure(
    split(id_labels(columns[[member]]), set),
    description = if (length(about) > 0) as.character(columns[[about[1]]])[match(levels(set), set)]
  )
}

# The names of variables, less the suffix that sync_data() gives to further probes of a gene. A
# group of proteins or genes takes the name of one.
gene_names <- function(labels, names_in_sets) {
  stem <- sub("[.][0-9]+$", "", labels$variable)
  probe <- paste(labels[["view"]], stem) %in% paste(labels[["view"]], labels$variable) &
    !labels$variable %in% names_in_sets & !full_names(labels) %in% names_in_sets
  labels$variable[probe] <- stem[probe]
  separator <- " *(;|///) *"
  groups <- which(grepl(separator, labels$variable) & !labels$variable %in% names_in_sets)
  members <- strsplit(labels$variable[groups], separator)
  group <- rep(groups, lengths(members))
  known <- rev(which(unlist(members) %in% names_in_sets))
  if (length(known) > 0) {
    inform(
      "matched", "Variables with several names, such as ", listed(labels$variable[group[known[1]]]),
      ", go by the first that is in `sets`."
    )
    labels$variable[group[known]] <- unlist(members)[known]
  }
  labels
}

background_columns <- function(columns, labels, given, background) {
  if (is.null(background)) {
    return(columns)
  }
  background <- id_labels(background, "background")
  names <- cbind(labels$variable, full_names(labels), full_names(given), given[["label"]])
  names <- names[columns, , drop = FALSE]
  columns <- columns[rowSums(array(!is.na(match_ids(c(names), background)), dim(names))) > 0]
  if (length(columns) < 2) {
    fail("id", "`background` (", listed(background, 3), ") names fewer than two fitted variables.")
  }
  columns
}

# One universe for the sets of plain names, and one for those that name views. Each has the
# `columns` of its background, the `gene` of each column, and the `stratum` and `names` of
# the genes; and for its `sets`, their `members` among the genes. `given` has the variables' labels,
# of which these `columns` may be used.
match_sets <- function(sets, given, columns, background = NULL) {
  names <- unique(unlist(sets, use.names = FALSE))
  labels <- given
  if (any(setdiff(given[["label"]], given$variable) %in% names)) {
    labels$variable <- given$label
    position <- match(names, given$variable)
    relabelled <- ifelse(is.na(position), names, given$label[position])
    sets <- lapply(sets, function(x) unique(relabelled[match(x, names)]))
    names <- unique(relabelled)
  }
  labels <- gene_names(labels, names)
  columns <- background_columns(columns, labels, given, background)
  labels <- labels[columns, , drop = FALSE]
  name_of <- cbind(match_ids(labels$variable, names), match_ids(full_names(labels), names))
  view <- labels[["view"]] %||% character(length(columns))
  inside <- view %in% view[rowSums(!is.na(name_of)) > 0]
  report_matches(names, unique(name_of[!is.na(name_of)]), unique(labels$variable), sum(inside))
  set <- factor(rep(seq_along(sets), lengths(sets)), seq_along(sets))
  positions <- split(match(unlist(sets), names), set)
  prefixed <- seq_along(names) %in% setdiff(name_of[, 2], name_of[, 1])
  by_view <- vapply(positions, function(own) any(prefixed[own]), NA)
  lapply(split(seq_along(sets), by_view), function(own) {
    unit <- (if (by_view[own[1]]) full_names(labels) else labels$variable)[inside]
    gene <- match(unit, unique(unit))
    genes_of <- split(c(gene, gene), factor(name_of[inside, ], seq_along(names)))
    members <- lapply(positions[own], function(at) unique(as.integer(unlist(genes_of[at]))))
    list(
      columns = columns[inside], gene = gene, stratum = gene_strata(gene, view[inside]), sets = own,
      members = unname(members), names = unique(unit)
    )
  })
}

# Genes are alike if each view has as many probes of them: none, one, two or more.
gene_strata <- function(gene, view) {
  probes <- lapply(split(gene, view), function(own) pmin(tabulate(own, max(gene)), 3))
  Reduce(pair_codes, probes, rep(1, max(gene)))
}

report_matches <- function(names, matched, variables, n_background) {
  unmatched <- names[!seq_along(names) %in% matched]
  near <- altered_matches(unmatched, variables)
  cause <- if (sum(!is.na(near$cause)) > length(matched) / 10) alteration_text(near)
  if (length(matched) == 0) {
    fail(
      "id", "No name in `sets` (", listed(names, 3), ") is a fitted variable (",
      listed(variables, 3), ").", cause
    )
  }
  (if (is.null(cause)) inform else warn)(
    "matched", big_number(length(matched)), " of the ", counted(length(names), "name"),
    " in `sets` matched the ", counted(n_background, "fitted variable"), ".", cause
  )
}
