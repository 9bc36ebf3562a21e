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

# The model of some visits. Off a schedule, the `responses` choose how freely its curves bend.
new_model <- function(visits, df, responses) {
  free <- schedule_basis(visits$time, visits$subject) %||% fitting_spline(visits, responses)
  with_design(visits, effects_basis(visits, df, free), free)
}

# Column k of the `design` is covariate `owner[k]` times function `shape[k]` of the `basis`, where 0
# is the constant. The columns after those are a nuisance: what else the `free` curve of time has,
# and the covariates of `adjust`.
with_design <- function(visits, basis, free = basis) {
  n <- length(visits$rows)
  model <- visits[names(visits) != "nuisance"]
  model$terms <- c(list(character()), visits$terms)
  coded <- coded_labels(visits)
  covariates <- term_covariates(coded, model$terms, n)
  model$term <- rep(c("", names(visits$terms)), vapply(covariates, ncol, 1L))
  varies <- model$term %in% c("", visits$tested$term[visits$tested$part != "level"])
  model$basis <- basis
  model$shapes <- if (basis$kind == "label") visits$time_label else basis_at(basis, visits$time)
  sizes <- 1 + varies * ncol(model$shapes)
  check_model_size(n, sum(sizes))
  model$owner <- rep(seq_along(sizes), sizes)
  model$shape <- sequence(sizes) - 1
  shapes <- cbind(1, model$shapes)
  covariates <- do.call(cbind, covariates)
  model$design <- cbind(
    covariates[, model$owner, drop = FALSE] * shapes[, model$shape + 1, drop = FALSE],
    beyond_basis(basis_at(free, visits$time), shapes), visits[["nuisance"]]
  )
  model$profiles <- label_profiles(coded, visits$subject)
  model
}

# Of some nested splines that the visits can carry, the last that fits any response better than the
# one before, at an FDR of 1%. The search ends after two that do not.
fitting_spline <- function(visits, responses) {
  constants <- with_design(visits, spline_basis(visits$time, 2))
  n_curves <- qr(constants$design[, which(constants$shape == 1), drop = FALSE])$rank
  sizes <- c(2, 3, 5, 9, 17, 33, 65)
  n <- length(visits$time)
  sizes <- sizes[sizes == 2 | sizes * n_curves <= ifelse(sizes > 5, min(n / 8, 200), n / 4)]
  size <- min(max(sizes), 5)
  for (finer in sizes[sizes > 5]) {
    if (finer > 4 * size || is.null(responses)) break
    model <- with_design(visits, spline_basis(visits$time, finer))
    question <- roughness_question(model, spline_basis(visits$time, size))
    answer <- for_each_regression(model, responses, function(x) answer_questions(list(question), x))
    p_value <- judged(answer[[1]], responses)$p_value
    if (any(stats::p.adjust(p_value, "BH") < 0.01, na.rm = TRUE)) size <- finer
  }
  spline_basis(visits$time, size)
}

# The effects' curves are `free` unless the user has said otherwise.
effects_basis <- function(visits, df, free) {
  label <- visits[["time_label"]]
  if (!is.null(label)) {
    nodes <- distinct_times(visits$time)
    values <- label[match(nodes, visits$time), , drop = FALSE]
    return(list(kind = "label", nodes = nodes, values = values))
  }
  if (is.null(df)) free else spline_basis(visits$time, df)
}

check_model_size <- function(n_visits, n_columns) {
  check_count(n_columns, "the number of groups times visits in `formula`", most = 2500)
  check_memory(
    14 * as.double(n_visits + n_columns) * n_columns, paste("A model of", n_columns, "columns")
  )
}

# An orthonormal basis of what `columns` span beyond `functions`.
beyond_basis <- function(columns, functions) {
  rest <- qr.resid(qr(functions), columns)
  if (any(abs(rest) > 1e-6)) column_space(rest)$basis
}

# The distinct rows of the `coded` labels, and the `weight` of each in the average subject, who
# counts once however often they were seen.
label_profiles <- function(coded, subject) {
  columns <- unlist(lapply(coded, matrix_columns), FALSE)
  profile <- Reduce(pair_codes, columns, rep(1L, length(subject)))
  list(
    coded = lapply(coded, function(x) x[!duplicated(profile), , drop = FALSE]),
    weight = c(rowsum(1 / tabulate(subject)[subject], profile))
  )
}
