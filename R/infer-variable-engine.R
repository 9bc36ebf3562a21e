# Generalised least squares for many variables at once.
#
# Variables that share a working covariance V and their missing visits share all but two products
# with the data. A question is a `contrast` of the coefficients, or whether some `own` columns add
# to some `others`, all within the design's span. Either comes to a few estimates G'y, which are
# independent and of unit variance under V. Subject i adds u_i = G_i'r_i to their error, for the
# residuals r. Each u_i is inflated so that its square has the right mean under V (Bell and
# McCaffrey 2002).

# Beyond this many patterns of missing visits, rare ones are filled in rather than fitted alone.
most_patterns <- 40

# Answers each question for some of the variables tested. An answer has for each variable the
# `estimate` of a contrast, the mean `square` of its estimates, their `variance` and its `df`, and
# the `size` of the question. With `scores`, it also has each subject's u_i, for each estimate.
ask_variables <- function(tests, questions, columns = seq_len(nrow(tests$variables)),
                          scores = FALSE) {
  fit <- tests$fit
  model <- tests$model
  columns <- variable_columns(fit, fitted_variables(fit)[columns])
  parts <- total_drift(fit, columns)
  values <- matrix(0, length(model$rows), length(columns))
  for (part in column_blocks(length(columns), length(model$rows) / 4)) {
    values[, part] <- tested_values(
      fit, columns[part], model$rows, parts[part, , drop = FALSE], model$shrunken
    )
  }
  kernels <- working_kernels(parts)
  gaps <- shared_gaps(is.na(values), view_of(fit$data)[columns], model$design$matrix)
  groups <- split(seq_along(columns), Reduce(pair_codes, matrix_columns(kernels), gaps$pattern))
  answers <- lapply(groups, function(own) {
    seen <- which(gaps$seen[, gaps$pattern[own[1]]])
    setting <- gls_setting(model, seen, kernels[own[1], ])
    answer_group(setting, values[seen, own, drop = FALSE], questions, scores)
  })
  back <- order(unlist(groups, use.names = FALSE))
  lapply(stats::setNames(seq_along(questions), names(questions)), function(k) {
    table <- do.call(rbind, lapply(answers, function(answer) answer[[k]]$table))
    table <- table[back, , drop = FALSE]
    answer <- stats::setNames(matrix_columns(table), colnames(table))
    if (scores) answer$scores <- pooled_scores(lapply(answers, `[[`, k), groups, max(model$subject))
    answer
  })
}

# The `pattern` of each variable, and the visits that each pattern has `seen`. A variable with a
# rare pattern joins that of its view, if its other missing cells are few and tell little.
shared_gaps <- function(missing, view, design) {
  key <- c(crossprod(missing, sin(seq_len(nrow(missing)))))
  pattern <- match(key, unique(key))
  if (max(pattern) > most_patterns) {
    axes <- column_space(design)$basis
    for (own in split(seq_along(view), view)) {
      common <- rowMeans(missing[, own, drop = FALSE]) > 0.5
      gaps <- missing[, own, drop = FALSE]
      near <- colSums(gaps[common, , drop = FALSE]) == sum(common) &
        tabulate(pattern)[pattern[own]] < 20 &
        colSums(gaps & !common) <= 0.2 * sum(!common) &
        colSums(crossprod(axes^2, gaps & !common) > 0.4) == 0
      missing[, own[near]] <- common
    }
    key <- c(crossprod(missing, sin(seq_len(nrow(missing)))))
    pattern <- match(key, unique(key))
  }
  list(pattern = pattern, seen = !missing[, !duplicated(pattern), drop = FALSE])
}

# For the visits `seen`: a `basis` U of the design with U'P U = I, where P is the inverse of V; P U;
# and what takes a contrast there.
gls_setting <- function(model, seen, kernel) {
  design <- model$design$matrix[seen, , drop = FALSE]
  subject <- model$subject[seen]
  if (length(seen) < 3) {
    return(NULL)
  }
  norms <- pmax(sqrt(colSums(design^2)), 1e-300)
  design <- design / by_column(norms, design)
  weighted <- design - .Call(C_smooth_drift, list(
    values = design, subject = match(subject, unique(subject)) - 1L, time = model$time[seen],
    n_subjects = length(unique(subject)), drift = rep(unname(kernel), ncol(design))
  ), FALSE)
  axes <- eigen(crossprod(design, weighted), symmetric = TRUE)
  kept <- axes$values > 1e-10 * axes$values[1]
  root <- axes$vectors[, kept, drop = FALSE] / by_column(sqrt(axes$values[kept]), axes$vectors)
  list(
    basis = design %*% root, weighted = weighted %*% root, subject = subject, norms = norms,
    seen = seen, root = root, null = axes$vectors[, !kept, drop = FALSE]
  )
}

# A question's orthogonal `directions` in the basis, whose lengths are their weights, and the
# `unit` of a contrast. The mean square of its estimates, drawn away from its mean by `stretch`, has
# the first three moments of a chi-square with `size` degrees of freedom (Pearson 1959).
question_directions <- function(question, setting) {
  if (!is.null(question$contrast)) {
    scaled <- question$contrast / setting$norms
    direction <- crossprod(setting$root, scaled)
    known <- any(scaled != 0) && sum(crossprod(setting$null, scaled)^2) < 1e-10 * sum(scaled^2)
    unit <- sqrt(sum(direction^2))
    return(if (known) list(directions = direction / unit, unit = unit, size = 1, stretch = 1))
  }
  in_basis <- function(x) {
    x <- x[setting$seen, , drop = FALSE]
    crossprod(setting$weighted, x / by_column(pmax(sqrt(colSums(x^2)), 1e-300), x))
  }
  others <- qr(in_basis(question$others), tol = 1e-6)
  added <- function(columns) {
    columns <- in_basis(columns)
    axes <- svd(qr.resid(others, columns), nv = 0)
    kept <- axes$d > 1e-5 * max(abs(columns))
    list(u = axes$u[, kept, drop = FALSE], d = axes$d[kept])
  }
  own <- added(question$own)
  if (length(own$d) == 0) {
    return(NULL)
  }
  emphasis <- diag(length(own$d))
  for (k in seq_along(question$emphasis)) {
    shape <- crossprod(own$u, added(question$shapes[, k, drop = FALSE])$u)
    emphasis <- emphasis + question$emphasis[k] * tcrossprod(shape)
  }
  axes <- eigen(emphasis / mean(diag(emphasis)), symmetric = TRUE)
  list(
    directions = own$u %*% axes$vectors %*% diag(sqrt(axes$values), length(own$d)),
    size = sum(axes$values^2)^3 / sum(axes$values^3)^2,
    stretch = mean(axes$values^3) / mean(axes$values^2)^2,
    unit = exp(-mean(log(own$d))) # keeps variances comparable between kernels
  )
}

# The weights G of a question, with each subject's inflated, and Satterthwaite's `df`. NULL if its
# answer rests on one subject.
sandwich_weights <- function(setting, directions) {
  k <- ncol(directions)
  weights <- setting$weighted %*% directions
  # Per subject, each column of `weights` times each of x, as subjects by those of x by k.
  products <- function(x) {
    sums <- rowsum(c(x) * weights[, rep(seq_len(k), each = ncol(x)), drop = FALSE], setting$subject)
    array(sums, c(nrow(sums), ncol(x), k))
  }
  own <- products(setting$basis %*% directions)
  overlaps <- products(setting$basis) # S_i = U_i'G_i
  share <- c(matrix(own, ncol = k^2) %*% c(diag(k)))
  left <- share - rowSums(overlaps^2)
  lone <- left < 1e-6 * share
  if (sum(share[lone]) > 0.5 * sum(share)) {
    return(NULL)
  }
  gain <- ifelse(lone | share <= 0, 0, share / left) * sum(share) / sum(share[!lone])
  stacked <- matrix(aperm(overlaps, c(1, 3, 2)), ncol = ncol(overlaps))
  crossed <- vapply(seq_len(k), FUN.VALUE = 1, function(a) {
    partner <- stacked[rep(seq_along(gain) + (a - 1) * length(gain), k), ]
    sum(gain^2 * own[, , a] * rowSums(stacked * partner))
  })
  list(
    weights = weights * sqrt(gain)[match(setting$subject, sort(unique(setting$subject)))],
    df = sum(share)^2 /
      (sum((gain * own)^2) - 2 * sum(crossed) + sum(crossprod(stacked * sqrt(gain))^2))
  )
}

# Missing cells get the values that leave them no residual. The sandwich then misses their share.
filled_in <- function(values, setting) {
  missing <- which(is.na(values))
  if (length(missing) > 0) {
    subject <- match(setting$subject, sort(unique(setting$subject)))
    counts <- rowsum(1 * !is.na(values), subject)
    centre <- by_column(colMeans(values, na.rm = TRUE), values)
    values[missing] <- centre[missing]
    for (step in 1:3) {
      fitted <- setting$basis %*% crossprod(setting$weighted, values)
      residuals <- replace(values - fitted, missing, 0)
      levels <- rowsum(residuals, subject) / (counts + 1)
      values[missing] <- fitted[missing] + levels[subject, , drop = FALSE][missing]
    }
  }
  values
}

answer_group <- function(setting, values, questions, scores) {
  blank <- matrix(NA_real_, ncol(values), 6)
  colnames(blank) <- c("estimate", "square", "variance", "df", "size", "stretch")
  if (is.null(setting)) {
    return(lapply(questions, function(question) list(table = blank)))
  }
  seen <- 1 - colMeans(is.na(values))
  values <- filled_in(values, setting)
  coordinates <- crossprod(setting$weighted, values)
  residuals <- values - setting$basis %*% coordinates
  lapply(questions, function(question) {
    found <- question_directions(question, setting)
    sandwich <- if (!is.null(found)) sandwich_weights(setting, found$directions)
    if (is.null(sandwich)) {
      return(list(table = blank))
    }
    estimates <- found$unit * crossprod(found$directions, coordinates)
    parts <- lapply(
      matrix_columns(found$unit * sandwich$weights),
      function(g) rowsum(residuals * g, setting$subject)
    )
    variance <- Reduce(`+`, lapply(parts, function(u) colSums(u^2))) / (length(parts) * seen^2)
    blank[] <- c(
      estimates[1, ], colMeans(estimates^2), variance,
      rep(c(sandwich$df, found$size, found$stretch), each = ncol(values))
    )
    list(table = blank, scores = if (scores) parts)
  })
}

# A matrix of subjects by variables for each estimate.
pooled_scores <- function(answers, groups, n_subjects) {
  n <- max(lengths(lapply(answers, `[[`, "scores")))
  lapply(seq_len(n), function(k) {
    pooled <- matrix(0, n_subjects, sum(lengths(groups)))
    for (g in which(lengths(lapply(answers, `[[`, "scores")) >= k)) {
      part <- answers[[g]]$scores[[k]]
      pooled[as.integer(rownames(part)), groups[[g]]] <- part
    }
    pooled
  })
}

# Smyth's (2004) moments for the scaled inverse chi-square law of the true variances. Its scale may
# follow a `trend`. Gives that law's `variance` for each, and its `df`.
variance_prior <- function(variance, df, trend) {
  shifted <- log(variance) - digamma(df / 2) + log(df / 2)
  design <- if (length(unique(trend)) >= 100) {
    cbind(1, splines::ns(trend, 3))
  } else {
    matrix(1, length(df))
  }
  centre <- c(qr.fitted(qr(design), shifted))
  noise <- mean(trigamma(df / 2))
  # The excess is itself uncertain, and too small a one would overstate the evidence.
  excess <- max(sum((shifted - centre)^2) / (length(df) - ncol(design)) - noise, 0) +
    noise * sqrt(2 / length(df))
  prior_df <- 2 * exp(stats::uniroot(function(x) log(trigamma(exp(x)) / excess), c(-10, 20))$root)
  list(variance = exp(centre + digamma(prior_df / 2) - log(prior_df / 2)), df = prior_df)
}

# An answer's `variance` and `df` after moderation within each view, and its `p_value`.
moderated <- function(answer, tests) {
  fit <- tests$fit
  columns <- fitted_variables(fit)
  usable <- which(answer$variance > 0 & answer$df > 0)
  trend <- colMeans(fit$posterior$mean_coef[, columns, drop = FALSE]) *
    holds_counts(fit$data)[columns]
  by_view <- split(usable, view_of(fit$data)[columns][usable])
  for (own in by_view[lengths(by_view) >= 10]) {
    prior <- variance_prior(answer$variance[own], answer$df[own], trend[own])
    df <- answer$df[own] + prior$df
    answer$variance[own] <- (answer$df[own] * answer$variance[own] + prior$df * prior$variance) / df
    answer$df[own] <- df
  }
  ratio <- 1 + (answer$square / answer$variance - 1) * answer$stretch
  answer$p_value <- stats::pf(ratio, answer$size, answer$df / answer$stretch^2, lower.tail = FALSE)
  answer
}
