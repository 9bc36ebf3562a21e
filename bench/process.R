# The rivals in held-out prediction, which know nothing of other variables.
#
# The Gaussian process of a variable is a mean curve, a level per subject, an Ornstein-Uhlenbeck
# wander within the subject, and noise. Its three variances and its length come from a grid, by
# marginal likelihood. The mean is a level, a line and a penalised natural spline, whose variance
# is on that grid too.

process_grid <- expand.grid(
  level = c(0, 0.1, 0.3, 1, 3, 10, 30), wander = c(0, 0.1, 0.3, 1, 3, 10),
  length = c(0.05, 0.2, 0.8)
)
process_grid <- process_grid[process_grid$wander > 0 | process_grid$length == 0.2, ]

process_covariance <- function(kernel, time, other = time) {
  kernel$level + kernel$wander * exp(-abs(outer(time, other, `-`)) / kernel$length)
}

mean_columns <- function(time, training) {
  knots <- .Call(bayesSYNC:::C_knots, training, 10)
  bayesSYNC:::splines_at(knots, time) %*% .Call(bayesSYNC:::C_osullivan, knots)
}

# For columns `Y` that are complete: the best log likelihood over the mean's variances under one
# kernel, and the `predictions` that go with it.
process_under <- function(kernel, Y, X, time, subject, new) {
  both <- cbind(X, Y)
  white <- both
  smoothed <- matrix(0, length(new$time), ncol(both))
  log_det <- 0
  for (rows in split(seq_along(time), subject)) {
    root <- chol(process_covariance(kernel, time[rows]) + diag(length(rows)))
    white[rows, ] <- backsolve(root, both[rows, , drop = FALSE], transpose = TRUE)
    log_det <- log_det + 2 * sum(log(diag(root)))
    own <- which(new$subject == subject[rows[1]])
    cross <- backsolve(
      root, process_covariance(kernel, time[rows], new$time[own]), transpose = TRUE
    )
    smoothed[own, ] <- crossprod(cross, white[rows, , drop = FALSE])
  }
  own <- seq_len(ncol(X))
  products <- crossprod(white[, own], white)
  squares <- colSums(white[, -own, drop = FALSE]^2)
  best <- list(merit = rep(-Inf, ncol(Y)), coef = matrix(0, ncol(X), ncol(Y)))
  for (variance in 10^(-2:6)) {
    prior <- c(1e-6, 1e-6, rep(1 / variance, ncol(X) - 2))
    precision <- products[, own] + diag(prior)
    coef <- solve(precision, products[, -own, drop = FALSE], tol = 0)
    left <- pmax(squares - colSums(coef * products[, -own]), 1e-12)
    merit <- sum(log(prior)) - c(determinant(precision)$modulus) - log_det -
      (nrow(Y) - 2) * log(left)
    better <- merit > best$merit
    best$merit[better] <- merit[better]
    best$coef[, better] <- coef[, better]
  }
  list(merit = best$merit, predictions = smoothed[, -own] + (new$X - smoothed[, own]) %*% best$coef)
}

# Predicts the held-out `rows` of `Y`. Times are on [0, 1]. With `per_visit`, the rival is a mean
# for each distinct time and a level per subject.
process_predictions <- function(Y, time, subject, rows, per_visit = FALSE) {
  X <- if (per_visit) {
    cbind(1, time, 1e3 * outer(time, unique(time), `==`))
  } else {
    mean_columns(time, time[-rows])
  }
  grid <- process_grid[!per_visit | process_grid$wander == 0, ]
  new <- list(time = time[rows], subject = subject[rows], X = X[rows, , drop = FALSE])
  seen <- !is.na(Y) & !seq_along(time) %in% rows
  predictions <- matrix(NA_real_, length(rows), ncol(Y))
  for (columns in split(seq_len(ncol(Y)), apply(seen, 2, function(x) toString(which(!x))))) {
    own <- seen[, columns[1]]
    best <- rep(-Inf, length(columns))
    for (k in seq_len(nrow(grid))) {
      under <- process_under(
        as.list(grid[k, ]), Y[own, columns, drop = FALSE], X[own, ], time[own], subject[own], new
      )
      better <- under$merit > best
      best[better] <- under$merit[better]
      predictions[, columns[better]] <- under$predictions[, better]
    }
  }
  predictions
}

# The rival's mean squared error over the `folds`, in units of each variable's variance.
process_error <- function(data, folds, ...) {
  data <- data[data$used, ]
  Y <- scale(data$values)
  time <- (data$time - data$time_range[1]) / diff(data$time_range)
  errors <- lapply(
    folds, function(rows) process_predictions(Y, time, data$subject, rows, ...) - Y[rows, ]
  )
  mean(unlist(errors)^2, na.rm = TRUE)
}
