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
  },
  "the folder and ending of a file's name" = function(x) {
    sub("([._]?Aligned.*|[._]sorted)?[.](bam|sam|cram)$", "", sub(".*/", "", x))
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
  as_words <- function(x) gsub("[^[:alnum:]]+", " ", paste0(" ", sub("^X([0-9.])", "\\1", x), " "))
  keys <- as_words(ids)
  known <- which(!is.na(ids) & !keys %in% c(" ", keys[duplicated(keys)]))
  held <- lapply(keys[known], grep, as_words(names), fixed = TRUE)
  by_name <- split(rep(known, lengths(held)), factor(unlist(held), seq_along(names)))
  vapply(unname(by_name), FUN.VALUE = 1L, function(own) {
    longest <- own[which.max(nchar(keys[own]))][1]
    if (all(vapply(keys[own], grepl, NA, keys[longest], fixed = TRUE))) longest else NA_integer_
  })
}

# As altered_matches(), for samples. Pipelines put paths, prefixes and endings around their names,
# on either side. Those are matched only if no id then stands for two.
sample_matches <- function(ids, known) {
  matches <- altered_matches(ids, known)
  if (!all(is.na(matches$position))) {
    return(matches)
  }
  position <- held_ids(matches$ids, matches$known)
  if (all(is.na(position))) {
    holder <- held_ids(matches$known, matches$ids)
    if (!anyDuplicated(holder, incomparables = NA)) position <- match(seq_along(ids), holder)
  }
  if (!anyDuplicated(position, incomparables = NA) && sum(!is.na(position)) >= length(known) / 2) {
    matches$position <- position
    matches$cause[!is.na(position)] <- "a path, a prefix or an ending"
  }
  matches
}

match_samples <- function(ids, known) {
  match_names(ids, known, "the columns of `x` to `samples`", sample_matches)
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
  position <- match_names(wanted, given, paste0("`", name, "` to ", other))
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
