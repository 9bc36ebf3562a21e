#' Relate factors, waves or the variables' tests to named sets
#'
#' `test_enrichment()` asks whether each set, such as a pathway, stands out among the variables
#' that were fitted. A message says how many names matched them. `rank_loadings()` gives the
#' ranking that `fgsea::fgsea()` takes as `stats`.
#'
#' `method = "overlap"` asks, by the hypergeometric test, whether a factor's selected variables
#' are over-represented in the set. That is blunt for a broad factor, which selects thousands.
#'
#' **`method = "rank"` needs no threshold, and suits transcriptomes.** It asks whether the set's
#' members rank higher or lower than the rest: by their loadings, by their evidence in
#' [test_variables()], or by their signed evidence in its [effect_contrasts()]. Members of a set
#' tend to move together, so they count as fewer: by the correlation of what the factors leave of
#' them, or for tests, by how the set's rank varies when the signs of subjects' residuals are
#' reversed. A table of contrasts does not show how its variables go together, so a set then counts
#' as one variable. That is safe, and finds only plain shifts. Give the `tests` too, to find more.
#'
#' A gene counts once, however many probes or views have its name, and is selected if
#' any of them is. It is compared only with genes that were measured as it was: in the same
#' views, by as many probes. Name a member `view:variable` to mean that view alone.
#'
#' Factors and waves often favour strongly or weakly expressed genes. Where one does, a gene is
#' compared with the hundred or so nearest to it in mean level, so that a set does not stand out
#' merely by how strongly it is expressed. That takes 200 genes or more.
#'
#' @inheritParams factor_loadings
#' @inheritParams test_association
#' @param fit A fit from [bayesSYNC()]. `test_enrichment()` also takes the result of
#'   [test_variables()] or some rows of its [effect_contrasts()], which it tests by rank. Those may
#'   be joined, renamed, turned round or read from a file. Only the variables in
#'   them are compared. The result of [find_waves()] is tested by overlap, and its table has `wave`
#'   in place of `factor`.
#' @param adjust A method of [stats::p.adjust()], applied within each factor, term or contrast.
#' @param method `"overlap"` or `"rank"`.
#' @param background Optionally, the names of the variables to compare with, such as the genes
#'   that have any annotation. Members outside it are left out too.
#' @param sets Sets of variable names, such as pathways: a named list of vectors, the path
#'   of a [GMT file][read_gmt], a table with a row per set and member, or a binary matrix of
#'   variables by sets, either way round.
#' @param direction Test all of a factor's variables, those that go `"up"` or `"down"`
#'   with it, or `"each"` of these apart. The last three add a column `direction`. By
#'   rank, `"any"` and `"each"` both test either way.
#' @param tests With a table of contrasts, optionally the result of [test_variables()] behind it.
#' @param factor The factor's name or position.
#' @param view A view's name, to rank its variables alone and under their plain names.
#' @return `test_enrichment()` gives a data frame, smallest p-value first, of
#'   `factor`, `set`, `n_set` (distinct names in it), `n_matched` (those in the
#'   background), `n_selected` (the factor's variables), `n_overlap`, `expected`,
#'   `p_value` and `p_adjusted`. A set with no match has no p-value. Sets from a GMT
#'   file bring their `description`. It has a
#'   [plot()][plot.sync_effects] method.
#'
#'   By rank, the columns are `factor` (or `term`, or `contrast` and `time`), `set`, `direction`,
#'   `p_value`, `p_adjusted`, `description`, the `leading` members, `n_matched` and `z`. A term's
#'   evidence has no sign, so its direction is `"any"`. Sets need two members, and two variables
#'   outside.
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
                            fdr = NULL, adjust = "BH", direction = c("any", "up", "down", "each"),
                            method = c("overlap", "rank"), background = NULL, tests = NULL) {
  adjust <- one_of(adjust, stats::p.adjust.methods, "adjust")
  direction <- one_of(direction, c("any", "up", "down", "each"), "direction")
  asked <- if (!missing(method)) one_of(method, c("overlap", "rank"), "method")
  if (inherits(fit, c("sync_variable_tests", "data.frame"))) {
    if (identical(asked, "overlap")) {
      fail("argument", "Tests and contrasts have no selected variables. Use method = \"rank\".")
    }
    if (is.data.frame(fit)) {
      return(enrich_contrasts(fit, sets, background, direction, adjust, tests))
    }
    return(enrich_terms(fit, sets, background, direction, adjust))
  }
  if (inherits(fit, "sync_waves")) {
    return(enrich_waves(upgraded(fit), sets, background, direction, asked, adjust))
  }
  fit <- check_fit(fit)
  q <- chosen_factors(fit, factors, factor_threshold)
  labels <- variable_labels(fit$data, seq_len(ncol(fit$data)))
  sets <- read_sets(sets, labels)
  matched <- match_sets(sets, labels, fitted_variables(fit), background)
  matched <- lapply(matched, with_level_bins, variable_levels(fit))
  if (length(q) == 0) inform("no_factor", no_factor_text)
  if (identical(asked, "rank")) {
    return(enrich_loadings(fit, q, sets, matched, direction, adjust))
  }
  signs <- selected_variables(fit, ppi_threshold, fdr) * sign(fit$B_hat)
  signs <- signs[, q, drop = FALSE]
  tables <- lapply(if (direction == "each") c("up", "down") else direction, function(way) {
    selected <- switch(way, any = signs != 0, up = signs > 0, down = signs < 0)
    table <- count_overlaps(selected, sets, matched)
    if (direction == "any") {
      return(table)
    }
    data.frame(table[1:2], direction = rep(way, nrow(table)), table[-(1:2)])
  })
  overlap_table(do.call(rbind, tables), sets, adjust)
}

enrich_waves <- function(waves, sets, background, direction, method, adjust) {
  if (identical(method, "rank") || direction != "any") {
    fail("argument", "Waves are tested by overlap, and their members all go one way.")
  }
  members <- match(full_names(waves$members), full_names(waves$variables))
  groups <- split(members, in_order(waves$members$wave))
  enrich_groups(groups, waves$variables, waves$level, sets, background, adjust)
}

# `groups` is a named list of positions among the `variables`, which have these mean `levels`.
enrich_groups <- function(groups, variables, levels, sets, background, adjust) {
  sets <- read_sets(sets, variables)
  matched <- match_sets(sets, variables, seq_along(levels), background)
  selected <- vapply(groups, function(own) seq_along(levels) %in% own, logical(length(levels)))
  table <- count_overlaps(selected, sets, lapply(matched, with_level_bins, levels))
  names(table)[1] <- "wave"
  overlap_table(table, sets, adjust)
}

overlap_table <- function(table, sets, adjust) {
  table <- rank_by_p_value(table, table[[1]], adjust)
  if (length(attr(sets, "description")) == length(sets)) {
    table$description <- attr(sets, "description")[match(table$set, names(sets))]
  }
  plottable(table, "sync_enrichment")
}

count_overlaps <- function(selected, sets, matched) {
  results <- vector("list", length(sets))
  for (universe in matched) {
    chosen <- rowsum(1 * selected[universe$columns, , drop = FALSE], universe$gene) > 0
    by_stratum <- rowsum(1 * chosen, universe$stratum)
    sizes <- tabulate(universe$stratum)
    chances <- peer_means(1 * chosen, universe, follows_level(1 * chosen, universe))
    results[universe$sets] <- lapply(universe$members, function(genes) {
      drawn <- tabulate(universe$stratum[genes], length(sizes))
      overlap <- colSums(chosen[genes, , drop = FALSE])
      expected <- 0 * by_stratum
      expected[drawn > 0, ] <- rowsum(chances[genes, , drop = FALSE], universe$stratum[genes])
      # As if each stratum were selected at the rate of the members' peers. Unequal chances give
      # thinner tails than equal ones of the same mean (Hoeffding 1956).
      as_if <- pmax(ceiling(expected * sizes / pmax(drawn, 1) - 1e-6), 0)
      cbind(
        n_matched = rep(length(genes), ncol(chosen)), n_selected = colSums(by_stratum),
        n_overlap = overlap, expected = colSums(expected),
        p_value = overlap_tail(overlap, drawn, sizes, as_if)
      )
    })
  }
  set <- rep(seq_along(sets), each = ncol(selected))
  table <- data.frame(
    factor = rep(as.character(colnames(selected)), length(sets)), set = names(sets)[set],
    n_set = unname(lengths(sets))[set], do.call(rbind, results), row.names = NULL
  )
  table$n_matched <- as.integer(table$n_matched)
  table
}

# The chance of at least `overlap` selected genes, if `drawn` are taken at random from strata of
# these `sizes`. `selected` has a row per stratum and a column per factor.
overlap_tail <- function(overlap, drawn, sizes, selected) {
  strata <- order(drawn)[sort(drawn) > 0]
  if (length(strata) == 0 || length(overlap) == 0) {
    return(overlap + NA)
  }
  # The law of the overlap in all but the last stratum, with a column per count from 0.
  law <- matrix(1, length(overlap))
  for (s in utils::head(strata, -1)) {
    wider <- matrix(0, nrow(law), ncol(law) + drawn[s])
    for (k in 0:drawn[s]) {
      at <- k + seq_len(ncol(law))
      chance <- stats::dhyper(k, selected[s, ], sizes[s] - selected[s, ], drawn[s])
      wider[, at] <- wider[, at] + law * chance
    }
    law <- wider
  }
  s <- strata[length(strata)]
  rest <- stats::phyper(
    overlap - col(law), selected[s, ], sizes[s] - selected[s, ], drawn[s], lower.tail = FALSE
  )
  pmin(rowSums(law * rest), 1)
}

#' @rdname test_enrichment
#' @export
rank_loadings <- function(fit, factor = 1, view = NULL) {
  fit <- check_fit(fit)
  q <- one_factor(fit, factor)
  columns <- fitted_variables(fit)
  names <- variable_names(fit$data)[columns]
  if (!is.null(view)) {
    columns <- columns[view_of(fit$data)[columns] == position_of(
      view, view_names(fit$data), "view"
    )]
    names <- variable_labels(fit$data, columns)$variable
  }
  sort(stats::setNames(fit$B_hat[columns, q], names), decreasing = TRUE)
}
