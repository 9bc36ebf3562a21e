# The test of a term: whether its `own` effects add to the `others`. Both are combinations of the
# design's columns.

picked <- function(model, columns) 1 * outer(seq_len(ncol(model$design)), columns, `==`)

# Whether the model's curves add to those of a `coarser` spline.
roughness_question <- function(model, coarser) {
  columns <- which(model$shape > 0)
  coarse <- basis_at(coarser, model$basis$nodes)
  own <- picked(model, columns)
  coarse <- own %*% kronecker(diag(length(columns) / nrow(coarse)), coarse)
  list(own = own, others = cbind(picked(model, seq_len(nrow(own))[-columns]), coarse))
}

# For a row of model$tested. The others are all but the term and the interactions that contain it.
# A change keeps their constants, and an effect between subjects keeps that within them.
term_question <- function(model, term, part) {
  n <- ncol(model$design)
  pick <- function(columns) picked(model, columns)
  of_column <- model$term[model$owner]
  constants <- function(term) which(of_column == term & model$shape == 0)
  varying <- unname(model[["between"]][term])
  between <- isTRUE(!is.na(varying))
  labels <- if (between) varying else term_labels(model, term)
  containing <- vapply(model$terms, function(own) all(labels %in% own), NA)
  inside <- of_column %in% c(term, unique(model$term)[containing]) &
    (part != "change" | model$shape > 0)
  others <- pick(setdiff(seq_len(n), which(inside)))
  if (between) {
    main <- names(Filter(function(own) identical(own, varying), model$terms))
    others <- cbind(others, pick(constants(main)) - pick(constants(term)))
  }
  columns <- which(of_column == term & model$shape > 0 & part != "level")
  if (part == "level" || (part == "all" && length(columns) == 0)) columns <- constants(term)
  own <- pick(columns)
  if (any(model$shape[columns] > 0)) {
    own <- own %*% kronecker(diag(length(constants(term))), smooth_shapes(model$basis))
  }
  list(own = own, others = others, columns = columns)
}

term_questions <- function(model) {
  questions <- Map(term_question, list(model), model$tested$term, model$tested$part)
  stats::setNames(questions, model$tested$label)
}

# The question's directions, as sandwich() takes them. Their weights favour smooth shapes, and those
# that were `learnt`. A group's visit that one cluster has to itself takes no part.
question_directions <- function(question, regression) {
  to_basis <- regression$to_basis
  lone <- setdiff(question[["columns"]], which(regression$held))
  others <- cbind(to_basis %*% question$others, to_basis[, lone])
  own <- to_basis %*% question$own
  if (!any(own != 0)) {
    return(NULL)
  }
  others <- others[, column_norms(others) > 1e-8 * max(abs(others), 0), drop = FALSE]
  axes <- svd(qr.resid(qr(others, tol = 1e-6), own), nv = 0)
  kept <- axes$d > 1e-5 * max(abs(own))
  if (!any(kept)) {
    return(NULL)
  }
  span <- axes$u[, kept, drop = FALSE]
  emphasis <- diag(3 / (2 + (axes$d[1] / axes$d[kept])^2), sum(kept))
  if (!is.null(question[["learnt"]])) {
    shapes <- unit_columns(crossprod(span, to_basis %*% question$learnt))
    emphasis <- emphasis + 12 * tcrossprod(shapes) / (ncol(shapes) + 5)
  }
  axes <- eigen(emphasis / sum(diag(emphasis)), symmetric = TRUE)
  span %*% scale_leading(axes$vectors, sqrt(axes$values))
}

answer_questions <- function(questions, regression) {
  lapply(questions, function(question) {
    sandwich(regression, question_directions(question, regression))$table
  })
}

# The question with the coefficients of its stronger discoveries; NULL if there is nothing to learn.
# The weaker half may be false, and would vouch for themselves.
with_learnt_shapes <- function(question, p_value, coefficients) {
  found <- which(stats::p.adjust(p_value, "BH") < 0.05)
  if (length(found) >= 4 && ncol(question$own) > 2) {
    found <- found[order(p_value[found])][spaced_out(length(found) / 2, 200)]
    c(question, list(learnt = t(coefficients[found, , drop = FALSE])))
  }
}

# Tests each term of the model in each response. Gives a list by term of the `p_value`, the mean
# `square` of its estimates, and the share of those that is `within` subjects; and its `largest`
# effect, as in largest_effects(), at one of these `times`.
test_terms <- function(model, responses, times = NULL) {
  questions <- term_questions(model)
  wanted <- if (!is.null(times)) term_contrasts(model, times)
  first <- for_each_regression(model, responses, function(regression) {
    c(
      answer_questions(questions, regression),
      lapply(wanted, function(own) largest_effects(comparable_estimates(own, regression))),
      list(t(regression$root %*% regression$coordinates))
    )
  })
  answers <- first[seq_along(questions)]
  p_values <- lapply(answers, function(answer) judged(answer, responses)$p_value)
  focused <- Map(with_learnt_shapes, questions, p_values, first[length(first)])
  again <- which(lengths(focused) > 0 & !is.null(responses[["trend"]]))
  if (length(again) > 0) {
    second <- for_each_regression(model, responses, function(regression) {
      answer_questions(focused[again], regression)
    })
    p_values[again] <- lapply(second, function(answer) judged(answer, responses)$p_value)
  }
  Map(p_values, answers, seq_along(answers), f = function(p_value, answer, k) {
    best <- if (!is.null(times)) first[[length(questions) + k]] + 0 * p_value
    list(
      p_value = p_value, square = unname(answer[, "square"]),
      within = mean(answer[, "within"], na.rm = TRUE),
      largest = if (!is.null(times)) {
        cbind(wanted[[k]]$rows[best[, 1], ], estimate = best[, 2], position = best[, 1])
      }
    )
  })
}
