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
  visit_variance = c(1, 0, 1),
  baseline = c(2, 2, 0),
  baseline_variance = c(1, 1, 0)
)

# The posterior restricted or reordered along "variable" or "factor".
slice_posterior <- function(posterior, along, index) {
  for (name in rownames(posterior_layout)[posterior_layout[, along] > 0]) {
    subscripts <- lapply(extents(posterior[[name]]), seq_len)
    subscripts[[posterior_layout[name, along]]] <- index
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

read_field <- function(handle, name, rank = posterior_layout[name, "rank"]) {
  field <- .Call(C_get, handle, name)
  dim(field) <- if (rank > 1) dim(field)[seq_len(rank)]
  field
}

read_fields <- function(handle, names = rownames(posterior_layout)) {
  sapply(names, read_field, handle = handle, simplify = FALSE)
}

run_core <- function(data, settings, progress = NULL) {
  with_model(data, settings, progress = progress, function(handle) {
    c(.Call(C_fit, handle), list(
      elbo = read_field(handle, "elbo", 1),
      omega = read_field(handle, "omega", 2),
      posterior = read_fields(handle)
    ))
  })
}

# The rows in use and the given columns. The values are copied only if some go.
core_data <- function(data, columns = seq_len(ncol(data$values)), domain = data$time_range) {
  whole <- all(data$used) && identical(columns, seq_len(ncol(data$values)))
  list(
    values = if (whole) data$values else data$values[data$used, columns, drop = FALSE],
    subject = data$subject[data$used] - 1L,
    time = unit_time(data$time[data$used], domain),
    n_subjects = length(data$subjects)
  )
}

summarise_variables <- function(core, n_threads = 1) {
  table <- .Call(C_summarise, core, n_threads)
  colnames(table) <- c("n", "minimum", "maximum", "sd", "subject_mean", "subject_sd")
  as.data.frame(table)
}

describe_core <- function(settings = list()) .Call(C_describe_core, settings)

kernel_setting <- function() {
  kernels <- c("fastest", "portable", "avx2")
  chosen <- one_of(getOption("bayesSYNC.kernel", "fastest"), kernels, "bayesSYNC.kernel")
  match(chosen, kernels) - 1L
}
