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

# A column per level of each term, less its `centre`. A row of an unknown level is at the average.
nesting_covariates <- function(nesting, data) {
  keys <- nesting_keys(data)
  columns <- lapply(names(nesting$levels), function(term) {
    level <- match(keys[[term]] %||% rep(NA, nrow(data)), nesting$levels[[term]])
    x <- outer(level, seq_along(nesting$levels[[term]]), `==`)
    x <- x - by_column(nesting$centre[[term]], x)
    if (term == "cluster_slope") x * (data$time - nesting$time[1]) / nesting$time[2] else x
  })
  zero_unknown(do.call(cbind, columns))
}

# The fit's time grows with the cube of the number of covariates.
most_nested <- 120

# The `adjustment`, which may be NULL, with the covariates of the data's `nesting`.
with_nesting_covariates <- function(adjustment, data) {
  keys <- lapply(nesting_keys(data), `[`, data$used)
  levels <- lapply(keys, function(key) sort(unique(as.character(key)), method = "radix"))
  n <- lengths(levels)
  useful <- n > 1 & c(n[1:2] < length(data$subjects), n[3] > length(data$subjects))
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
  nesting <- list(
    levels = levels[fits], time = c(mean(time), stats::sd(time)),
    centre = Map(function(key, own) c(prop.table(table(factor(key, own)))), keys, levels)[fits]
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
