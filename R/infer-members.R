# A factor's value is what remains after the others, so its course need not be that of its leading
# variables, its members. Every effect on a factor is held against theirs.

n_members <- 20

# For each of the factors q, its members' loadings in standard deviations, named by their columns.
member_loadings <- function(fit, q) {
  loadings <- standardised_loadings(fit$posterior, q)
  lapply(seq_along(q), function(k) {
    n <- max(min(sum(fit$ppi[, q[k]] >= 0.5), n_members), 1)
    leading <- utils::head(order(-abs(loadings[, k])), n)
    stats::setNames(loadings[leading, k], leading)
  })
}

# For each of the factors q, the signed mean of its members, in their standard deviations.
member_values <- function(fit, q, model) {
  members <- member_loadings(fit, q)
  columns <- unique(c(as.integer(names(unlist(members))), fitted_variables(fit)[1]))
  values <- scale(variable_responses(fit, columns, model)$values)
  vapply(unname(members), FUN.VALUE = numeric(nrow(values)), function(loadings) {
    own <- values[, match(names(loadings), columns), drop = FALSE]
    rowMeans(own * by_column(sign(loadings), own), na.rm = TRUE)
  })
}

# Factors by the `wanted` contrasts.
member_estimates <- function(effects, wanted) {
  answer_contrasts(effects$model, effects$members, wanted)$estimate
}

# For each row of a table, whether it is significant and its `members` go against it.
is_opposed <- function(table) {
  (table$p_adjusted < 0.05 & table$estimate * (table[["members"]] %||% 0) < 0) %in% TRUE
}

print_opposed <- function(places) {
  if (length(places) > 0) {
    writeLines(strwrap(paste0(
      "The factor's leading variables disagree, and go the opposite way, in ",
      toString(utils::head(places, 8)),
      if (length(places) > 8) paste(" and", length(places) - 8, "more"),
      ". Do not report that as their change: see `members` in effect_contrasts()."
    )))
  }
}

#' @export
print.sync_contrasts <- function(x, ...) {
  NextMethod()
  opposed <- x[is_opposed(x), ]
  print_opposed(paste0(opposed$factor, " (", comparison_names(opposed), ")", recycle0 = TRUE))
  writeLines(strwrap(mixed_text(shown_names(x)[which(x[["mixed"]] %||% FALSE)])))
  invisible(x)
}
