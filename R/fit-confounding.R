# What `adjust` cannot be told from: time, and the labels that a user tests.

# An orthonormal `basis` of the columns' span, and the `weights` that make it of them.
column_space <- function(x) {
  axes <- svd(x)
  kept <- which(axes$d > 1e-7 * max(axes$d) & axes$d > 1e-10)
  weights <- axes$v[, kept, drop = FALSE]
  list(basis = axes$u[, kept, drop = FALSE], weights = weights / by_column(axes$d[kept], weights))
}

# The orthonormal `directions` in the span of `x`, with the `share` of each that lies in that of
# the orthonormal `basis`: the squared canonical correlations.
shared_directions <- function(x, basis) {
  own <- column_space(x)
  if (ncol(own$basis) == 0) {
    return(list(share = numeric()))
  }
  axes <- eigen(crossprod(crossprod(basis, own$basis)), symmetric = TRUE)
  list(
    share = axes$values, directions = own$basis %*% axes$vectors,
    weights = own$weights %*% axes$vectors
  )
}

# Whatever of a term the mean curves can express is left to them. Gives the centred `columns`
# that are `kept`, and the matrix that makes them `untimed`; NULL if they are already.
separate_from_time <- function(columns, term, names, time, K) {
  splines <- column_space(splines_at(.Call(C_knots, time, K), time))$basis
  untimed <- diag(ncol(columns))
  state <- character(length(names))
  for (k in unique(term)) {
    own <- columns[, term == k, drop = FALSE]
    shared <- shared_directions(own, splines)
    timed <- shared$share > 0.999
    if (all(timed)) {
      state[k] <- "all"
    } else if (any(timed)) {
      state[k] <- "part"
      untimed[term == k, term == k] <- diag(ncol(own)) -
        shared$weights[, timed, drop = FALSE] %*% crossprod(shared$directions[, timed], own)
    } else if (shared$share[1] > 0.95 && length(time) >= 4 * (ncol(splines) + ncol(own))) {
      state[k] <- "nearly"
    }
  }
  warn_on_timed_terms(split(names, state))
  list(kept = state[term] != "all", untimed = if ("part" %in% state) untimed)
}

warn_on_timed_terms <- function(terms) {
  if (!is.null(terms[["all"]])) {
    warn(
      "annotation", "Not adjusted for ", listed(terms$all), ", which is constant or ",
      "cannot be told from time. Its effect is in the mean curves."
    )
  }
  if (!is.null(terms[["part"]])) {
    warn(
      "annotation", "Some levels of ", listed(terms$part), " have times to themselves, so their ",
      "effect cannot be told from time. That part is left in the mean curves, which may show it ",
      "as a change over time."
    )
  }
  if (!is.null(terms[["nearly"]])) {
    warn(
      "annotation", listed(terms$nearly),
      " follows time so closely that the adjustment may remove ",
      "a real change over time, or leave its own effect in the mean curves."
    )
  }
}

# How much of the columns `x`, at these of the visits in use, the covariates account for beyond
# what chance would. Subjects' labels agree by chance more than visits' do.
adjusted_share <- function(x, covariates, subject) {
  x <- scale(x, scale = FALSE)
  basis <- column_space(scale(covariates, scale = FALSE))$basis
  shares <- if (ncol(basis) > 0) shared_directions(x, basis)$share
  if (length(shares) == 0 || shares[1] > 0.9) {
    return(c(shares, 0)[1])
  }
  of_subjects <- all(x == x[match(subject, subject), ])
  unit <- if (of_subjects) subject else seq_along(subject)
  chance <- sum(rowsum(basis, unit)^2) / length(subject)
  chance <- (sqrt(chance) + sqrt((length(shares) - 1) / length(unique(unit))))^2
  if (chance < 1) max(shares[1] - chance, 0) / (1 - chance) else 0
}

# adjusted_share() for a term of this `name`, with a warning if most of it is hidden.
hidden_share <- function(fit, x, name, rows) {
  adjustment <- without_nesting(fit[["adjustment"]])
  if (length(adjustment$kept) == 0) {
    return(0)
  }
  covariates <- adjusted_covariates(fit)[rows, , drop = FALSE]
  share_of <- function(columns) {
    adjusted_share(x, covariates[, columns, drop = FALSE], fit$posterior$cells$subject[rows])
  }
  by_term <- vapply(split(seq_along(adjustment$term), adjustment$term), share_of, 1)
  share <- max(share_of(TRUE), by_term)
  if (share > mostly_hidden) {
    culprits <- labels(adjustment$terms)[as.integer(names(which(by_term >= max(by_term) / 2)))]
    warn(
      "confounded", "The fit is adjusted for ", listed(culprits), ", which accounts for ",
      round(100 * share), "% of ", listed(name), ". The adjustment may have removed that much of ",
      "its effect, so finding none says little. Fit without it to see the two together."
    )
  }
  share
}

mostly_hidden <- 0.5

# The same warning for a `label` with an entry per visit in use, unless the fit was meant to
# remove it.
warn_if_hidden <- function(label, name, fit) {
  rows <- which(!is.na(label))
  x <- label[rows, drop = TRUE]
  if (!name %in% fit[["adjustment"]]$labels && length(unique(x)) > 1) {
    hidden_share(fit, stats::model.matrix(~x), name, rows)
  }
}
