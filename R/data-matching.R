# Matching names that a reader or a pipeline may have altered on one side.

# For each cause, the form in which both sides agree again.
name_alterations <- list(
  "make.names(), which read.csv() applies unless check.names = FALSE" = make.names,
  "padding with zeros" = function(x) {
    gsub("(?<![0-9.])0+(?=[0-9])", "", sub("^X([0-9])", "\\1", x), perl = TRUE)
  },
  "letter case" = tolower,
  "Ensembl versions, the number after the dot" = function(x) {
    sub("^(ENS[A-Z]+[0-9]+)[.][0-9]+$", "\\1", x)
  }
)

# Each id's `position` among `known`, and its `cause` if an alteration had to be undone. That
# is done only where it leaves one candidate on each side.
altered_matches <- function(ids, known, causes = names(name_alterations)) {
  ids <- id_labels(ids)
  known <- id_labels(known)
  distinct <- unique(ids)
  position <- match_ids(distinct, known)
  cause <- rep(NA_character_, length(distinct))
  lone <- function(form, x) replace(form, is.na(x) | form %in% form[duplicated(form)], NA)
  for (name in causes) {
    if (!anyNA(position)) break
    alter <- name_alterations[[name]]
    found <- match(lone(alter(distinct), distinct), lone(alter(known), known), incomparables = NA)
    # "CD4+" and "CD4-" share their syntactic name, but neither was made from the other.
    related <- !identical(alter, make.names) | alter(distinct) == distinct |
      alter(distinct) == known[found]
    new <- which(is.na(position) & !is.na(found) & !found %in% position & related)
    position[new] <- found[new]
    cause[new] <- name
  }
  at <- match(ids, distinct)
  list(ids = ids, known = known, position = position[at], cause = cause[at])
}

# A sentence on the commonest cause among altered_matches(); NULL if there is none.
alteration_text <- function(matches) {
  causes <- matches$cause[!duplicated(matches$ids)]
  if (all(is.na(causes))) {
    return(NULL)
  }
  counts <- table(causes)
  cause <- names(which.max(counts))
  first <- match(cause, matches$cause)
  paste0(
    " ", counted(max(counts), "name"), if (max(counts) == 1) " differs" else " differ", " only by ",
    cause, ": ", listed(matches$ids[first]), " and ",
    listed(matches$known[matches$position[first]]), "."
  )
}

likely_cause <- function(ids, known) alteration_text(altered_matches(ids, known))

# Like match_ids(), but altered names match too, with a message. `what` names the two sides.
match_names <- function(ids, known, what, matcher = altered_matches) {
  matches <- matcher(ids, known)
  text <- alteration_text(matches)
  if (!is.null(text)) inform("matched", "Matched ", what, " by name.", text)
  matches$position
}

# For each of some long `names`, the position of the one id that stands in it as whole words; else
# NA. An id that is part of a longer one there does not count.
held_ids <- function(names, ids) {
  as_words <- function(x) {
    strsplit(
      trimws(gsub("[^[:alnum:]]+|(?=Aligned)", " ", sub("^X([0-9.])", "\\1", x), perl = TRUE)), " +"
    )
  }
  words <- as_words(ids)
  keys <- vapply(words, paste, "", collapse = " ")
  keys[is.na(ids) | keys %in% c("", keys[duplicated(keys)])] <- NA
  parts <- as_words(names)
  owner <- rep(seq_along(parts), lengths(parts))
  parts <- as.character(unlist(parts))
  position <- first <- last <- rep(NA_integer_, length(names))
  unclear <- logical(length(names))
  for (size in sort(unique(lengths(words)[!is.na(keys)]), TRUE)) {
    at <- which(owner == owner[seq_along(owner) + size - 1])
    id <- match(do.call(paste, lapply(seq_len(size) - 1, function(k) parts[at + k])), keys)
    at <- at[!is.na(id)]
    id <- id[!is.na(id)]
    new <- is.na(position[owner[at]])
    position[owner[at[new]]] <- id[new]
    first[owner[at[new]]] <- at[new]
    last[owner[at[new]]] <- at[new] + size - 1L
    outside <- at < first[owner[at]] | at + size - 1 > last[owner[at]]
    unclear[owner[at[outside & id != position[owner[at]]]]] <- TRUE
  }
  replace(position, unclear, NA)
}

# The one matcher of samples' names: as altered_matches(), but pipelines also put paths, prefixes
# and endings around them, on either side. Those are matched only if no id then stands for two.
sample_matches <- function(ids, known) {
  matches <- altered_matches(ids, known)
  if (!all(is.na(matches$position))) {
    return(matches)
  }
  distinct <- unique(matches$ids)
  position <- held_ids(distinct, matches$known)
  if (all(is.na(position))) {
    holder <- held_ids(matches$known, distinct)
    if (!anyDuplicated(holder, incomparables = NA)) position <- match(seq_along(distinct), holder)
  }
  enough <- sum(!is.na(position)) >= min(length(known), length(distinct)) / 2
  if (enough && !anyDuplicated(position, incomparables = NA)) {
    matches$position <- position[match(matches$ids, distinct)]
    matches$cause[!is.na(matches$position)] <- "a path, a prefix or an ending"
  }
  matches
}

# The columns of a table that could hold ids, and its row names.
key_candidates <- function(table) {
  columns <- Filter(function(x) is.atomic(x) && is.null(dim(x)), table_columns(table))
  rows <- named_rows_of(table)
  # Numbers as row names may be left from sorting, but not if they pass the number of rows.
  if (is.character(rows) || max(rows, 0) > nrow(table)) columns[["row names"]] <- rows
  lapply(columns, function(x) trim_text(id_labels(x)))
}

is_sample_heading <- function(names) grepl("sample|librar|specimen|^run$", names, TRUE)

# Of some `candidates`, the one that matches most of `ids`: its `name`, its `ids`, and the number
# that it has `matched`. It has `rivals` if others match as many in another way. NULL if none does.
best_key <- function(ids, candidates, matcher = sample_matches) {
  ids <- unique(ids)
  positions <- lapply(candidates, match, x = ids, incomparables = NA)
  count <- function(positions) vapply(positions, function(x) sum(!is.na(unique(x))), 1)
  if (max(count(positions), 0) < min(length(ids), lengths(candidates))) {
    positions <- lapply(candidates, function(key) matcher(ids, key)$position)
  }
  score <- count(positions)
  best <- which(score == max(score, 1))
  by_rows <- if (are_row_numbers(candidates[["row names"]])) -1 else 1
  rank <- ifelse(names(best) == "row names", by_rows, is_sample_heading(names(best)))
  best <- best[rank == max(rank, -1)]
  if (length(best) > 0) {
    list(
      name = names(best)[1], ids = candidates[[best[1]]], matched = score[[best[1]]],
      rivals = if (length(unique(positions[best])) > 1) names(best)
    )
  }
}

are_row_numbers <- function(names) all(grepl("^[0-9]+$", names))

# The elements or rows of `x` in the order of the ids `wanted`. They stay as they are if
# their names are absent or of another kind, and so say nothing of it.
in_order_of <- function(x, wanted, name, other) {
  given <- if (is.matrix(x)) rownames(x) else names(x)
  if (min(length(given), length(wanted)) == 0 || identical(given, wanted)) {
    return(x)
  }
  # Repeated names beside row numbers are left from a look-up, such as arm[id].
  if (anyDuplicated(given) && are_row_numbers(wanted)) {
    return(x)
  }
  position <- match_names(wanted, given, paste0("`", name, "` to ", other), sample_matches)
  if (all(is.na(position))) {
    warn_on_other_names(given, wanted, name, other)
    return(x)
  }
  unclear <- c(wanted[is.na(position) | duplicated(position)], given[duplicated(given)])
  if (length(unclear) > 0) {
    fail(
      "id", "The names of `", name, "` disagree with ", other, ": ", listed(unique(unclear), 3),
      " is absent or repeated. Correct them, or drop them with unname() to match by position."
    )
  }
  if (is.matrix(x)) x[position, , drop = FALSE] else x[position]
}

warn_on_other_names <- function(given, wanted, name, other) {
  are_ids <- function(x) !anyDuplicated(x) && !identical(x, as.character(seq_along(x)))
  if (length(given) > 1 && are_ids(given) && are_ids(wanted)) {
    warn(
      "id", "No name of `", name, "` (", listed(given, 2), ") is among ", other, " (",
      listed(wanted, 2), "), so they are paired by position. If that is right, drop the names ",
      "with unname()."
    )
  }
}
