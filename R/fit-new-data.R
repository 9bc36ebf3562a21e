# Putting new subjects' data on the basis of a fit: its times, variables and depth.

# `newdata` on the fit's time scale, less its visits outside the fit's domain.
within_domain <- function(fit, newdata) {
  newdata <- check_data(newdata, "newdata")
  data <- fit$data
  if (is.null(data[["time_origin"]]) != is.null(newdata[["time_origin"]])) {
    warn(
      "time", "Only one of the fit and `newdata` counts time from the first visit. ",
      "Give both the same `time_zero`, unless the times are on one scale already."
    )
  }
  given <- time_as_given(newdata$time, newdata$time_unit)
  newdata$time <- time_as_number(given, "newdata", data$time_unit)
  newdata$time_unit <- data$time_unit
  outside <- newdata$used & !in_domain(newdata$time, data$time_range)
  if (!any(outside)) {
    return(newdata)
  }
  domain <- paste("outside the time domain of", format_domain(data$time_range, data$time_unit))
  if (all(outside[newdata$used])) fail("time", "Every visit of `newdata` is ", domain, ".")
  inside <- keep_rows(newdata, which(!outside))
  inform(
    "left_out", "Left out ", counted(sum(outside), "visit"), " of `newdata` ", domain, ".",
    lost_subjects(subject_names(newdata), subject_names(inside))
  )
  inside
}

# `newdata` as projections take it.
on_fit_basis <- function(fit, newdata) with_fit_measures(fit, within_domain(fit, newdata))

# `newdata` with the fit's names for its variables, and a depth on the fit's scale.
with_fit_measures <- function(fit, newdata) {
  newdata <- with_fit_names(fit$data, newdata)
  found <- match(variable_names(newdata), variable_names(fit$data))
  newdata <- with_fit_offsets(newdata, fit$data, found)
  check_same_scales(fit$data, newdata, found)
  newdata$binary <- if (any(holds_binary(fit$data)[found], na.rm = TRUE)) {
    holds_binary(fit$data)[found] %in% TRUE
  }
  for (own in split(which(!is.na(found)), view_of(newdata)[!is.na(found)])) {
    view <- view_of(newdata)[own[1]]
    ours <- view_of(fit$data)[found[own[1]]]
    if (holds_counts(newdata)[own[1]]) {
      depth <- depth_on_basis(fit$data, ours, newdata, view)
      newdata$depth[, view] <- ifelse(is.finite(depth) & depth > 0, depth, newdata$depth[, view])
    } else {
      newdata <- with_fit_loading(newdata, view, fit$data[["depth_basis"]][[ours]]$reference)
    }
  }
  with_fit_detection(newdata, fit$data, found)
}

# `found` has the position in `data` of each variable of `newdata`.
check_same_scales <- function(data, newdata, found) {
  scales <- c(counts = "counts", proportions = "counts", intensities = "logs", fractions = "logits")
  family_of <- function(x) view_families(x)[view_of(x)]
  ours <- family_of(data)[found]
  differing <- which(!is.na(found) & paste(scales[ours]) != paste(scales[family_of(newdata)]))
  if (length(differing) > 0) {
    fail(
      "data", "The fit has ", listed(variable_names(newdata)[differing], 3), " as ",
      ours[differing[1]],
      ", but `newdata` as ", family_of(newdata)[differing[1]], ". Give both the same `family`."
    )
  }
  binary <- newdata$values[, which(holds_binary(data)[found]), drop = FALSE]
  if (!all(binary %in% c(0, 1, NA))) {
    fail("data", "The fit has ", listed(colnames(binary), 3), " as 0 or 1, but `newdata` has not.")
  }
}

# `newdata` with the loading of a view as the fit's `reference` gives it, in place of its own.
with_fit_loading <- function(newdata, view, reference) {
  own <- which(view_of(newdata) == view)
  if (identical(reference, newdata[["depth_basis"]][[view]]$reference)) {
    return(newdata)
  }
  logs <- view_counts(newdata, view)
  level <- numeric(nrow(logs))
  if (!is.null(reference)) {
    found <- altered_matches(names(reference$centre), colnames(logs))$position
    level <- zero_unknown(level_against(logs[, found, drop = FALSE], reference))
  }
  newdata$values[, own] <- logs[, seq_along(own)] - level
  newdata$depth <- newdata[["depth"]] %||% matrix(NA_real_, nrow(logs), view_count(newdata))
  newdata$depth[, view] <- exp(level)
  newdata
}

# The positions of the fitted variables that `newdata` has: in the `fit`, and in the `new` data.
shared_variables <- function(fit, newdata) {
  names <- variable_names(fit$data)
  columns <- fitted_variables(fit)
  found <- match_ids(names, variable_names(newdata))
  columns <- columns[!is.na(found[columns])]
  if (length(columns) == 0) {
    fail(
      "id", "`newdata` has none of the fitted variables, such as ", listed(utils::head(names, 3)),
      "."
    )
  }
  unknown <- variable_names(newdata)[-found[!is.na(found)]]
  if (length(unknown) > 0) inform("left_out", "Not in the fit, so not used: ", listed(unknown), ".")
  list(fit = columns, new = found[columns])
}

# Gives the variables that the fit knows its names for them. If only one side has views, the
# plain names decide.
with_fit_names <- function(data, newdata) {
  plain <- function(x) variable_labels(x, seq_len(ncol(x)))$variable
  by_plain <- is.null(data[["views"]]) != is.null(newdata[["views"]]) &&
    all(is.na(match_ids(variable_names(newdata), variable_names(data))))
  ours <- if (by_plain) plain(data) else variable_names(data)
  theirs <- if (by_plain) plain(newdata) else variable_names(newdata)
  unclear <- intersect(
    c(ours[duplicated(ours)], theirs[duplicated(theirs)]), intersect(ours, theirs)
  )
  if (length(unclear) > 0) {
    fail(
      "id", "Several views have ", listed(unclear, 3), ". Give `newdata` the views of the fit, ",
      "as in sync_views(", view_names(data)[1], " = newdata)."
    )
  }
  found <- match_names(theirs, ours, "the variables of `newdata` to the fit's")
  names <- ifelse(is.na(found), variable_names(newdata), variable_names(data)[found])
  if (!identical(names, variable_names(newdata))) colnames(newdata$values) <- names
  newdata
}

# The depth of the samples of `newdata`'s `own` view, as the fit's data would have had it.
depth_on_basis <- function(data, view, newdata, own) {
  ours <- data[["depth_basis"]][[view]]
  theirs <- newdata[["depth_basis"]][[own]]
  depth <- newdata$depth[, own]
  if (identical(ours$reference, theirs$reference)) {
    return(depth)
  }
  counts <- view_counts(newdata, own)
  reference <- ours$reference
  found <- altered_matches(names(reference$centre), colnames(counts))$position
  measured <- exp(level_against(counts[, found, drop = FALSE], reference))
  if (theirs$method == "given") {
    return(checked_depth(depth, measured, data$depth[data$used, view], newdata))
  }
  if (mean(is.na(found)) > 0.5) {
    inform(
      "measurement", "The depth of `newdata` rests on only ", sum(!is.na(found)), " of the ",
      length(found), " features that set the fit's, so a change in most of those is taken for ",
      "depth. If you know the depth, give it to sync_data()."
    )
  } else if (ours$method != theirs$method) {
    inform(
      "measurement", "The depth of `newdata` was set to suit the fit's (", depth_text(data, view),
      "). Give `depth` to sync_data() to set it yourself."
    )
  }
  if (ours$method == "total" && !anyNA(found)) newdata$library_size[, own] else measured
}

# A depth that is far from any of the fit's, and from what the counts say, is in other units,
# as size factors are beside library sizes.
checked_depth <- function(depth, measured, fitted, newdata) {
  ends <- range(fitted, na.rm = TRUE) * c(1 / 3, 3)
  alien <- newdata$used & abs(log(depth / measured)) > log(10)
  beyond <- alien & (depth < ends[1] | depth > ends[2])
  alien <- which(alien & newdata$subject %in% newdata$subject[which(beyond)])
  if (length(alien) > 0) {
    warn(
      "measurement", "The depth of `newdata` is not on the fit's scale: ",
      signif(depth[alien[1]], 3),
      " in ", place_of(newdata, alien[1]), ", where its counts imply ",
      signif(measured[alien[1]], 3), ". The counts decide in ", counted(length(alien), "sample"),
      "."
    )
  }
  replace(depth, alien, measured[alien])
}
