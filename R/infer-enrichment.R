#' Relate a factor's variables to named sets
#'
#' `test_enrichment()` asks, by the hypergeometric test, whether a factor's
#' selected variables are over-represented in each set. The background is the
#' variables that were fitted, and a message says how many names matched them.
#' `rank_loadings()` gives the ranking that `fgsea::fgsea()` takes as `stats`.
#'
#' @inheritParams factor_loadings
#' @inheritParams test_association
#' @param sets A named list of vectors of variable names, such as pathways.
#' @param factor The factor's name or position.
#' @return `test_enrichment()` gives a data frame, smallest p-value first, of
#'   `factor`, `set`, `n_set` (distinct names in it), `n_matched` (those in the
#'   background), `n_selected` (the factor's variables), `n_overlap`, `expected`,
#'   `p_value` and `p_adjusted`. A set with no match has no p-value.
#'
#'   `rank_loadings()` gives the loadings as a named vector, largest first.
#' @examples
#' cohort <- simulate_cohort(seed = 1)
#' fit <- bayesSYNC(cohort$data)
#' variables <- rownames(fit$B_hat)
#' test_enrichment(fit, list(true = variables[cohort$B[, 1] != 0], other = variables[1:20]))
#' head(rank_loadings(fit, 1))
#' @export
test_enrichment <- function(fit, sets, factors = NULL, factor_threshold = 0.5, ppi_threshold = 0.5,
                            fdr = NULL, adjust = "BH") {
  q <- chosen_factors(fit, factors, factor_threshold)
  adjust <- one_of(adjust, stats::p.adjust.methods, "adjust")
  selected <- selected_variables(fit, ppi_threshold, fdr)[fitted_variables(fit), q, drop = FALSE]
  members <- match_sets(sets, rownames(selected))
  if (length(q) == 0) inform("no_factor", no_factor_text)
  overlap <- lapply(members, function(rows) colSums(selected[rows, , drop = FALSE]))
  set <- rep(seq_along(sets), each = length(q))
  table <- data.frame(
    factor = rep(names(q), length(sets)), set = names(sets)[set],
    n_set = unname(lengths(lapply(sets, unique)))[set], n_matched = lengths(members)[set],
    n_selected = rep(unname(colSums(selected)), length(sets)),
    n_overlap = unlist(overlap, use.names = FALSE)
  )
  n <- nrow(selected)
  table$expected <- table$n_matched * table$n_selected / n
  table$p_value <- stats::phyper(
    table$n_overlap - 1, table$n_matched, n - table$n_matched, table$n_selected,
    lower.tail = FALSE
  )
  table$p_value[table$n_matched == 0] <- NA
  rank_by_p_value(table, adjust)
}

# Each set's positions in the background.
match_sets <- function(sets, background) {
  if (!is_plain_list(sets) || is.null(names(sets)) || !all(vapply(sets, is_text, NA))) {
    fail("argument", "`sets` must be a named list of vectors of variable names.")
  }
  sets <- lapply(sets, as.character)
  names <- unlist(sets, use.names = FALSE)
  position <- match_ids(names, background)
  if (all(is.na(position))) {
    fail(
      "id",
      "No name in `sets` (", listed(names, 3), ") is a fitted variable (", listed(background, 3),
      ")."
    )
  }
  inform(
    "matched",
    big_number(length(unique(stats::na.omit(position)))), " of the ",
    counted(length(unique(names)), "name"),
    " in `sets` matched the ", counted(length(background), "fitted variable"), "."
  )
  set <- factor(rep(seq_along(sets), lengths(sets)), seq_along(sets))
  lapply(unname(split(position[!is.na(position)], set[!is.na(position)])), unique)
}

#' @rdname test_enrichment
#' @export
rank_loadings <- function(fit, factor = 1) {
  q <- one_factor(check_fit(fit), factor)
  columns <- fitted_variables(fit)
  sort(stats::setNames(fit$B_hat[columns, q], variable_names(fit$data)[columns]), decreasing = TRUE)
}
