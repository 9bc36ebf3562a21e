#' Relate a factor's variables to named sets
#'
#' `test_enrichment()` asks, by the hypergeometric test, whether a factor's
#' selected variables are over-represented in each set. The background is the
#' variables that were fitted, and a message says how many names matched them.
#' With views, it is those of the views in which some name matches.
#' `rank_loadings()` gives the ranking that `fgsea::fgsea()` takes as `stats`.
#'
#' @inheritParams factor_loadings
#' @inheritParams test_association
#' @param sets A named list of vectors of variable names, such as pathways, or the path
#'   of a [GMT file][read_gmt].
#' @param direction Test all of a factor's variables, those that go `"up"` or `"down"`
#'   with it, or `"each"` of these apart. The last three add a column `direction`.
#' @param factor The factor's name or position.
#' @return `test_enrichment()` gives a data frame, smallest p-value first, of
#'   `factor`, `set`, `n_set` (distinct names in it), `n_matched` (those in the
#'   background), `n_selected` (the factor's variables), `n_overlap`, `expected`,
#'   `p_value` and `p_adjusted`. A set with no match has no p-value. Sets from a GMT
#'   file bring their `description`. It has a
#'   [plot()][plot.sync_effects] method.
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
                            fdr = NULL, adjust = "BH", direction = c("any", "up", "down", "each")) {
  q <- chosen_factors(fit, factors, factor_threshold)
  adjust <- one_of(adjust, stats::p.adjust.methods, "adjust")
  direction <- one_of(direction, c("any", "up", "down", "each"), "direction")
  if (rlang::is_string(sets)) sets <- read_gmt(sets)
  matched <- match_sets(sets, fit)
  signs <- selected_variables(fit, ppi_threshold, fdr) * sign(fit$B_hat)
  signs <- signs[matched$background, q, drop = FALSE]
  if (length(q) == 0) inform("no_factor", no_factor_text)
  tables <- lapply(if (direction == "each") c("up", "down") else direction, function(way) {
    selected <- switch(way, any = signs != 0, up = signs > 0, down = signs < 0)
    table <- count_overlaps(selected, sets, matched$members)
    if (direction == "any") {
      return(table)
    }
    data.frame(table[1:2], direction = rep(way, nrow(table)), table[-(1:2)])
  })
  table <- rank_by_p_value(do.call(rbind, tables), adjust)
  if (length(attr(sets, "description")) == length(sets)) {
    table$description <- attr(sets, "description")[match(table$set, names(sets))]
  }
  plottable(table, "sync_enrichment")
}

count_overlaps <- function(selected, sets, members) {
  overlap <- lapply(members, function(rows) colSums(selected[rows, , drop = FALSE]))
  set <- rep(seq_along(sets), each = ncol(selected))
  table <- data.frame(
    factor = rep(as.character(colnames(selected)), length(sets)), set = names(sets)[set],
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
  table
}

# The `background`: the fitted variables of the views that the sets speak of. And the
# `members` of each set, as positions in it. A plain name stands for its variable in any view.
match_sets <- function(sets, fit) {
  if (!is_plain_list(sets) || is.null(names(sets)) || !all(vapply(sets, is_text, NA))) {
    fail("argument", "`sets` must be a named list of vectors of variable names, or a GMT file.")
  }
  sets <- lapply(sets, as.character)
  names <- unique(unlist(sets, use.names = FALSE))
  columns <- fitted_variables(fit)
  labels <- variable_labels(fit$data, columns)
  name_of <- cbind(match_ids(labels$variable, names), match_ids(full_names(labels), names))
  if (all(is.na(name_of))) {
    fail(
      "id", "No name in `sets` (", listed(names, 3), ") is a fitted variable (",
      listed(labels$variable, 3), ")."
    )
  }
  view <- view_of(fit$data)[columns]
  inside <- view %in% view[rowSums(!is.na(name_of)) > 0]
  name_of <- name_of[inside, , drop = FALSE]
  inform(
    "matched", big_number(length(unique(name_of[!is.na(name_of)]))), " of the ",
    counted(length(names), "name"),
    " in `sets` matched the ", counted(sum(inside), "fitted variable"), "."
  )
  variables_of <- split(row(name_of), factor(name_of, seq_along(names)))
  positions <- split(
    match(unlist(sets), names), factor(rep(seq_along(sets), lengths(sets)), seq_along(sets))
  )
  members <- lapply(positions, function(own) unique(as.integer(unlist(variables_of[own]))))
  list(background = columns[inside], members = unname(members))
}

#' @rdname test_enrichment
#' @export
rank_loadings <- function(fit, factor = 1) {
  q <- one_factor(check_fit(fit), factor)
  columns <- fitted_variables(fit)
  sort(stats::setNames(fit$B_hat[columns, q], variable_names(fit$data)[columns]), decreasing = TRUE)
}
