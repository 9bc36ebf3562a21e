# Clusters and periods in the fit. A level that a cage or a test day has in some variables would
# look like a factor. So each gets shrunken effects, as covariates after those of `adjust`. A
# cluster gets a slope over time too.

# For each term, what tells its rows apart; NA for a row that has no such group.
nesting_keys <- function(data) {
  label <- data[["cluster_label"]]
  cluster <- if (!is.null(label)) id_labels(data$annotations[[label]])[data$subject]
  series <- if (!is.null(data[["period_label"]])) {
    paste(subject_names(data)[data$subject], row_periods(data))
  }
  list(cluster = cluster, cluster_slope = cluster, series = series)
}

# Each term's `codes` have a row per level. A row of the data at an unknown level is at the average.
nesting_covariates <- function(nesting, data) {
  keys <- nesting_keys(data)
  columns <- Map(nesting$codes, names(nesting$codes), f = function(codes, term) {
    x <- codes[match(keys[[term]] %||% rep(NA, nrow(data)), rownames(codes)), , drop = FALSE]
    if (term == "cluster_slope") x * (data$time - nesting$time[1]) / nesting$time[2] else x
  })
  unname(zero_unknown(do.call(cbind, columns)))
}

# Centred codes for the levels of a `key`, given at the visits in use. A subject's periods get
# orthonormal contrasts, which leave the subject's own level to the model.
level_codes <- function(key, subject = NULL) {
  levels <- sort(unique(key), method = "radix")
  codes <- diag(length(levels))
  if (!is.null(subject)) {
    owner <- subject[match(levels, key)]
    place <- occurrence(owner)
    codes <- outer(seq_along(levels), which(place > 1), function(i, k) {
      (owner[i] == owner[k]) * ((place[i] < place[k]) - (i == k) * (place[k] - 1)) /
        sqrt(place[k] * (place[k] - 1))
    })
  }
  centre <- colMeans(codes[match(key, levels), , drop = FALSE])
  `rownames<-`(codes - by_column(centre, codes), levels)
}

# The fit's time grows with the cube of the number of covariates.
most_nested <- 120

# The `adjustment`, which may be NULL, with the covariates of the data's `nesting`.
with_nesting_covariates <- function(adjustment, data) {
  keys <- lapply(nesting_keys(data), `[`, data$used)
  n_subjects <- length(data$subjects)
  n <- lengths(lapply(keys, unique)) - c(0, 0, n_subjects)
  useful <- n > c(1, 1, 0) & n < c(n_subjects, n_subjects, Inf)
  room <- min(most_nested, describe_core()$max_covariates - length(adjustment$kept))
  fits <- useful & n <= room
  if (sum(n[fits]) > room) fits["cluster_slope"] <- FALSE
  if (sum(n[fits]) > room) fits["series"] <- FALSE
  left_out <- c("clusters", "subjects' periods")[(useful & !fits)[-2]]
  if (length(left_out) > 0) {
    inform(
      "limit", "The fit has room for ", room, " levels, and gives none to the ",
      paste(left_out, collapse = " or "), ". Among so many, one seldom makes a factor. The tests ",
      "allow for them all."
    )
  }
  if (!any(fits)) {
    return(adjustment)
  }
  time <- data$time[data$used]
  subjects <- list(NULL, NULL, data$subject[data$used])
  nesting <- list(
    codes = Map(level_codes, keys[fits], subjects[fits]), time = c(mean(time), stats::sd(time))
  )
  adjustment$nesting <- nesting
  adjustment$term <- c(adjustment[["term"]], max(adjustment[["term"]], 0L) + rep(which(fits), n[fits]))
  adjustment$covariates <- cbind(adjustment$covariates, nesting_covariates(nesting, data))
  adjustment
}

# The part of a fit's adjustment that comes from `adjust`; NULL if there is none.
without_nesting <- function(adjustment) {
  if (!is.null(adjustment[["terms"]])) {
    own <- seq_along(adjustment$kept)
    adjustment$covariates <- adjustment$covariates[, own, drop = FALSE]
    adjustment$term <- adjustment$term[own]
    adjustment[names(adjustment) != "nesting"]
  }
}

# Its covariates, at the visits in use.
adjusted_covariates <- function(fit) {
  covariates <- without_nesting(fit[["adjustment"]])$covariates %||% matrix(0, nrow(fit$data), 0)
  covariates[fit$data$used, , drop = FALSE]
}

# Clusters' effects take some of a real factor's differences between them. This is that part of the
# factors q, at the visits of a `posterior`.
nested_values <- function(fit, q, posterior = fit$posterior) {
  own <- which(seq_along(fit[["adjustment"]][["term"]]) > length(fit[["adjustment"]]$kept))
  if (length(own) == 0) {
    return(matrix(0, nrow(posterior$visit_value), length(q)))
  }
  posterior$cells$covariates[, own, drop = FALSE] %*%
    along_loadings(fit, fit$posterior$covariate_coef[own, , drop = FALSE], q)
}
