# Where a fit or a study comes in. It may have been saved by an earlier release, or edited. These
# checks look at shapes only, so they are cheap.

check_parts <- function(sound, what) {
  damaged <- names(sound)[!sound %in% TRUE]
  if (length(damaged) > 0) fail("object", "This ", what, " is damaged in ", listed(damaged), ".")
}

has_shape <- function(x, shape) is.double(x) && identical(as.double(extents(x)), as.double(shape))

check_data <- function(data, name = "data") {
  if (!inherits(data, "sync_data")) fail("argument", "`", name, "` must come from sync_data().")
  data <- upgraded(data)
  n <- NROW(data$values)
  check_parts(c(
    values = is.matrix(data$values) && is.double(data$values) && !is.null(colnames(data$values)),
    used = is.logical(data$used) && length(data$used) == n && !anyNA(data$used)
  ), "sync_data")
  check_parts(c(
    subject = is.integer(data$subject) && length(data$subject) == n &&
      setequal(data$subject[data$used], seq_along(data$subjects)),
    time = has_shape(data$time, n) && all(is.finite(data$time[data$used])),
    time_range = has_shape(data$time_range, 2) && all(is.finite(data$time_range)),
    annotations = is.data.frame(data$annotations) &&
      nrow(data$annotations) == length(data$subjects),
    measurement_parts(data)
  ), "sync_data")
  events <- Filter(is_survival, c(data$annotations, data$visit_annotations))
  Map(load_methods, events, names(events))
  data
}

measurement_parts <- function(data) {
  views <- data[["views"]]
  absent_or <- function(part, sound) is.null(data[[part]]) || sound
  c(
    views = absent_or("views", all(lengths(views[c("of", "variable")]) == ncol(data)) &&
      all(views$of %in% seq_along(views$names))),
    family = absent_or("family", length(data$family) == view_count(data) &&
      all(data$family %in% family_names) &&
      has_shape(data[["depth"]], c(nrow(data), view_count(data)))),
    depth_basis = absent_or("depth_basis", length(data$depth_basis) == view_count(data) &&
      has_shape(data[["library_size"]], c(nrow(data), view_count(data)))),
    offsets = absent_or(
      "offsets", identical(dim(data$offsets), dim(data)) && length(data$offset_means) == ncol(data)
    ),
    reads_per_unit = absent_or("reads_per_unit", length(data$reads_per_unit) == view_count(data)),
    binary = absent_or("binary", is.logical(data$binary) && length(data$binary) == ncol(data)),
    feature_labels = absent_or("feature_labels", length(data$feature_labels) == ncol(data)),
    detection = absent_or("detection", NROW(data$detection) == ncol(data) &&
      has_shape(data[["limit_shift"]], c(nrow(data), view_count(data)))),
    censoring = absent_or(
      "censoring", is.raw(data$censoring) && identical(dim(data$censoring), dim(data))
    )
  )
}

drift_shapes <- function(x) {
  p <- ncol(x$data)
  n_covariates <- length(x[["adjustment"]][["term"]])
  if (x$model == "robust") {
    list(
      drift = c(5, p), typical = c(3, p), covariate_coef = c(n_covariates, p), drift_variance = p,
      average_band = c(4 * x$K + 8, x$Q), factor_drift = c(7, x$Q)
    )
  }
}

cells_are_sound <- function(cells, data) {
  n <- sum(data$used)
  is.list(cells) && is.data.frame(cells$outliers) && all(
    has_shape(cells$time, n), length(cells$subject) == n, NROW(cells$covariates) == n,
    has_shape(cells$centre, ncol(data)), has_shape(cells$scale, ncol(data)),
    has_shape(cells[["latent"]], c(n, length(cells$latent_columns))),
    has_shape(cells$outlier_rate, c(n, view_count(data), 2))
  )
}

check_fit <- function(fit) {
  if (!inherits(fit, "bayesSYNC")) fail("argument", "`fit` must come from bayesSYNC().")
  fit <- upgraded(fit)
  x <- unclass(fit)
  check_parts(c(
    vapply(x[c("K", "Q", "L")], is_number, NA),
    model = isTRUE(x$model %in% names(model_descriptions)), posterior = is.list(x$posterior),
    data = inherits(x$data, "sync_data")
  ), "fit")
  data <- check_data(x$data)
  p <- ncol(data$values)
  N <- length(data$subjects)
  S <- x$K + 2
  Q <- x$Q
  L <- x$L
  shapes <- list(
    knots = S + 4, mean_coef = c(S, p), mean_band = c(4 * S, p), slab_mean = c(p, Q),
    slab_variance = c(p, Q), inclusion = c(p, Q), noise_precision = p, noise_variance = p,
    curve_coef = c(S, L, Q), curve_band = c(4 * S, L, Q), score_mean = c(N, L, Q),
    score_covariance = c(L^2, N, Q), visit_value = c(sum(data$used), Q), visit_variance = Q,
    baseline_variance = p, smooth_variance = Q,
    eigen_coef = c(S, L, Q), rotation = c(L, L, Q)
  )
  shapes <- c(shapes, drift_shapes(x))
  if (has_subject_levels(x$posterior)) shapes$subject_levels <- c(N, p)
  scaling <- x[c("mean_mean_across_subjects", "sd_mean_across_subjects")]
  check_parts(c(
    mapply(function(shape, name) has_shape(x$posterior[[name]], shape), shapes, names(shapes)),
    B_hat = has_shape(x$B_hat, c(p, Q)), ppi = has_shape(x$ppi, c(p, Q)),
    cells = x$model != "robust" || cells_are_sound(x$posterior$cells, data),
    factor_ppi = has_shape(x$factor_ppi, Q),
    scaling = all(lengths(scaling) == 0) || all(vapply(scaling, has_shape, NA, p))
  ), "fit")
  fit
}
