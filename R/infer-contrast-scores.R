# Enrichment must know how the variables of a contrast go together. So a table of contrasts carries
# a few `scores` for each of its rows, and for no other. A row is known by its p-value and df, which
# stay the same if its names, sign or units are changed.

most_scores <- 32

row_keys <- function(table) complex(real = table[["p_value"]], imaginary = table[["df"]])

new_scores <- function(table, values) list(key = row_keys(table), values = values)

# The `table` with the scores that its rows have in any of the `sources`.
with_scores_of <- function(table, sources) {
  scores <- Filter(length, lapply(sources, function(x) attr(upgraded(x), "scores")))
  table <- structure(upgraded(table), scores = NULL)
  if (length(scores) == 0 || !all(c("p_value", "df") %in% names(table))) {
    return(table)
  }
  keys <- row_keys(table)
  values <- matrix(NA_real_, nrow(table), max(vapply(scores, function(x) ncol(x$values), 1L)))
  for (own in scores) {
    at <- match(keys, own$key)
    values[!is.na(at), ] <- 0
    values[!is.na(at), seq_len(ncol(own$values))] <- own$values[at[!is.na(at)], ]
  }
  attr(table, "scores") <- new_scores(table, values)
  table
}

#' @export
rbind.sync_contrasts <- function(...) with_scores_of(rbind.data.frame(...), list(...))

#' @export
transform.sync_contrasts <- function(`_data`, ...) { # nolint: object_name_linter.
  with_scores_of(plottable(NextMethod(), "sync_contrasts"), list(`_data`))
}

#' @export
merge.sync_contrasts <- function(x, y, ...) with_scores_of(NextMethod(), list(x))
