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

# The `values` of some of the variables tested, and the `groups` that share `kernels` and `gaps`.
grouped_variables <- function(tests, columns = seq_len(nrow(tests$variables))) {
  fit <- tests$fit
  model <- tests$model
  columns <- variable_columns(fit, fitted_variables(fit)[columns])
  parts <- total_drift(fit, columns)
  values <- matrix(0, length(model$rows), length(columns))
  for (part in column_blocks(length(columns), length(model$rows))) {
    values[, part] <- tested_values(
      fit, columns[part], model$rows, parts[part, , drop = FALSE], model$shrunken
    )
  }
  kernels <- working_kernels(parts)
  gaps <- shared_gaps(is.na(values), view_of(fit$data)[columns], model$design$matrix)
  groups <- split(seq_along(columns), Reduce(pair_codes, matrix_columns(kernels), gaps$pattern))
  list(values = values, kernels = kernels, gaps = gaps, groups = groups)
}

# Answers each question for those `variables`. An answer has for each the `estimate` of a contrast,
# the mean `square` of its estimates, their `variance` and its `df`, and the `size` of the question.
# `pooled` is that variance if V were right but for its scale. With `scores`, an answer also has
# each subject's u_i, for each estimate.
ask_variables <- function(tests, questions, variables = grouped_variables(tests), scores = FALSE) {
  model <- tests$model
  groups <- variables$groups
  answers <- lapply(groups, function(own) {
    seen <- which(variables$gaps$seen[, variables$gaps$pattern[own[1]]])
    setting <- gls_setting(model, seen, variables$kernels[own[1], ])
    answer_group(setting, variables$values[seen, own, drop = FALSE], questions, scores)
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
# what takes a contrast there; and a function to `weigh` columns by P.
gls_setting <- function(model, seen, kernel) {
  design <- model$design$matrix[seen, , drop = FALSE]
  subject <- model$subject[seen]
  if (length(seen) < 3) {
    return(NULL)
  }
  norms <- pmax(sqrt(colSums(design^2)), 1e-300)
  design <- design / by_column(norms, design)
  weigh <- function(x) {
    x - .Call(C_smooth_drift, list(
      values = x, subject = match(subject, unique(subject)) - 1L, time = model$time[seen],
      n_subjects = length(unique(subject)), drift = rep(unname(kernel), ncol(x))
    ), FALSE)
  }
  weighted <- weigh(design)
  axes <- eigen(crossprod(design, weighted), symmetric = TRUE)
  kept <- axes$values > 1e-10 * axes$values[1]
  root <- axes$vectors[, kept, drop = FALSE] / by_column(sqrt(axes$values[kept]), axes$vectors)
  list(
    basis = design %*% root, weighted = weighted %*% root, subject = subject, norms = norms,
    seen = seen, root = root, null = axes$vectors[, !kept, drop = FALSE], weigh = weigh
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
  in_basis <- function(x) crossprod(setting$weighted, unit_columns(x[setting$seen, , drop = FALSE]))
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
  blank <- matrix(NA_real_, ncol(values), 8)
  colnames(blank) <- c(
    "estimate", "square", "variance", "pooled", "pooled_df", "df", "size", "stretch"
  )
  if (is.null(setting)) {
    return(lapply(questions, function(question) list(table = blank)))
  }
  seen <- 1 - colMeans(is.na(values))
  values <- filled_in(values, setting)
  coordinates <- crossprod(setting$weighted, values)
  residuals <- values - setting$basis %*% coordinates
  pooled_df <- pmax(seen * nrow(values) - ncol(setting$basis), 1)
  pooled <- colSums(residuals * setting$weigh(residuals)) / (pooled_df * seen)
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
      estimates[1, ], colMeans(estimates^2), variance, found$unit^2 * pooled, pooled_df,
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
