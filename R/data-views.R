#' Join several assays of one study
#'
#' Each assay, or view, keeps its own family, depth and limits. Views may differ in
#' size, scale, visits and subjects, and may share variable names. The robust model
#' gives each factor an inclusion rate per view, so a factor can span views or
#' belong to one, and a small panel is not drowned by a transcriptome.
#'
#' Rows are joined by subject and time. Replicates of a visit are joined by their samples'
#' names, or else in order. A view is missing at the visits that it lacks. Ids that differ
#' between views only by leading zeros, or as `read.csv()` alters them, are one subject,
#' with a warning. Views that seem to count time in different units get a warning too.
#'
#' Annotations of the same name are merged. If they disagree, as two assays' plates
#' would, each view keeps its own, named like `plate.proteins`.
#'
#' @param ... Named [sync_data()] objects, or one named list of them.
#' @return A `sync_data` whose variables follow the order given. Matrices name them
#'   `view:variable`, and tables have a `view` column beside the plain name.
#' @seealso [variance_explained()] with `by = "view"`.
#' @examples
#' cohort <- simulate_cohort(seed = 1)$data
#' study <- sync_views(proteins = cohort[, 1:10], genes = cohort[cohort$time < 0.8, 11:60])
#' study
#' variance_explained(bayesSYNC(study, Q = 3), by = "view")
#' @export
sync_views <- function(...) {
  views <- list(...)
  if (length(views) == 1 && is.null(names(views)) && !inherits(views[[1]], "sync_data")) {
    views <- views[[1]]
  }
  views <- check_views(views)
  views <- Map(function(view, ids) `[[<-`(view, "subjects", ids), views, joint_subjects(views))
  nesting <- joint_nesting(views)
  places <- join_places(views)
  n <- length(places$time)
  # Entry k says which of view k's rows each joined row is.
  own_rows <- lapply(places$rows, match, x = seq_len(n))
  side_by_side <- function(part) do.call(cbind, unname(Map(part, views, own_rows)))
  values <- side_by_side(function(view, rows) view$values[rows, , drop = FALSE])
  layout <- list(
    names = names(views), of = rep(seq_along(views), vapply(views, ncol, 1L)),
    variable = unlist(lapply(views, variable_names), use.names = FALSE)
  )
  dimnames(values) <- list(NULL, paste0(layout$names[layout$of], ":", layout$variable))
  first <- views[[1]]
  data <- new_sync_data(list(
    values = values, subject = places$subject,
    time = time_as_given(places$time, first$time_unit),
    labels = c(subject = first$subject_label, time = first$time_label)
  ))
  data$views <- layout
  data$sample_names <- side_by_side(function(view, rows) specimen_names(view)[rows])
  data$time_range <- range(unlist(lapply(views, function(view) {
    time_as_number(time_as_given(view$time_range, view$time_unit), "time_range", first$time_unit)
  })))
  data <- join_measurements(data, views, own_rows, side_by_side)
  with_nesting(join_annotations(realign_origins(data, views), views, own_rows), nesting)
}

check_views <- function(views) {
  names <- names(views)
  if (length(names) == 0 || anyNA(trim_text(names)) || anyDuplicated(names)) {
    fail("argument", "Give each view a name of its own, as in sync_views(proteins = a, taxa = b).")
  }
  for (name in names) {
    views[[name]] <- check_data(views[[name]], name)
    if (!is.null(views[[name]][["views"]])) {
      fail("argument", "`", name, "` has views already. Join all the assays in one call.")
    }
  }
  origins <- lapply(views, `[[`, "time_origin")
  if (length(unique(vapply(origins, is.null, NA))) > 1) {
    fail(
      "time",
      "Some views count time from the first visit, and some do not. Give all one `time_zero`."
    )
  }
  views
}

join_measurements <- function(data, views, own_rows, side_by_side) {
  has <- function(part) !all(vapply(views, function(view) is.null(view[[part]]), NA))
  if (has("family")) {
    data$family <- vapply(views, view_families, "", USE.NAMES = FALSE)
    data$depth <- side_by_side(function(view, rows) as.double(view[["depth"]])[rows])
    data$library_size <- side_by_side(function(view, rows) {
      as.double(view[["library_size"]])[rows]
    })
    data$depth_basis <- unname(Map(take_depth_basis, 1, views, own_rows))
  }
  if (has("reads_per_unit")) {
    data$reads_per_unit <- vapply(unname(views), value_scales, 1, columns = 1)
  }
  if (has("offsets")) {
    data$offsets <- zero_unknown(side_by_side(function(view, rows) {
      (view[["offsets"]] %||% array(0, dim(view)))[rows, , drop = FALSE]
    }))
    means <- lapply(views, function(view) view[["offset_means"]] %||% numeric(ncol(view)))
    data$offset_means <- unlist(means, use.names = FALSE)
  }
  by_variable <- function(part, otherwise) {
    unlist(lapply(views, function(view) view[[part]] %||% otherwise(view)), use.names = FALSE)
  }
  if (has("binary")) data$binary <- by_variable("binary", holds_binary)
  if (has("feature_labels")) data$feature_labels <- by_variable("feature_labels", variable_names)
  for (part in Filter(has, c("features", "detection"))) data[[part]] <- stacked_tables(views, part)
  if (has("limit_shift")) {
    data$limit_shift <- side_by_side(function(view, rows) as.double(view[["limit_shift"]])[rows])
  }
  if (has("censoring")) {
    data$censoring <- side_by_side(function(view, rows) {
      (view[["censoring"]] %||% array(as.raw(0), dim(view)))[rows, , drop = FALSE]
    })
  }
  data
}

# The views' tables with a row per variable, with NA in the columns that a view lacks.
stacked_tables <- function(views, part) {
  names <- unique(unlist(lapply(views, function(view) names(view[[part]]))))
  list2DF(lapply(stats::setNames(nm = names), function(name) {
    unlist(lapply(views, function(x) x[[part]][[name]] %||% rep(NA, ncol(x))), use.names = FALSE)
  }))
}

join_annotations <- function(data, views, own_rows) {
  by_view <- Map(views, own_rows, f = function(view, rows) lapply(row_annotations(view), `[`, rows))
  columns <- list()
  for (name in unique(unlist(lapply(by_view, names)))) {
    versions <- Filter(Negate(is.null), lapply(by_view, `[[`, name))
    merged <- merge_versions(versions)
    if (is.null(merged)) {
      names(versions) <- paste0(name, ".", names(versions))
      inform(
        "annotation", "The views disagree on ", listed(name), ", so it becomes ",
        listed(names(versions)), "."
      )
    }
    columns <- c(columns, if (is.null(merged)) versions else stats::setNames(list(merged), name))
  }
  set_annotations(data, split_by_level(columns, data))
}

# One column from several that may each lack entries; NULL if they disagree.
merge_versions <- function(versions) {
  if (length(unique(lapply(versions, class))) > 1 && !all(vapply(versions, is.numeric, NA))) {
    versions <- lapply(versions, as.character)
  }
  stacked <- do.call(c, unname(versions))
  row <- rep(seq_along(versions[[1]]), length(versions))
  if (is_constant_within(stacked, row)) first_known(stacked, row, max(row))
}

view_count <- function(data) max(length(data[["views"]]$names), 1)

# Each variable's view, by position.
view_of <- function(data) data[["views"]]$of %||% rep(1L, ncol(data))

view_names <- function(data) data[["views"]]$names %||% "all"

# The columns that name these variables in a table.
variable_labels <- function(data, columns) {
  views <- data[["views"]]
  list2DF(Filter(Negate(is.null), list(
    view = views$names[views$of[columns]],
    variable = (views$variable %||% variable_names(data))[columns],
    label = data[["feature_labels"]][columns]
  )))
}

# The names that matrices give the variables of a table's rows.
full_names <- function(table) {
  if (is.null(table[["view"]])) {
    return(table$variable)
  }
  paste0(table$view, ":", table$variable, recycle0 = TRUE)
}
