# The one place that knows the formats of earlier releases. An object is upgraded where it comes in,
# by check_data(), check_fit() and their like, and all other code sees the current format alone.

format_version <- 6L

upgraded <- function(x) {
  kind <- intersect(class(x), names(saved_kinds))[1]
  if (is.na(kind)) {
    return(x)
  }
  what <- saved_kinds[[kind]]$what
  version <- if (is.list(x)) .subset2(x, "format_version") %||% saved_kinds[[kind]][["unversioned"]]
  if (!is_number(version) || version < 1) {
    fail("object", "This ", what, " is damaged: it has no format version.")
  }
  if (version > format_version) {
    fail(
      "object", "This ", what, " has format version ", version,
      ", but this release of bayesSYNC reads up to ", format_version, ". Update the package."
    )
  }
  if (version == format_version) {
    return(x)
  }
  if (version < (saved_kinds[[kind]][["since"]] %||% 5)) {
    x <- tryCatch(saved_kinds[[kind]]$upgrade(x, version), error = function(error) {
      fail("object", "This saved ", what, " is damaged, or unreadable: ", conditionMessage(error))
    })
  }
  if (!is.data.frame(x)) x$format_version <- format_version
  x
}

upgrade_data <- function(data, version) {
  data$subject_label <- data[["subject_label"]] %||% "subject"
  if (!is.null(data[["depth"]])) {
    data$library_size <- data[["library_size"]] %||% data$depth
    data$depth_basis <- lapply(seq_len(view_count(data)), upgraded_depth_basis, data)
  }
  data
}

# The depths stay, and the reference is learnt again at those. Format 2 kept the depths alone, which
# by default were the totals of the variables.
upgraded_depth_basis <- function(view, data) {
  if (view_families(data)[view] != "gaussian") {
    counts <- view_counts(data, view)
    depth <- data$depth[, view]
    rows <- which(data$used & !is.na(depth))
    basis <- data[["depth_basis"]][[view]] %||% list(
      method = if (all((rowSums(counts, na.rm = TRUE) == depth)[rows])) "total" else "given",
      other_counts = counts[, 0, drop = FALSE]
    )
    counts <- counts[rows, names(basis$reference[["rate"]]) %||% TRUE, drop = FALSE]
    basis$reference <- shifted_reference(depth_reference(counts, log(depth[rows]), TRUE), 0)
    basis
  }
}

upgrade_fit <- function(fit, version) {
  x <- unclass(fit)
  x$data <- upgraded(x$data)
  absent <- list(
    package_version = "1.0.0", stopped_by = implied_ending(x), n_moving = 0L,
    skipped_heuristics = if (version < 3 && x$model == "robust") "levels" else character()
  )
  x <- c(x, absent[setdiff(names(absent), names(x))])
  if (x$model == "extended") {
    x$posterior$subject_levels <- x$posterior$baseline
    x$arguments$model <- "robust" # for refits
  }
  x$posterior$baseline <- NULL
  if (!is.null(x[["adjustment"]][["terms"]])) {
    x$adjustment$labels <- x$adjustment[["labels"]] %||% all.vars(x$adjustment$terms)
    environment(x$arguments$adjust) <- environment(x$adjustment$terms) <-
      portable_home(environment(x$adjustment$terms))
  }
  if (x$model == "robust") x$posterior <- upgrade_robust_posterior(x)
  structure(x, class = class(fit))
}

# `x` has what a fit recorded of its end before that named the rule.
implied_ending <- function(x) {
  if (!x$converged) "maxit" else if (x$model == "robust") "loadings" else "ELBO"
}

# The terms that later releases added get the values at which they do nothing.
upgrade_robust_posterior <- function(fit) {
  posterior <- fit$posterior
  posterior$average_band <- posterior[["average_band"]] %||% matrix(0, 4 * fit$K + 8, fit$Q)
  posterior$factor_drift <- posterior[["factor_drift"]] %||% matrix(0, 7, fit$Q)
  for (name in setdiff(c("departure", "lasting"), names(posterior$cells$outliers))) {
    posterior$cells$outliers[[name]] <- numeric(nrow(posterior$cells$outliers))
  }
  posterior$cells$persistence <- posterior$cells[["persistence"]] %||% persistence(fit)
  clock <- unit_time(fit$data$time[fit$data$used], fit$data$time_range)
  if (!is.null(posterior[["pace"]]) && identical(posterior$cells$time, clock)) {
    warn(
      "object", "This fit's curves are wrong: the release that made it misplaced uneven visits ",
      "when a variable was set aside. Fit the data again."
    )
  }
  posterior
}

upgrade_summary <- function(summary, version) {
  g <- summary$glance
  ending <- list(stopped_by = implied_ending(g), n_moving = 0)
  summary$ending <- summary[["ending"]] %||% ending_text(ending, g$n_sweeps, g$elbo)
  adjust <- summary[["adjust"]]
  summary$adjusted <- if (!is.null(adjust)) summary[["adjusted"]] %||% deparse1(adjust[[2]])
  summary$adjust <- NULL
  summary
}

upgrade_diagnosis <- function(diagnosis, version) {
  diagnosis$verdict <- diagnosis[["verdict"]] %||% verdicts[2 - diagnosis$trusted]
  diagnosis
}

# For each class: `what` it is called, its `upgrade`, and the version of one that is `unversioned`.
# Tables never have a version, and are known by their columns and attributes.
# A kind has been as it is now `since` that format; by default, since 5.
saved_kinds <- list(
  sync_data = list(what = "sync_data", upgrade = upgrade_data, since = 6),
  bayesSYNC = list(what = "fit", upgrade = upgrade_fit, since = 6),
  summary.bayesSYNC = list(what = "summary", upgrade = upgrade_summary, unversioned = 4),
  sync_diagnosis = list(what = "diagnosis", upgrade = upgrade_diagnosis, unversioned = 4),
  sync_effects = list(what = "result", upgrade = upgrade_effects, unversioned = 3),
  sync_variable_tests = list(what = "result", upgrade = upgrade_tests, unversioned = 3),
  sync_waves = list(what = "result", upgrade = upgrade_waves)
)
