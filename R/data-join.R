# Which rows of several views are the same sample.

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
  delay <- time_from_origin(view$time_origin, seq_along(view$subjects), joint, name)
  if (!is.null(view[["period_label"]]) && any(delay != 0)) {
    fail(
      "time", "View ", listed(name), " starts later than another, so its periods cannot be ",
      "counted from their first visits. Give the times within each period, with no `time_zero`."
    )
  }
  time + delay[view$subject]
}

realign_origins <- function(data, views) {
  if (!is.null(views[[1]][["time_origin"]])) {
    data$time_origin <- first_visits(views, data$subjects)
    data$time_range <- range(data$time_range, data$time)
  }
  data
}

# Each view's subjects, with one spelling for each.
joint_subjects <- function(views) {
  subjects <- lapply(views, `[[`, "subjects")
  for (k in seq_along(views)[-1]) {
    before <- unique(unlist(lapply(subjects[seq_len(k - 1)], id_labels)))
    matches <- altered_matches(subjects[[k]], before, names(name_alterations)[1:2])
    altered <- !is.na(matches$cause)
    if (any(altered)) {
      warn(
        "id", "View ", listed(names(views)[k]), " spells its subjects differently from the others.",
        alteration_text(matches), " They are taken as the same subjects."
      )
      subjects[[k]] <- replace(matches$ids, altered, before[matches$position[altered]])
    }
  }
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
  unname(split(ids, owner))
}

# Weeks beside days show as spans that differ severalfold, and visits that meet only at 0.
warn_on_time_units <- function(time, view, views) {
  times <- lapply(split(time, view), unique)
  spans <- vapply(times, function(own) diff(range(own)), 1)
  longest <- which.max(spans)
  plain <- vapply(views, function(x) time_kind(x$time_unit) == "number", NA)
  for (k in which(spans > 0 & spans < spans[longest] / 4 & (plain | plain[longest]))) {
    if (mean(setdiff(times[[k]], 0) %in% times[[longest]]) < 0.5) {
      span_of <- function(k) {
        paste(listed(names(views)[k]), "runs from", format_domain(range(times[[k]]), numeric()))
      }
      warn(
        "time", "View ", span_of(k), " and ", span_of(longest), ", at other times. If they ",
        "count time in different units, such as weeks and days, give them the same."
      )
    }
  }
}

# What a view calls each row's sample: a MultiAssayExperiment's unit, or else the row's name.
specimen_names <- function(view) {
  names <- id_labels(view$visit_annotations[["primary"]] %||% rownames(view))
  by_number <- is.null(view$visit_annotations[["primary"]]) && are_row_numbers(names)
  if (length(names) == 0 || by_number) rep(NA_character_, nrow(view)) else names
}

# Numbers the replicates of each visit, so that those of one specimen agree across views.
replicate_numbers <- function(visit, view, specimen) {
  number <- occurrence(pair_codes(visit, view))
  for (rows in split(seq_along(visit), visit)[unique(visit[number > 1])]) {
    in_view <- pair_codes(view[rows], specimen[rows])
    name <- replace(specimen[rows], in_view %in% in_view[duplicated(in_view)], NA)
    shared <- match(name, unique(name[duplicated(name, incomparables = NA)]))
    for (own in split(seq_along(rows), view[rows])) {
      free <- own[is.na(shared[own])]
      shared[free] <- setdiff(seq_along(rows), shared[own])[seq_along(free)]
    }
    number[rows] <- shared
  }
  number
}

# The joined rows' `subject` and `time`, and where each view's `rows` go.
join_places <- function(views) {
  stacked <- function(part) do.call(c, unname(lapply(views, part)))
  view <- rep(seq_along(views), vapply(views, nrow, 1L))
  subject <- stacked(function(x) x$subjects[x$subject])
  time <- unlist(Map(joint_times, views, names(views), list(views)), use.names = FALSE)
  used <- stacked(function(x) x$used)
  warn_on_time_units(time[used], view[used], views)
  visit <- pair_codes(
    pair_codes(subject, stacked(row_periods))[used],
    round(time[used] / max(1e-9 * diff(range(time[used])), 1e-300))
  )
  row <- pair_codes(visit, replicate_numbers(visit, view[used], stacked(specimen_names)[used]))
  first <- which(used)[!duplicated(row)]
  list(
    subject = subject[first], time = time[first],
    rows = split(replace(rep(NA, length(used)), used, row), view)
  )
}
