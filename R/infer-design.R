# From visits to the one linear model behind every test, contrast and curve.
#
# Every level of a label has a covariate of its own, so none is a reference. Each covariate has a
# constant, and a curve if its effect may change. The columns are therefore not independent, and
# only what the data identify is ever asked of them.

# A column per level, or the standardised numbers.
coded_label <- function(x) {
  if (is.factor(x)) {
    return(`colnames<-`(1 * outer(as.integer(x), seq_len(nlevels(x)), `==`), levels(x)))
  }
  if (is_zero_one(x)) coded_label(factor(x)) else scale(as.matrix(x))
}

is_zero_one <- function(x) !is.matrix(x) && all(x %in% 0:1)

coded_labels <- function(visits) {
  coded <- lapply(visits$frame, coded_label)
  means <- lapply(visits[["between"]], function(name) {
    coded[[name]] - departures(coded[[name]], visits$subject)
  })
  c(coded, means)
}

# For each term, the products of its labels' columns. The first term is time's, and has no label.
term_covariates <- function(coded, terms, n) {
  lapply(terms, function(labels) Reduce(row_products, coded[labels], matrix(1, n)))
}

# Column k of the `design` is covariate `owner[k]` times function `shape[k]` of the `basis`, where 0
# is the constant. The columns after those are a nuisance: what a `df` leaves of the curve of time,
# and the covariates of `adjust`. The `priors` are precisions, for those and then the `guards`.
new_model <- function(visits, df = NULL) {
  n <- length(visits$rows)
  model <- visits[names(visits) != "nuisance"]
  model$terms <- c(list(character()), visits$terms)
  coded <- coded_labels(visits)
  model$profiles <- label_profiles(coded, visits$subject)
  covariates <- term_covariates(coded, model$terms, n)
  model$shared <- count_clusters(do.call(cbind, covariates) != 0, visits$cluster) > 1
  model$term <- rep(c("", names(visits$terms)), vapply(covariates, ncol, 1L))
  changing <- c("", visits$tested$term[visits$tested$part != "level"])
  varies <- model$term %in% changing
  model$group <- subject_groups(visits, names(visits$frame))
  free <- process_basis(visits, subject_groups(visits, unlist(visits$terms[changing])))
  model$basis <- given_basis(visits, df) %||% free
  model$shapes <- visits[["time_label"]] %||% basis_at(model$basis, visits$time)
  sizes <- 1 + varies * ncol(model$shapes)
  check_model_size(n, sum(sizes))
  model$owner <- rep(seq_along(sizes), sizes)
  model$shape <- sequence(sizes) - 1
  covariates <- do.call(cbind, covariates)
  shapes <- cbind(1, model$shapes)
  design <- covariates[, model$owner, drop = FALSE] * shapes[, model$shape + 1, drop = FALSE]
  model$centred <- centred_columns(model)
  design[, model$centred[, 1]] <- design[, model$centred[, 1]] - design[, model$centred[, 2]]
  rest <- if (is.null(model$basis[["priors"]])) qr.resid(qr(shapes), basis_at(free, visits$time))
  if (!any(abs(rest %||% 0) > 1e-6)) rest <- NULL
  model$design <- unname(cbind(design, rest, visits[["nuisance"]]))
  model$guards <- guard_columns(visits, free, covariates, varies)
  curves <- if (is.null(model$basis[["priors"]])) {
    list(ncol(design) + seq_len(ncol(rest) %||% 0))
  } else {
    split(which(model$shape > 0), model$owner[model$shape > 0])
  }
  model$priors <- design_priors(model, free$priors, Filter(length, curves))
  model
}

# For each column of a logical matrix, the number of clusters in which it is ever true.
count_clusters <- function(x, cluster) colSums(rowsum(1L * x, cluster) > 0)

# Codes for the groups that some labels make, of those that are groups of whole subjects.
subject_groups <- function(visits, labels) {
  labels <- visits$frame[intersect(labels, names(visits$frame))]
  whole <- Filter(function(x) is_grouping(x) && is_constant_within(x, visits$subject), labels)
  Reduce(pair_codes, whole, rep(1L, length(visits$rows)))
}

# That of a label which stands for time, or of the user's `df`; else NULL.
given_basis <- function(visits, df) {
  label <- visits[["time_label"]]
  if (!is.null(label)) {
    nodes <- distinct_times(visits$time)
    values <- label[match(nodes, visits$time), , drop = FALSE]
    return(list(kind = "label", nodes = nodes, values = values))
  }
  if (!is.null(df)) spline_basis(visits$time, df)
}

# Where a label's mean in each subject is a term too, the label's constant is its departure from
# that. A row for each such pair of columns.
centred_columns <- function(model) {
  constants <- function(terms) which(model$term[model$owner] %in% terms & model$shape == 0)
  pairs <- Map(names(model[["between"]]), model[["between"]], f = function(term, label) {
    within <- names(Filter(function(own) identical(own, label), model$terms))
    cbind(constants(within), constants(term))
  })
  do.call(rbind, c(list(matrix(0L, 0, 2)), pairs))
}

# A subject's level may follow when they were seen, as when the sick stay longer. So the guards are
# smooth curves of each subject's time since entry, and of their entry. Their effects have these
# shares of a variable's variance. More for entry would waste what differences between subjects say
# when each is followed briefly.
follow_up_share <- 1.5
entry_share <- 0.0015

guard_columns <- function(visits, free, covariates, varies) {
  if (length(free$nodes) < 2 || !anyDuplicated(visits$subject)) {
    return(covariates[, 0, drop = FALSE])
  }
  smooth <- covariance_root(smooth_covariance(free$place, 0.4), 4)
  means <- function(x) rowsum(x, visits$subject) / tabulate(visits$subject)
  curves <- function(time) {
    means(row_products(covariates[, varies, drop = FALSE], basis_at(free, time) %*% smooth))
  }
  entry <- stats::ave(visits$time, visits$subject, FUN = min)
  timing <- cbind(
    sqrt(follow_up_share) * curves(free$nodes[1] + visits$time - entry),
    sqrt(entry_share) * curves(entry)
  )
  axes <- svd(qr.resid(qr(means(covariates)), timing), nv = 0)
  kept <- utils::head(which(axes$d^2 > 2e-5 * max(visits$subject)), 8)
  scale_leading(axes$u[visits$subject, kept, drop = FALSE], axes$d[kept])
}

# A precision for each of the `covariances` of a curve. `curves` lists the columns of each. The
# first is time's, which never takes the straightest: all else leans on it.
design_priors <- function(model, covariances, curves) {
  variances <- rep(c(flat_variance, 1), c(ncol(model$design), ncol(model$guards)))
  n <- if (length(curves) > 0) length(covariances) else 1
  precisions <- lapply(covariances, function(x) chol2inv(chol(x)))
  lapply(seq_len(n), function(k) {
    prior <- diag(1 / variances, length(variances))
    for (j in seq_along(curves)) {
      prior[curves[[j]], curves[[j]]] <- precisions[[if (j == 1) max(k, min(n, 2)) else k]]
    }
    prior
  })
}

check_model_size <- function(n_visits, n_columns) {
  check_count(n_columns, "the number of groups times visits in `formula`", most = 2500)
  check_memory(
    (14 * n_visits + 40 * n_columns) * n_columns, paste("A model of", n_columns, "columns")
  )
}

# The distinct rows of the `coded` labels, the one `of` each visit, and the `weight` of each in the
# average subject, who counts once however often they were seen.
label_profiles <- function(coded, subject) {
  columns <- unlist(lapply(coded, matrix_columns), FALSE)
  profile <- Reduce(pair_codes, columns, rep(1L, length(subject)))
  list(
    coded = lapply(coded, function(x) x[!duplicated(profile), , drop = FALSE]),
    of = profile, weight = c(rowsum(1 / tabulate(subject)[subject], profile))
  )
}

# Profiles by covariates, were some labels at a `setting`.
profile_covariates <- function(model, setting = list()) {
  n <- length(model$profiles$weight)
  coded <- model$profiles$coded
  coded[names(setting)] <- lapply(setting, function(x) rep(1, n) %o% x)
  do.call(cbind, term_covariates(coded, model$terms, n))
}
