# How much of the variables' variance time, each term, clusters and subjects explain. A term gets
# what it adds to those before it, less what it would take by chance (Henderson 1953).

# The mean shares of some evenly spaced variables, named by their source.
variance_shares <- function(tests, fit) {
  model <- tests$model
  data <- fit$data
  columns <- fitted_variables(fit)
  columns <- columns[spaced_out(length(columns), if (anyNA(data$values)) 100 else 1000)]
  values <- zero_unknown(scale(variable_responses(fit, columns, model)$values))
  seen <- !is.na(data$values[which(data$used)[model$rows], columns, drop = FALSE])
  patterns <- split(seq_along(columns), apply(seen, 2, function(x) toString(which(!x))))
  source <- design_sources(model, ncol(adjusted_covariates(fit)) > 0)
  sets <- list(rest = seq_along(model$rows), subjects = model$subject, clusters = model$cluster)
  sets <- sets[!duplicated(vapply(sets, max, 1))]
  parts <- lapply(patterns, function(own) {
    rows <- seen[, own[1]]
    variance_components(
      values[rows, own, drop = FALSE], model$design[rows, , drop = FALSE], source,
      lapply(sets, function(set) match(set[rows], unique(set[rows])))
    )
  })
  shares <- pmax(Reduce(`+`, parts), 0)
  shares / max(sum(shares), 1e-300)
}

# What each column of the design belongs to. The levels are in the order of fitting.
design_sources <- function(model, adjusted) {
  term <- model$term[model$owner]
  source <- rep(if (adjusted) "adjustment" else "time", ncol(model$design))
  source[which(term == "")] <- "time"
  tested <- model$tested[model$tested$term != "", ]
  for (k in seq_len(nrow(tested))) {
    other <- switch(tested$part[k], level = model$shape > 0, change = model$shape == 0, FALSE)
    source[which(term == tested$term[k] & !other)] <- tested$label[k]
  }
  droplevels(factor(source, unique(c("time", "adjustment", tested$label))))
}

# Summed over the columns of `values`: the variance of each `source` of the design's columns, and
# of the levels of each of the `sets` of rows.
variance_components <- function(values, design, source, sets) {
  decomposed <- qr(cbind(1, design[, order(source), drop = FALSE]))
  kept <- seq_len(decomposed$rank)
  basis <- qr.Q(decomposed)[, kept, drop = FALSE]
  source <- sort(source)[c(NA, seq_along(source))[decomposed$pivot[kept]]]
  sums <- lapply(sets, rowsum, x = basis)
  expected <- outer(seq_along(sets), seq_along(sets), Vectorize(function(a, b) {
    sum(tabulate(pair_codes(sets[[a]], sets[[b]]))^2) +
      sum(crossprod(sums[[a]]) * crossprod(sums[[b]])) -
      2 * sum(sums[[a]][sets[[a]], ] * sums[[b]][sets[[b]], ])
  }))
  residuals <- qr.resid(decomposed, values)
  observed <- vapply(sets, function(set) sum(rowsum(residuals, set)^2), 1)
  random <- stats::setNames(zero_unknown(qr.coef(qr(round(expected, 6)), observed)), names(sets))
  chance <- Reduce(`+`, Map(function(sum, variance) variance * colSums(sum^2), sums, random))
  squares <- rowSums(crossprod(basis, values)^2) - chance
  c(vapply(split(squares, source), sum, 1) / nrow(values), rev(random))
}
