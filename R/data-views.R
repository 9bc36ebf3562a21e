#' Join several assays of one study
#'
#' Each assay, or view, keeps its own family, depth and limits. Views may differ in
#' size, scale, visits and subjects, and may share variable names. The robust model
#' gives each factor an inclusion rate per view, so a factor can span views or
#' belong to one, and a small panel is not drowned by a transcriptome.
#'
#' Rows are joined by subject and time. Where a view has replicates, its second
#' sample of a visit goes with the others' second. A view is missing at the visits
#' that it lacks.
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
  check_views(views)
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
    labels = c(subject = subject_label(first), time = first$time_label)
  ))
  data$views <- layout
  data$time_range <- range(unlist(lapply(views, function(view) {
    time_as_number(time_as_given(view$time_range, view$time_unit), "time_range", first$time_unit)
  })))
  data <- join_measurements(data, views, side_by_side)
  join_annotations(realign_origins(data, views), views, own_rows)
}

check_views <- function(views) {
  names <- names(views)
  if (length(names) == 0 || anyNA(trim_text(names)) || anyDuplicated(names)) {
    fail("argument", "Give each view a name of its own, as in sync_views(proteins = a, taxa = b).")
  }
  for (name in names) {
    if (!is.null(check_data(views[[name]], name)[["views"]])) {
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
}

# A subject's first visit in any view, on the clock of the first view's origins.
first_visits <- function(views, ids) {
  unit <- time_unit(views[[1]]$time_origin)
  firsts <- Map(views, names(views), f = function(view, name) {
    time_as_number(view$time_origin, name, unit)[match_ids(ids, view$subjects)]
  })
  time_as_given(do.call(pmin, c(unname(firsts), na.rm = TRUE)), unit)
}

# The times of a view's rows on the joint scale.
joint_times <- function(view, name, views) {
  time <- time_as_number(time_as_given(view$time, view$time_unit), name, views[[1]]$time_unit)
  if (is.null(view[["time_origin"]])) {
    return(time)
  }
  joint <- replace(views[[1]], "time_origin", list(first_visits(views, view$subjects)))
  time + time_from_origin(view$time_origin, seq_along(view$subjects), joint, name)[view$subject]
}

realign_origins <- function(data, views) {
  if (!is.null(views[[1]][["time_origin"]])) {
    data$time_origin <- first_visits(views, data$subjects)
    data$time_range <- range(data$time_range, data$time)
  }
  data
}

# The joined rows' `subject` and `time`, and where each view's `rows` go.
join_places <- function(views) {
  subjects <- lapply(views, `[[`, "subjects")
  alike <- length(unique(lapply(subjects, class))) == 1
  ids <- do.call(c, unname(if (alike) subjects else lapply(subjects, id_labels)))
  ids <- clean_labels(ids, "the views' subjects")
  owner <- rep(seq_along(views), lengths(subjects))
  for (k in seq_along(views)[length(views) > 1]) {
    if (!any(ids[owner == k] %in% ids[owner != k])) {
      warn(
        "id", "View ", listed(names(views)[k]),
        " shares no subject with the others. Its ids look like ", listed(ids[owner == k][1]),
        ", and theirs like ", listed(ids[owner != k][1]), "."
      )
    }
  }
  view <- rep(seq_along(views), vapply(views, nrow, 1L))
  before <- (cumsum(lengths(subjects)) - lengths(subjects))[view]
  subject <- ids[before + unlist(lapply(views, `[[`, "subject"), use.names = FALSE)]
  time <- unlist(Map(joint_times, views, names(views), list(views)), use.names = FALSE)
  used <- unlist(lapply(views, `[[`, "used"), use.names = FALSE)
  visit <- pair_codes(
    subject[used], round(time[used] / max(1e-9 * diff(range(time[used])), 1e-300))
  )
  row <- pair_codes(visit, occurrence(pair_codes(visit, view[used])))
  first <- which(used)[!duplicated(row)]
  list(
    subject = subject[first], time = time[first],
    rows = split(replace(rep(NA, length(used)), used, row), view)
  )
}

join_measurements <- function(data, views, side_by_side) {
  has <- function(part) !all(vapply(views, function(view) is.null(view[[part]]), NA))
  if (has("family")) {
    data$family <- vapply(views, view_families, "", USE.NAMES = FALSE)
    data$depth <- side_by_side(function(view, rows) as.double(view[["depth"]])[rows])
  }
  if (has("censoring")) {
    data$censoring <- side_by_side(function(view, rows) {
      (view[["censoring"]] %||% array(as.raw(0), dim(view)))[rows, , drop = FALSE]
    })
  }
  data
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
  if (is.null(views)) {
    return(data.frame(variable = variable_names(data)[columns]))
  }
  data.frame(view = views$names[views$of[columns]], variable = views$variable[columns])
}

# The names that matrices give the variables of a table's rows.
full_names <- function(table) {
  if (is.null(table[["view"]])) {
    return(table$variable)
  }
  paste0(table$view, ":", table$variable, recycle0 = TRUE)
}
