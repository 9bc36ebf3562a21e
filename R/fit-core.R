# The R side of the C core. Data and settings are lists named after the members
# of the structs in bayessync.h.

# The fields that a fit keeps: how many dimensions each has, and which of them
# runs over the variables and which over the factors.
posterior_layout <- rbind(
  knots = c(rank = 1, variable = 0, factor = 0),
  mean_coef = c(2, 2, 0),
  mean_band = c(2, 2, 0),
  slab_mean = c(2, 1, 2),
  slab_variance = c(2, 1, 2),
  inclusion = c(2, 1, 2),
  noise_precision = c(1, 1, 0),
  noise_variance = c(1, 1, 0),
  curve_coef = c(3, 0, 3),
  curve_band = c(3, 0, 3),
  score_mean = c(3, 0, 3),
  score_covariance = c(3, 0, 3),
  visit_value = c(2, 0, 2),
  visit_variance = c(1, 0, 1)
)

# The same for those of the robust model alone.
drift_layout <- rbind(
  drift = c(2, 2, 0), covariate_coef = c(2, 2, 0), typical = c(2, 2, 0), average_band = c(2, 0, 2),
  factor_drift = c(2, 0, 2)
)

field_layout <- rbind(
  posterior_layout, drift_layout,
  scaling = c(2, 2, 0), outliers = c(2, 0, 0), outlier_rate = c(3, 0, 0), latent = c(2, 0, 0),
  elbo = c(1, 0, 0), omega = c(2, 0, 2),
  # From post_process():
  baseline_variance = c(1, 1, 0), drift_variance = c(1, 1, 0), adjust_variance = c(1, 1, 0)
)

posterior_fields <- function(robust) {
  c(rownames(posterior_layout), if (robust) rownames(drift_layout))
}

cell_fields <- c("outliers", "outlier_rate", "latent")

# The posterior restricted or reordered along "variable" or "factor".
slice_posterior <- function(posterior, along, index) {
  for (name in intersect(rownames(field_layout)[field_layout[, along] > 0], names(posterior))) {
    subscripts <- lapply(extents(posterior[[name]]), seq_len)
    subscripts[[field_layout[name, along]]] <- index
    posterior[[name]] <- do.call(`[`, c(list(posterior[[name]]), subscripts, drop = FALSE))
  }
  posterior
}

# Calls `action` on the handle of a new model, which is freed however that ends.
with_model <- function(data, settings, action, population = NULL, progress = NULL) {
  handle <- .Call(C_open, progress)
  on.exit(.Call(C_close, handle))
  .Call(C_create, handle, data, settings, population)
  action(handle)
}

read_field <- function(handle, name, rank = field_layout[name, "rank"]) {
  field <- .Call(C_get, handle, name)
  dim(field) <- if (rank > 1) dim(field)[seq_len(rank)]
  field
}

read_fields <- function(handle, names = rownames(posterior_layout)) {
  sapply(names, read_field, handle = handle, simplify = FALSE)
}

run_core <- function(data, settings, progress = NULL) {
  robust <- isTRUE(model_names[settings$model + 1] == "robust")
  with_model(data, settings, progress = progress, function(handle) {
    outcome <- .Call(C_fit, handle)
    c(
      outcome, read_fields(handle, c("elbo", "omega", if (robust) c("scaling", cell_fields))),
      list(posterior = read_fields(handle, posterior_fields(robust)))
    )
  })
}

# The rows in use and the given columns. The values are copied only if some go.
core_data <- function(data, columns = seq_len(ncol(data$values)), domain = data$time_range,
                      pace = NULL) {
  whole <- all(data$used) && identical(columns, seq_len(ncol(data$values)))
  part <- function(x) if (whole || is.null(x)) x else x[data$used, columns, drop = FALSE]
  core <- list(
    values = part(data$values), subject = data$subject[data$used] - 1L,
    time = paced(unit_time(data$time[data$used], domain), pace),
    n_subjects = length(data$subjects)
  )
  if (length(robust_features(data)) == 0) {
    return(core)
  }
  core$values <- whole_reads(core$values, data, columns)
  c(core, list(
    n_views = view_count(data), view = view_of(data)[columns] - 1L,
    family = as.integer(view_families(data) %in% count_families),
    offsets = part(data[["offsets"]]),
    depth = data[["depth"]][data$used, , drop = FALSE], censoring = part(data[["censoring"]])
  ))
}

# What the drift's posterior rests on (results-drift.R), from the core's `fields`.
# Its variables are those at `columns` among all.
read_cells <- function(fields, core, columns, scaling) {
  always_latent <- if (is.null(core$family)) FALSE else core$family[core$view + 1] == 1
  if (!is.null(core$censoring)) always_latent <- always_latent | colSums(core$censoring > 0) > 0
  list(
    time = core$time, subject = core$subject + 1L,
    covariates = core[["covariates"]] %||% matrix(0, length(core$time), 0),
    centre = scaling$centre, scale = scaling$scale,
    outliers = data.frame(
      row = as.integer(fields$outliers[1, ] + 1), column = columns[fields$outliers[2, ] + 1],
      probability = fields$outliers[3, ], latent = fields$outliers[4, ]
    ),
    outlier_rate = fields$outlier_rate, latent = fields$latent,
    latent_columns = columns[always_latent]
  )
}

summarise_variables <- function(core, n_threads = 1) {
  table <- .Call(C_summarise, core, n_threads)
  names <- c("n", "minimum", "maximum", "sd", "subject_mean", "subject_sd", "repeats")
  list2DF(lapply(stats::setNames(seq_along(names), names), function(k) table[, k]))
}

describe_core <- function(settings = list()) .Call(C_describe_core, settings)

# In the order of bsync_heuristic.
heuristics <- c(
  "retire", "rescale", "spare_idle", "momentum", "prune", "scattered", "lazy_latent",
  "side_by_side", "drop", "fill", "stable", "tight", "rotate", "look_ahead", "levels", "anchor",
  "shapes", "bursts", "fair_kernels", "factor_drift", "finish"
)

# The setting that skips these.
without <- function(names) {
  sum(2^(positions_of(unique(as.character(names)), heuristics, "heuristic") - 1))
}

kernel_setting <- function() {
  kernels <- c("fastest", "portable", "avx2")
  chosen <- one_of(getOption("bayesSYNC.kernel", "fastest"), kernels, "bayesSYNC.kernel")
  match(chosen, kernels) - 1L
}
