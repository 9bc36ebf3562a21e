# Regression of a factor's working response, with its scores integrated out.
#
# Generalised least squares uses the fitted covariance within a subject. That covariance
# holds the effects themselves and may be wrong in other ways, so errors come from the
# bias-reduced sandwich over subjects (CR2; Bell and McCaffrey 2002), and tests from
# the Hotelling approximation of Tipton and Pustejovsky (2015).

# For each of the factors q, what regress_factor() needs at the visits in use.
factor_responses <- function(fit, q, with_course = FALSE, working = working_responses(fit, q)) {
  data <- fit$data
  splines <- fit_splines(fit, data$time[data$used])
  shared <- with_course * shared_course(fit, q)
  lapply(stats::setNames(seq_along(q), names(q)), function(k) {
    weight <- working$weight[, k]
    # A visit whose variables say next to nothing of the factor only echoes its prior.
    informed <- weight > 1e-3 * max(weight)
    x <- working$response[, k]
    scatter <- mean((x - working$smooth[, k])[informed]^2 - 1 / weight[informed])
    nugget <- max(
      fit$posterior$visit_variance[q[k]], scatter, 0.01 * stats::var(x[informed]), na.rm = TRUE
    )
    list(
      x = x + shared[, k], informed = informed, subject = data$subject[data$used],
      noise = nugget + 1 / weight,
      curves = splines %*% of_factor(fit$posterior$curve_coef, q[k])
    )
  })
}

# `design` has a row for each of `rows`, positions among the visits in use. Coefficients
# that the design cannot identify are those of least norm, and `null` spans them.
regress_factor <- function(response, design, rows) {
  design <- design[response$informed[rows], , drop = FALSE]
  rows <- rows[response$informed[rows]]
  clusters <- split(seq_along(rows), response$subject[rows])
  white <- cbind(response$x[rows], design)
  for (own in clusters) {
    covariance <- tcrossprod(response$curves[rows[own], , drop = FALSE]) +
      diag(response$noise[rows[own]], length(own))
    white[own, ] <- backsolve(chol(covariance), white[own, , drop = FALSE], transpose = TRUE)
  }
  norms <- pmax(sqrt(colSums(white[, -1, drop = FALSE]^2)), 1e-300)
  axes <- svd(white[, -1, drop = FALSE] / rep(norms, each = nrow(white)), nv = ncol(design))
  rank <- sum(axes$d > 1e-6 * axes$d[1])
  basis <- axes$u[, seq_len(rank), drop = FALSE]
  coordinates <- crossprod(basis, white[, 1])
  residuals <- white[, 1] - basis %*% coordinates
  c(cluster_terms(basis, residuals, clusters), list(
    to_coef = axes$v[, seq_len(rank), drop = FALSE] / outer(norms, axes$d[seq_len(rank)]),
    null = axes$v[, -seq_len(rank), drop = FALSE], norms = norms, coordinates = coordinates,
    subjects = as.integer(names(clusters)), residual_df = nrow(white) - rank,
    residual_variance = sum(residuals^2) / (nrow(white) - rank)
  ))
}

# With H_i = Q_i'Q_i for a subject's rows of the orthonormal design, CR2 inflates their
# score by (I - H_i)^(-1/2). Directions that a subject alone determines are `lone`.
# `own` and `shared` hold H_i (I - H_i)^-1 and H_i (I - H_i)^(-1/2), side by side.
cluster_terms <- function(basis, residuals, clusters) {
  terms <- lapply(clusters, function(rows) {
    axes <- La.svd(basis[rows, , drop = FALSE])
    left <- 1 - axes$d^2
    gain <- (left > 1e-8) / sqrt(pmax.int(left, 1e-8))
    scaled <- axes$d * gain * axes$vt
    list(
      influence = crossprod(scaled, crossprod(axes$u, residuals[rows])), own = crossprod(scaled),
      shared = crossprod(scaled, axes$d * axes$vt),
      lone = t.default(axes$vt[gain == 0, , drop = FALSE])
    )
  })
  sapply(c("influence", "own", "shared", "lone"), simplify = FALSE, function(part) {
    do.call(cbind, lapply(terms, `[[`, part))
  })
}

# The degrees of freedom of the sandwich for orthonormal `contrasts` of the coordinates,
# a row each. They match the total variance of its entries to a Wishart's. They are NA if
# a contrast rests on a lone subject, whose error no residual shows.
sandwich_df <- function(regression, contrasts) {
  if (sum((contrasts %*% regression$lone)^2) > 0.01) {
    return(NA_real_)
  }
  q <- nrow(contrasts)
  k <- ncol(contrasts)
  n <- length(regression$subjects)
  shared <- matrix(contrasts %*% regression$shared, q * k)
  own <- array(contrasts %*% regression$own, c(q, k, n))
  spread <- function(x) sum(x * t(x)) + sum(diag(x))^2
  on_diagonal <- if (q == 1) {
    overlap <- colSums(shared^2)
    2 * sum((c(contrasts %*% matrix(own, k)) - overlap)^2 - overlap^2)
  } else {
    sum(vapply(seq_len(n), function(i) {
      overlap <- tcrossprod(matrix(shared[, i], q))
      spread(tcrossprod(own[, , i], contrasts) - overlap) - spread(overlap)
    }, 1))
  }
  q * (q + 1) / (on_diagonal + spread_of_pairs(array(shared, c(q, k, n))))
}

# The sum of tr(M)^2 + tr(M M) over M = S_i S_j' for all pairs of subjects, where S_i is
# `parts[, , i]`. Rows are taken two at a time, so that memory stays small.
spread_of_pairs <- function(parts) {
  k <- dim(parts)[2]
  rows <- lapply(seq_len(nrow(parts)), function(a) matrix(parts[a, , ], k))
  total <- 0
  for (a in seq_along(rows)) {
    for (b in seq_len(a)) {
      x <- tcrossprod(rows[[a]], rows[[b]])
      total <- total + (1 + (a != b)) * sum(x * (x + t(x)))
    }
  }
  total
}

# How far each row of `contrasts` on the coefficients lies outside what is identified.
unidentified_part <- function(regression, contrasts) {
  scaled <- contrasts / rep(regression$norms, each = nrow(contrasts))
  (scaled / pmax(sqrt(rowSums(scaled^2)), 1e-300)) %*% regression$null
}

# The p-value for the identified combinations of some coefficients all being zero, and
# the `test` used. With too few subjects for the sandwich, the fitted covariance is trusted.
test_coefficients <- function(regression, columns) {
  contrasts <- diag(regression$norms, length(regression$norms))[columns, , drop = FALSE]
  lost <- svd(cbind(unidentified_part(regression, contrasts), 0), nu = length(columns))
  identified <- lost$u[, seq_along(columns) > sum(lost$d > 1e-5), drop = FALSE]
  q <- ncol(identified)
  if (q == 0 || regression$residual_df < 1) {
    return(list(p_value = NA_real_, test = NA_character_))
  }
  contrasts <- t(svd(crossprod(identified, contrasts %*% regression$to_coef))$v)
  estimate <- contrasts %*% regression$coordinates
  df <- sandwich_df(regression, contrasts) - q + 1
  covariance <- tcrossprod(contrasts %*% regression$influence)
  if (!isTRUE(df >= 2) || rcond(covariance) < 1e-10) {
    ratio <- sum(estimate^2) / q / regression$residual_variance
    return(
      list(p_value = stats::pf(ratio, q, regression$residual_df, lower.tail = FALSE), test = "GLS")
    )
  }
  wald <- sum(estimate * solve(covariance, estimate))
  list(
    p_value = stats::pf(wald * df / (q * (df + q - 1)), q, df, lower.tail = FALSE),
    test = "sandwich"
  )
}

# For each row of `contrasts` on the coefficients: its `estimate`, NA if it is not
# identified; each subject's `influence` on it; and the `df` of its error.
estimate_contrasts <- function(regression, contrasts) {
  on_coordinates <- contrasts %*% regression$to_coef
  size <- sqrt(rowSums(on_coordinates^2))
  known <- size > 0 & rowSums(unidentified_part(regression, contrasts)^2) < 1e-10
  df <- vapply(seq_along(size), function(k) {
    if (known[k]) sandwich_df(regression, on_coordinates[k, , drop = FALSE] / size[k]) else NA
  }, 1)
  list(
    estimate = ifelse(known & is.finite(df), on_coordinates %*% regression$coordinates, NA),
    influence = on_coordinates %*% regression$influence, df = df
  )
}

# A table of `estimate`, `lwr` and `upr`.
with_band <- function(estimate, variance, df, level) {
  half_width <- stats::qt((1 + level) / 2, pmax(df, 1)) * sqrt(variance)
  data.frame(estimate = c(estimate), lwr = c(estimate - half_width), upr = c(estimate + half_width))
}

# Groups tend to differ in the shapes in which subjects do. If an effect's `bases` follow such a
# shape only roughly, the subjects' scores would fit it better, and take the effect from them.
# So the part of each shape that they can follow gets a score apart from the rest.
with_shapes_apart <- function(response, bases, time, rows) {
  rest <- response$curves[rows, , drop = FALSE]
  parts <- list()
  bases <- bases[!duplicated(lapply(bases, `[`, c("span", "size", "knots")))]
  for (basis in utils::head(bases[order(vapply(bases, `[[`, 1, "size"))], 3)) {
    inside <- in_domain(time, basis$span)
    functions <- basis_at(basis, time)
    part <- functions %*% least_squares(
      functions[inside, , drop = FALSE], rest[inside, , drop = FALSE]
    )
    part[!inside, ] <- rest[!inside, ]
    parts <- c(parts, list(part))
    rest <- rest - part
  }
  curves <- do.call(cbind, c(parts, list(rest)))
  response$curves <- curves[match(seq_along(response$x), rows), , drop = FALSE]
  response
}
