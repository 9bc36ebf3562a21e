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

# How much the correlation of some `residuals`, with a row for each of the universe's columns,
# inflates each set's variance (Wu and Smyth 2012).
inflation_of <- function(residuals, gene, members) {
  residuals <- rowsum(zero_unknown(residuals), gene)
  residuals <- residuals / pmax(sqrt(rowSums(residuals^2)), 1e-300)
  sums <- set_sums(residuals, lapply(members, match, sort(unique(gene))))
  pmax(rowSums(sums^2) / lengths(members), 1)
}

set_inflation <- function(scores, universe) {
  inflation_of(scores[universe$columns, , drop = FALSE], universe$gene, universe$members)
}

residual_inflation <- function(fit, universe) {
  own <- universe$gene %in% unlist(universe$members)
  residuals <- own_residuals(fit, variable_columns(fit, universe$columns[own]))
  inflation_of(t(residuals), universe$gene[own], universe$members)
}

enrich_loadings <- function(fit, q, sets, matched, direction, adjust) {
  posterior <- fit$posterior
  sd <- total_sd(posterior)
  loadings <- posterior$slab_mean[, q, drop = FALSE] / ifelse(sd > 0, sd, 1)
  tail <- function(z) stats::pt(z, max(sum(fit$data$used) - length(q) - 2, 2), lower.tail = FALSE)
  tables <- lapply(matched[length(q) > 0], function(universe) {
    scores <- scores_among_peers(normal_scores(by_gene(loadings, universe)), universe)
    z <- set_scores(scores, universe$members) / sqrt(residual_inflation(fit, universe))
    lapply(seq_along(q), function(k) {
      rank_table(scores[, k], z[, k], tail, sets, universe, direction)
    })
  })
  ranked_sets(data.frame(factor = as.character(names(q))), tables, adjust)
}

n_flips <- 200

# A matrix of variables by flips: about standard normal statistics, were there no effect. `scores`
# has a matrix of variables by clusters for each estimate of a question of this `size`, over the
# moderated error. Reversing the signs of clusters' scores keeps the correlation between variables.
flipped_statistics <- function(scores, size) {
  signs <- with_seed(1, sample(c(-1, 1), n_flips * ncol(scores[[1]]), TRUE))
  sums <- lapply(scores, function(u) u %*% matrix(signs, ncol(u)))
  # Wilson and Hilferty's cube root makes a chi-square about normal.
  variance <- 2 / (9 * size)
  (Reduce(function(sum, x) sum + x^2, sums, 0)^(1 / 3) - 1 + variance) / sqrt(variance)
}

# A table per universe for one term. `answer` has each variable's `p_value`, and the `scores`,
# `size` and `df` behind it. A set's statistic varies as it does under flips, and beyond that by the
# `excess` variance of true effects among variables.
enrich_term <- function(answer, sets, matched, direction) {
  # A large p-value of a term is no evidence against it.
  evidence <- -stats::qnorm(pmin(pmax(answer$p_value, 1e-300), 0.98))
  flipped <- flipped_statistics(answer$scores, answer$size)
  # Few clusters' signs give too narrow a spread, where evidence with no effect has variance 1.
  spread <- sqrt(mean(less_means(flipped)^2, na.rm = TRUE))
  statistics <- cbind(evidence, flipped / min(spread, 1))
  df <- max(stats::median(answer$df / answer$size, na.rm = TRUE), 2, na.rm = TRUE)
  lapply(matched, function(universe) {
    values <- by_gene(statistics, universe)
    values <- zero_unknown(less_means(values))
    variances <- colMeans(values^2)
    scores <- normal_scores(replace(values[, 1, drop = FALSE], values[, 1] == 0, NA))
    z <- set_scores(cbind(scores * sqrt(variances[1]), values[, -1]), universe$members)
    if (variances[1] == 0) z[] <- NA
    excess <- max(variances[1] - mean(variances[-1]), 0)
    centre <- rowMeans(z[, -1, drop = FALSE])
    by_chance <- rowMeans((z[, -1, drop = FALSE] - centre)^2)
    spread <- sqrt(pmax(by_chance + excess, variances[1]))
    tail <- function(z) {
      stats::pt(z - pmax(centre, 0) / spread, df * (1 + excess / by_chance)^2, lower.tail = FALSE)
    }
    rank_table(scores, z[, 1] / spread, tail, sets, universe, direction)
  })
}

# The same for a contrast, from each variable's `z`. A table does not show how its variables go
# together, so a set's members are taken to move as one, unless their `scores` are given.
enrich_contrast <- function(answer, sets, matched, direction) {
  lapply(matched, function(universe) {
    z <- by_gene(cbind(answer$z), universe)
    z <- zero_unknown(z - mean(z, na.rm = TRUE))
    inflation <- lapply(answer$scores, set_inflation, universe)
    inflation <- if (length(inflation) > 0) do.call(pmax, inflation) else lengths(universe$members)
    variance <- inflation + max(mean(z^2) - 1, 0)
    tail <- function(z) stats::pnorm(z, lower.tail = FALSE)
    by_set <- c(set_scores(z, universe$members)) / sqrt(variance)
    rank_table(z, by_set, tail, sets, universe, direction)
  })
}

# `answer` gives that of a row of `keys`, for variables with these `labels`.
enrich_answers <- function(keys, answer, enrich, labels, sets, background, direction, adjust) {
  sets <- read_sets(sets, labels)
  matched <- match_sets(sets, labels, seq_len(nrow(labels)), background)
  check_memory(4 * n_flips * as.double(nrow(labels)), "Enrichment")
  tables <- lapply(seq_len(nrow(keys)), function(k) {
    enrich(answer(k), sets, matched, direction)
  })
  ranked_sets(keys, lapply(seq_along(matched), function(k) lapply(tables, `[[`, k)), adjust)
}

most_folds <- 32

# For each term, what enrich_term() takes.
term_scores <- function(tests) {
  model <- tests$model
  questions <- lapply(term_questions(model), c, n_folds = min(max(model$cluster), most_folds))
  lapply(ask(model, tests$regression, questions), function(answer) {
    errors <- judged(answer, tests$regression)
    scores <- lapply(seq_len(min(dim(answer$scores)[3], most_folds)), function(k) {
      matrix(answer$scores[, , k], nrow(answer$scores)) / sqrt(errors$variance)
    })
    if (length(scores) == 0) scores <- list(0 * cbind(errors$variance))
    list(
      p_value = errors$p_value, scores = scores, size = 1 / c(answer$second), df = c(answer$own_df)
    )
  })
}

enrich_terms <- function(tests, sets, background, direction, adjust) {
  tests <- check_effects(tests)
  answers <- term_scores(tests)
  keys <- data.frame(term = names(answers))
  answer <- function(k) answers[[k]]
  enrich_answers(keys, answer, enrich_term, tests$variables, sets, background, "unsigned", adjust)
}

# The evidence is read from the rows, whatever has been done to them.
enrich_contrasts <- function(table, sets, background, direction, adjust, tests) {
  if ("factor" %in% names(table) && !"variable" %in% names(table)) {
    fail("argument", "Only the contrasts of variables have sets. These are of factors.")
  }
  absent <- setdiff(c("variable", "contrast", "time", "estimate", "p_value"), names(table))
  if (length(absent) > 0) {
    fail("argument", "Rows of effect_contrasts() are needed, but these lack ", listed(absent), ".")
  }
  table <- as.data.frame(table)
  keys <- table[intersect(c("contrast", "time", "group"), names(table))]
  rows <- split(seq_len(nrow(table)), Reduce(pair_codes, keys))
  rows <- Filter(function(own) !all(table$p_value[own] %in% 1), rows)
  names <- full_names(table)
  if (any(vapply(rows, function(own) anyDuplicated(names[own]) > 0, NA))) {
    fail("argument", "Some variables have two rows for one contrast and time. Name them apart.")
  }
  scores <- if (!is.null(tests)) scores_of_variables(tests, unique(names))
  answer <- function(k) {
    own <- rows[[k]][match(unique(names), names[rows[[k]]])]
    z <- -sign(table$estimate[own]) * stats::qnorm(pmax(table$p_value[own], 1e-300) / 2)
    list(z = z, scores = scores)
  }
  naming <- intersect(c("view", "variable", "label"), names(table))
  labels <- table[!duplicated(names), naming, drop = FALSE]
  keys <- keys[vapply(rows, `[`, 1L, 1), , drop = FALSE]
  enrich_answers(keys, answer, enrich_contrast, labels, sets, background, direction, adjust)
}

# For each term, a matrix with a row of its scores for each of some variables.
scores_of_variables <- function(tests, names) {
  tests <- check_variable_tests(tests)
  rows <- positions_of(names, full_names(tests$variables), "the table")
  lapply(term_scores(tests), function(term) do.call(cbind, term$scores)[rows, , drop = FALSE])
}
