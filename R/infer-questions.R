# The tests of terms: whether a term's own shapes add to the other columns of the design.

# For a row of model$tested. The others are all but the term and the interactions that contain it.
# A change keeps their constants, and an effect between subjects keeps that within them. A group's
# visit that one cluster has to itself takes no part.
term_question <- function(model, term, part, learned = 0) {
  n <- ncol(model$design)
  of_column <- model$term[model$owner]
  varying <- unname(model[["between"]][term])
  labels <- if (isTRUE(!is.na(varying))) varying else term_labels(model, term)
  containing <- vapply(model$terms, function(own) all(labels %in% own), NA)
  inside <- of_column %in% c(term, unique(model$term)[containing]) &
    (part != "change" | model$shape > 0)
  if (isTRUE(!is.na(varying))) inside[model$centred[, 1]] <- FALSE
  curved <- part == "change" || (part == "all" && ncol(model$shapes) > 0)
  columns <- which(of_column == term & (model$shape > 0) == curved)
  others <- !seq_len(n) %in% which(inside)
  directions <- matrix(0, n, 0)
  if (length(columns) > 0) {
    rivals <- union(model$owner[which(!inside & (model$shape > 0) == curved)], which(!model$shared))
    shapes <- kronecker(
      new_covariates(model, term, rivals), if (curved) smooth_shapes(model$basis, learned) else 1
    )
    held <- count_clusters(model$design[, columns, drop = FALSE] != 0, model$cluster) > 1
    directions <- matrix(0, n, ncol(shapes))
    directions[columns[held], ] <- shapes[held, ]
    others[columns[!held]] <- TRUE
  }
  list(directions = directions, others = others)
}

# Orthonormal combinations of a term's covariates that span what they add to those of the `rivals`.
new_covariates <- function(model, term, rivals) {
  covariates <- profile_covariates(model)
  own <- covariates[, model$term == term, drop = FALSE]
  axes <- svd(qr.resid(qr(covariates[, rivals, drop = FALSE]), own), nu = 0)
  axes$v[, axes$d > 1e-7 * max(abs(own)), drop = FALSE]
}

term_questions <- function(model) {
  questions <- Map(term_question, list(model), model$tested$term, model$tested$part)
  stats::setNames(questions, model$tested$label)
}

# Tests each term in each response. Gives a list by term of the `p_value`, the share of its
# estimates that is `within` subjects, and whether its readings `disagree`. With `times`, it also
# has the term's `largest` effect at one of those.
test_terms <- function(model, regression, times = NULL, n_threads = 1) {
  questions <- term_questions(model)
  wanted <- if (!is.null(times)) term_contrasts(model, times)
  answers <- ask(model, regression, c(questions, lapply(wanted, as_question, TRUE)), n_threads)
  testable <- ask(model, typical_regression(model), questions)
  terms <- named_lapply(names(questions), function(k) {
    term <- list(p_value = judged(answers[[k]], regression)$p_value + 0 * c(testable[[k]]$model))
    if (!is.null(times)) {
      curves <- completed(answers[[length(questions) + k]], wanted[[k]], model, regression)
      term$largest <- largest_effects_of(curves, wanted[[k]], regression, !is.na(term$p_value))
      curves$estimate[, wanted[[k]]$rows$void] <- 0
      term$again <- learned_question(model, k, term$p_value, curves$estimate, times)
    }
    term
  })
  again <- Filter(length, lapply(terms, `[[`, "again"))
  if (length(again) > 0) answers[names(again)] <- ask(model, regression, again, n_threads)
  Map(terms, answers[names(terms)], f = function(term, answer) {
    if (!is.null(term[["again"]])) {
      term$p_value <- judged(answer, regression)$p_value + 0 * term$p_value
    }
    c(term, list(disagree = c(answer$disagree), within = 1 - mean(answer$between, na.rm = TRUE)))
  })
}

# Variables that respond tend to share a few shapes. So a change with some discoveries is asked
# again, with more weight on the shapes of the stronger half: the others may be false, and would
# vouch for themselves. NULL for any other row k of model$tested.
learned_question <- function(model, k, p_value, curves, times) {
  changes <- model$tested$part[k] == "change" && length(times) > 2
  n <- if (changes) sum(stats::p.adjust(p_value, "BH") < 0.05, na.rm = TRUE) %/% 2 else 0
  if (n >= 3) {
    shapes <- shared_shapes(model, curves[order(p_value)[seq_len(n)], , drop = FALSE], times)
    term_question(model, model$tested$term[k], "change", shapes)
  }
}

# The covariance of the basis's coefficients in some discoveries' `curves`, which have a column for
# each comparison and time. Each discovery counts alike, and a few count little.
shared_shapes <- function(model, curves, times) {
  n <- nrow(curves)
  curves <- matrix(t(curves), length(times))
  curves <- zero_unknown(less_means(curves))
  basis <- basis_at(model$basis, curve_time(model$outline, times))
  coef <- zero_unknown(qr.coef(qr(basis), curves))
  coef <- coef / rep(sqrt(colSums(matrix(coef^2, ncol = n))) + 1e-300, each = length(coef) / n)
  5 * tcrossprod(coef) / (n + 10)
}

# For each response that is `tested`, the row of its largest contrast, with its `estimate`, the size
# `expected` and its `position`. Contrasts with over twice the usual error would win by chance.
largest_effects_of <- function(answer, wanted, regression, tested) {
  error <- log(answer$model + answer$doubt)
  uncertain <- error > rowMeans(error, na.rm = TRUE) + log(4)
  best <- largest_effects(replace(answer$estimate, which(uncertain), NA))
  best[!tested, ] <- NA
  c(lapply(wanted$rows, `[`, best[, 1]), list(
    estimate = best[, 2], position = best[, 1],
    expected = expected_sizes(answer, regression, seq_along(tested) + nrow(best) * (best[, 1] - 1))
  ))
}

# For each row of `estimates`, the position and value of the largest.
largest_effects <- function(estimates) {
  sizes <- abs(estimates) * by_column(1 - 1e-7 * seq_len(ncol(estimates)), estimates) # for ties
  best <- max.col(replace(sizes, is.na(sizes), -1), "first")
  estimate <- estimates[cbind(seq_along(best), best)]
  cbind(best + 0 * estimate, estimate)
}
