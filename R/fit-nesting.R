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

# A column per cluster; both arguments have an entry per visit in use. Where most are pairs, those
# get none. Their levels seldom make a factor, while so many columns leave too little of the
# subjects' own levels to learn their size from, and that does.
cluster_columns <- function(key, subject) {
  levels <- sort(unique(key), method = "radix")
  sizes <- tabulate(match(key[!duplicated(subject)], levels))
  least <- if (sum(sizes > 1) > max(subject) / 3) 3 else 2
  large <- which(sizes >= least & length(levels) > 1)
  array(outer(seq_along(levels), large, `==`), lengths(list(levels, large)), list(levels, NULL))
}

# Orthonormal contrasts of each subject's periods, which leave the subject's own level to the model.
series_columns <- function(key, subject) {
  levels <- sort(unique(key), method = "radix")
  owner <- subject[match(levels, key)]
  place <- occurrence(owner)
  codes <- outer(seq_along(levels), which(place > 1), function(i, k) {
    (owner[i] == owner[k]) * ((place[i] < place[k]) - (i == k) * (place[k] - 1)) /
      sqrt(place[k] * (place[k] - 1))
  })
  `rownames<-`(codes, levels)
}

# A sweep's time is linear in the levels, but a fit holds a number for each level and row.
most_nested_cells <- 1e7

# The `adjustment`, which may be NULL, with the covariates of the data's `nesting`.
with_nesting_covariates <- function(adjustment, data) {
  if (is.null(nesting_labels(data))) {
    return(adjustment)
  }
  keys <- lapply(nesting_keys(data), function(key) as.character(key[data$used]))
  subject <- data$subject[data$used]
  n_series <- max(length(unique(keys$series)) - max(subject), 0)
  clusters <- cluster_columns(keys$cluster, subject)
  n <- c(cluster = ncol(clusters), cluster_slope = ncol(clusters), series = n_series)
  useful <- n > 0
  room <- most_nested_cells %/% nrow(data)
  fits <- useful & n <= room
  if (sum(n[fits]) > room) fits["cluster_slope"] <- FALSE
  if (sum(n[fits]) > room) fits["series"] <- FALSE
  left_out <- c("clusters", "subjects' periods")[(useful & !fits)[-2]]
  if (length(left_out) > 0) {
    inform(
      "limit", "The fit has room for ", room, " levels, and gives none to the ",
      paste(left_out, collapse = " or "), ", so some factors may reflect those. The tests allow ",
      "for them all."
    )
  }
  if (!any(fits)) {
    return(adjustment)
  }
  time <- data$time[data$used]
  codes <- list(clusters, clusters, if (fits[3]) series_columns(keys$series, subject))
  names(codes) <- names(keys)
  nesting <- list(codes = codes[fits], time = c(mean(time), stats::sd(time)))
  adjustment$nesting <- nesting
  term <- adjustment[["term"]]
  adjustment$term <- c(term, max(term, 0L) + rep(unname(which(fits)), n[fits]))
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

# The terms of `adjust` that the fit could keep, as text; NULL if there is none.
adjusted_terms <- function(fit) {
  adjustment <- without_nesting(fit[["adjustment"]])
  if (length(adjustment$kept) > 0) {
    paste(labels(adjustment$terms)[unique(adjustment$term)], collapse = " + ")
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
