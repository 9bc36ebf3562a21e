# From the arguments of bayesSYNC() to the core's settings.

model_names <- c("paper", "robust")
start_names <- c("spectral", "random")

is_auto <- function(Q) identical(unname(Q), "auto")

check_factor_count <- function(Q) {
  if (is.character(Q) && !is_auto(Q)) fail("argument", "`Q` must be a number or \"auto\".")
  if (!is_auto(Q)) check_count(Q, "Q", most = describe_core()$max_factors)
}

# The `model` that was asked for, or else the robust one, but for the authors' `lists`.
choose_model <- function(model, data, adjust, Q, lists = FALSE) {
  if (rlang::is_string(model) && startsWith("extended", model)) {
    fail(
      "argument", "model = \"extended\" is gone. Write model = \"robust\", which has all its ",
      "terms and predicts at least as well."
    )
  }
  needs <- c(
    robust_features(data), sprintf("a `%s`", names(nesting_labels(data))),
    if (!is.null(adjust)) "`adjust`", if (is_auto(Q)) "Q = \"auto\""
  )
  usual <- if (lists && length(needs) == 0) "paper" else "robust"
  model <- one_of(model %||% usual, model_names, "model")
  if (model != "robust" && length(needs) > 0) {
    fail("argument", "Only model = \"robust\" fits ", paste(needs, collapse = " and "), ".")
  }
  model
}

# Only the robust model can find the number of factors, and only from the spectral start.
default_factor_count <- function(model, init) {
  if (model == "robust" && init == "spectral") "auto" else 5
}

# The robust model has its own ladder and tolerances, unless the caller gave them.
with_model_defaults <- function(arguments, given) {
  if (arguments$model != "robust") {
    return(arguments)
  }
  own <- describe_core(list(model = match("robust", model_names) - 1L))
  defaults <- list(
    anneal = NULL, tol_abs = own$absolute_tolerance, tol_rel = own$relative_tolerance,
    maxit = own$max_sweeps
  )
  left <- setdiff(names(defaults), given)
  replace(arguments, left, defaults[left])
}

core_settings <- function(arguments, n_variables) {
  a <- arguments
  limits <- describe_core()
  check_factor_count(a$Q)
  if (is_auto(a$Q) && a$init == "random") {
    fail("argument", "Q = \"auto\" adds factors from the data, so it needs init = \"spectral\".")
  }
  check_count(a$L, "L")
  if (!is.null(a$K)) check_count(a$K, "K", least = 2, most = limits$max_penalised)
  check_between(a$tol_abs, "tol_abs", upper = Inf)
  check_between(a$tol_rel, "tol_rel", upper = Inf)
  check_count(a$maxit, "maxit")
  for (name in c("bool_scale", "bool_var_spec_prob")) check_flag(a[[name]], name)
  settings <- list(
    model = match(a$model, model_names) - 1L, n_factors = a$Q, grow_factors = is_auto(a$Q),
    n_components = a$L, n_penalised = a$K, start = match(a$init, start_names) - 1L,
    omega_per_variable = a$bool_var_spec_prob, standardise = a$bool_scale,
    absolute_tolerance = as.double(a$tol_abs), relative_tolerance = as.double(a$tol_rel),
    max_sweeps = a$maxit, n_threads = thread_count(a[["n_cpus"]], n_variables),
    kernel = kernel_setting(),
    skipped_heuristics = without(c(getOption("bayesSYNC.without"), a[["skipped"]])),
    seed = with_seed(a$seed, if (a$init == "random") draw_seed())
  )
  c(settings, ladder_settings(a$anneal), prior_settings(a$list_hyper, a$model))
}

ladder_settings <- function(anneal) {
  if (is.null(anneal)) {
    return(list(ladder = 0L))
  }
  if (!is.numeric(anneal) || length(anneal) != 3 || anyNA(anneal)) {
    fail("argument", "`anneal` must be NULL, or c(spacing, first temperature, steps).")
  }
  if (!anneal[[1]] %in% 1:3) {
    fail("argument", "The spacing in `anneal` must be 1 (geometric), 2 (harmonic) or 3 (linear).")
  }
  if (anneal[[2]] < 1 || anneal[[2]] >= 2) {
    fail("argument", "The first temperature in `anneal` must be at least 1 and below 2.")
  }
  check_count(anneal[[3]], "anneal[3]")
  list(ladder = anneal[[1]], first_temperature = as.double(anneal[[2]]), ladder_steps = anneal[[3]])
}

check_design <- function(data) {
  if (length(data$subjects) < 2) {
    fail(
      "data", "The data have one subject. Factors describe how subjects differ, so two are needed."
    )
  }
  if (diff(range(data$time[data$used])) == 0) {
    fail("data", "The data have one distinct time. Curves need at least two.")
  }
}

check_components <- function(L, K) {
  check_count(L, "L")
  if (is_number(K) && L > K + 2) {
    fail(
      "limit", "`L` is ", big_number(L), ", above the limit of K + 2 = ", K + 2, " basis functions."
    )
  }
}

# The numbers that a fit holds, for each of `Q`.
fit_size <- function(data, Q, L, K, n_grid, n_incomplete, robust) {
  n_visits <- as.double(sum(data$used))
  n_subjects <- as.double(length(data$subjects))
  per_variable <- n_visits + 3 * n_subjects + 12 * K + 12 * Q
  per_factor <- n_visits * (2 * L + 36) + 3 * n_subjects * L^2 + as.double(n_grid) * L
  for_latent <- robust * n_visits * (3 * sum(holds_counts(data)) + 300)
  for_missing <- if (robust) {
    n_incomplete * 3 * n_visits + (n_incomplete + n_visits + 500) * Q^2
  } else {
    n_incomplete * (K + 8)^2 + (n_incomplete > 0) * 17 * n_visits * Q^2
  }
  ncol(data$values) * per_variable + Q * per_factor + n_grid * K + for_missing + for_latent
}

# Refuses what the core or the memory could not hold. Gives the `most` factors to fit and, for
# Q = "auto", what sets that `limit`. A study may have half as many as its visits, or a `wanted`
# number.
factor_room <- function(data, Q, L, K, n_grid, n_incomplete, robust, wanted = NULL) {
  check_components(L, K)
  size <- function(Q) fit_size(data, Q, L, K, n_grid, n_incomplete, robust)
  least <- if (is_auto(Q)) 1 else Q
  check_memory(
    size(least),
    paste0("A fit with Q = ", least, ", L = ", L, ", K = ", K, " and n_g = ", big_number(n_grid))
  )
  if (!is_auto(Q)) {
    return(list(most = Q))
  }
  core <- describe_core()$max_factors
  limits <- c(
    most = core, size = max(min(wanted %||% (sum(data$used) %/% 2), ncol(data)), 1),
    memory = sum(size(seq_len(core)) <= memory_limit())
  )
  list(most = min(limits), limit = names(which.min(limits)))
}

# Why Q = "auto" stopped, from the core's bsync_growth. NULL for a fixed Q.
stopping_reason <- function(growth, room) {
  limits <- c(
    most = "no fit can hold more", size = "the study is too small for more",
    memory = "more would pass the memory limit, options(bayesSYNC.max_gb)"
  )
  switch(growth + 1,
    NULL, "the data support no more", "more would be too small to read", limits[[room$limit]],
    "`maxit` was reached"
  )
}
