# Enrichment by rank. A set's statistic is the sum of its members' normal scores, which has mean
# zero and a known variance if the members are as good as drawn at random. Correlation among them
# inflates that variance.

# A row per gene: the mean over its probes. `x` has a row per variable of the fit.
by_gene <- function(x, universe) {
  rowsum(x[universe$columns, , drop = FALSE], universe$gene) / tabulate(universe$gene)
}

# Each column as standardised normal scores of its ranks; 0 where it is unknown.
normal_scores <- function(x) {
  for (k in seq_len(ncol(x))) {
    sorted <- order(x[, k], na.last = NA)
    ties <- rle(unname(x[sorted, k]))$lengths
    ranks <- cumsum(ties) - (ties - 1) / 2
    x[sorted, k] <- rep.int(stats::qnorm(ranks / (length(sorted) + 1)), ties)
  }
  x <- zero_unknown(x)
  x / by_column(pmax(sqrt(colMeans(x^2)), 1e-300), x)
}

# The sums of a matrix's rows over each set's members, as a row per set.
set_sums <- function(x, members) {
  do.call(rbind, lapply(members, function(own) colSums(x[own, , drop = FALSE])))
}

# The standard normal statistics of the sets, were their members independent.
set_scores <- function(scores, members) {
  n <- nrow(scores)
  size <- lengths(members)
  size[size < 2 | size > n - 2] <- NA
  set_sums(scores, members) / sqrt(size * (n - size) / (n - 1))
}

# The table for one column of genes' `scores`. `tail` gives the chance of a higher statistic.
rank_table <- function(scores, z, tail, sets, universe, direction) {
  up <- switch(direction, up = TRUE, unsigned = TRUE, down = FALSE, z >= 0) & !logical(length(z))
  one_way <- ifelse(up, tail(z), tail(-z))
  set <- rep(seq_along(z), lengths(universe$members))
  member <- unlist(universe$members, use.names = FALSE)
  signed <- scores[member] * ifelse(up %in% FALSE, -1, 1)[set]
  best <- order(set, -signed)
  best <- best[sequence(lengths(universe$members)) <= 8 & signed[best] > 0]
  leading <- split(universe$names[member[best]], factor(set[best], seq_along(z)))
  about <- attr(sets, "description")
  data.frame(
    set = names(sets)[universe$sets],
    direction = if (direction == "unsigned") "any" else ifelse(up, "up", "down"),
    p_value = if (direction %in% c("any", "each")) pmin(2 * one_way, 1) else one_way,
    p_adjusted = NA_real_,
    description = if (length(about) == length(sets)) about[universe$sets] else NA_character_,
    leading = vapply(leading, paste, "", collapse = ", ", USE.NAMES = FALSE),
    n_matched = lengths(universe$members), z = z
  )
}

# Joins the `tables` of each row of `keys`, a list per universe.
ranked_sets <- function(keys, tables, adjust) {
  tables <- lapply(seq_len(nrow(keys)), function(k) {
    table <- do.call(rbind, lapply(tables, `[[`, k))
    table$p_adjusted <- stats::p.adjust(table$p_value, adjust)
    data.frame(keys[rep(k, nrow(table)), , drop = FALSE], table)
  })
  empty <- data.frame(
    keys[0, , drop = FALSE], set = character(), direction = character(), p_value = numeric(),
    p_adjusted = numeric(), description = character(), leading = character(), n_matched = integer(),
    z = numeric()
  )
  table <- do.call(rbind, c(list(empty), tables))
  plottable(
    data.frame(table[order(table$p_value, -abs(table$z)), ], row.names = NULL), "sync_enrichment"
  )
}

# How much the correlation of the fit's residuals inflates each set's variance (Wu and Smyth 2012).
residual_inflation <- function(fit, universe) {
  members <- sort(unique(unlist(universe$members)))
  own <- universe$gene %in% members
  columns <- variable_columns(fit, universe$columns[own])
  residuals <- zero_unknown(own_residuals(fit, columns))
  residuals <- rowsum(t(residuals), universe$gene[own])
  residuals <- residuals / pmax(sqrt(rowSums(residuals^2)), 1e-300)
  sums <- set_sums(residuals, lapply(universe$members, match, members))
  pmax(rowSums(sums^2) / lengths(universe$members), 1)
}

enrich_loadings <- function(fit, q, sets, matched, direction, adjust) {
  posterior <- fit$posterior
  sd <- total_sd(posterior)
  loadings <- posterior$slab_mean[, q, drop = FALSE] / ifelse(sd > 0, sd, 1)
  tail <- function(z) stats::pt(z, max(sum(fit$data$used) - length(q) - 2, 2), lower.tail = FALSE)
  tables <- lapply(matched[length(q) > 0], function(universe) {
    scores <- normal_scores(by_gene(loadings, universe))
    z <- set_scores(scores, universe$members) / sqrt(residual_inflation(fit, universe))
    lapply(seq_along(q), function(k) {
      rank_table(scores[, k], z[, k], tail, sets, universe, direction)
    })
  })
  ranked_sets(data.frame(factor = as.character(names(q))), tables, adjust)
}

n_flips <- 200

# A matrix of variables by flips: about standard normal statistics of an answer, were there no
# effect. Reversing the signs of subjects' scores keeps the correlation between variables.
flipped_statistics <- function(answer, signed) {
  signs <- with_seed(1, sample(c(-1, 1), n_flips * nrow(answer$scores[[1]]), TRUE))
  size <- sqrt(Reduce(`+`, lapply(answer$scores, function(u) colSums(u^2))))
  sums <- lapply(answer$scores, function(u) crossprod(u, matrix(signs, nrow(u))) / size)
  if (signed) {
    return(sums[[1]])
  }
  # Wilson and Hilferty's cube root makes a chi-square about normal.
  variance <- 2 / (9 * answer$size)
  (Reduce(`+`, lapply(sums, `^`, 2))^(1 / 3) - 1 + variance) / sqrt(variance)
}

# The chance that a statistic passes z. It varies as each row of `null` does, whose spread has `df`
# degrees of freedom, and beyond that by the `excess` variance of true effects among variables.
flipped_tail <- function(null, excess, least, df, signed) {
  centre <- if (signed) 0 else rowMeans(null)
  by_chance <- rowMeans((null - centre)^2)
  spread <- sqrt(pmax(by_chance + excess, least))
  skew <- if (signed) 0 else pmax(rowMeans(((null - centre) / spread)^3), 0)
  list(spread = spread, tail = function(z) {
    x <- z - pmax(centre, 0) / spread
    root <- pmax(1 + skew * x / 2, 0)^(1 / 3)
    x <- ifelse(skew + 0 * x > 0.01, 6 / skew * (root - 1) + skew / 6, x)
    stats::pt(x, df * (1 + excess / by_chance)^2, lower.tail = FALSE)
  })
}

enrich_answer <- function(answer, tests, sets, matched, direction) {
  signed <- direction != "unsigned"
  p_value <- pmin(pmax(moderated(answer, tests)$p_value, 1e-300), 1 - 1e-9)
  evidence <- -stats::qnorm(p_value / (1 + signed)) * if (signed) sign(answer$estimate) else 1
  statistics <- matrix(NA_real_, ncol(tests$fit$data), 1 + n_flips)
  if (length(answer$scores) > 0) {
    statistics[fitted_variables(tests$fit), ] <- cbind(evidence, flipped_statistics(answer, signed))
  }
  df <- max(stats::median(answer$df / answer$size, na.rm = TRUE), 2, na.rm = TRUE)
  lapply(matched, function(universe) {
    values <- by_gene(statistics, universe)
    values <- zero_unknown(values - by_column(colMeans(values, na.rm = TRUE), values))
    variances <- colMeans(values^2)
    scores <- normal_scores(replace(values[, 1, drop = FALSE], values[, 1] == 0, NA))
    z <- set_scores(cbind(scores * sqrt(variances[1]), values[, -1]), universe$members)
    if (variances[1] == 0) z[] <- NA
    excess <- max(variances[1] - mean(variances[-1]), 0)
    null <- flipped_tail(z[, -1, drop = FALSE], excess, variances[1], df, signed)
    rank_table(scores, z[, 1] / null$spread, null$tail, sets, universe, direction)
  })
}

# `x` comes from test_variables(), or is rows of its contrasts.
enrich_tests <- function(x, sets, background, direction, adjust) {
  if (inherits(x, "sync_variable_tests")) {
    tests <- x
    questions <- tests$questions
    keys <- data.frame(term = names(questions))
    direction <- "unsigned"
  } else {
    source <- attr(x, "source")
    if (is.null(source)) {
      fail("argument", "Only the contrasts of variables have sets. These are of factors.")
    }
    tests <- source$tests
    wanted <- which(
      paste(source$rows$contrast, source$rows$time) %in% paste(x$contrast, as.double(x$time)) &
        !source$rows$void
    )
    questions <- lapply(wanted, function(k) list(contrast = source$matrix[k, ]))
    keys <- data.frame(
      contrast = source$rows$contrast[wanted],
      time = time_as_given(source$rows$time[wanted], tests$data$time_unit)
    )
  }
  sets <- read_sets(sets, tests$fit$data)
  matched <- match_sets(sets, tests$fit, background)
  check_memory(
    as.double(nrow(tests$variables)) * (4 * n_flips + 5 * tests$n_subjects * nrow(keys)),
    paste("Enrichment for", counted(nrow(keys), "comparison"))
  )
  tables <- lapply(
    ask_variables(tests, questions, scores = TRUE), enrich_answer, tests, sets, matched, direction
  )
  ranked_sets(keys, lapply(seq_along(matched), function(k) lapply(tables, `[[`, k)), adjust)
}
