#' Group the variables that change by when they move
#'
#' A response that all subjects share makes no factor. `find_waves()` sums it up: it sorts the
#' variables that a term finds into a few waves, each with one course in each group.
#'
#' A variable's course is centred, and taken as a positive multiple of its wave's shape. So
#' variables that fall are in another wave than those that rise at the same time. Clearer
#' discoveries weigh more, and so do times with more data.
#'
#' There are as many waves as come back in other subjects, up to 10: the members that half of the
#' subjects give to a wave must have its shape in the other half, and not another wave's. Halves
#' keep clusters whole. Real courses shade into each other, so a variable between two waves could be
#' in either.
#'
#' @param tests The result of [test_variables()].
#' @param term One of its terms. The variables are those with an adjusted p-value under 0.05. The
#'   groups are the term's own, or for `"time"` those that the formula lets change differently.
#' @param k Optionally, the number of waves.
#' @return An object of class `sync_waves`, with [print()], [tidy()], [as.data.frame()] and [plot()]
#'   methods. [test_enrichment()] names its waves, which come largest first.
#'
#'   * `members` has `variable`, `wave`, `size` and `similarity`, and a `view` if there are views.
#'     `size` is how far the variable moves at the wave's peak, in the data's units or as a log fold
#'     change. `similarity` is the cosine between its course and the wave's.
#'   * `courses` has `wave`, `group`, `time` and `estimate`: the members' mean change since the
#'     group's first visit. For a term without time it is a group's departure from the others, and
#'     for a number its slope.
#'   * `timing` has `wave`, `group`, `event`, `time`, `lwr` and `upr`, for each group in which the
#'     wave plainly moves. The events are its `"onset"` at half the peak, its `"peak"`, and its
#'     `"recovery"` to half. The 95% interval reaches to the visits on either side, as nothing was
#'     seen between them. A time beyond the study's end is `NA`.
#'   * `unassigned` names the discoveries whose similarity to every wave is under 0.4.
#' @examples
#' hour <- rep(c(0, 1, 2, 4, 8, 12), 10)
#' response <- cbind(hour %in% 1:2, hour >= 8, 0)[, rep(1:3, each = 20)]
#' data <- sync_data(2 * response + rnorm(3600), rep(1:10, each = 6), hour)
#' waves <- find_waves(test_variables(bayesSYNC(data), ~time))
#' waves
#' plot(waves)
#' @export
find_waves <- function(tests, term = "time", k = NULL) {
  tests <- check_variable_tests(tests)
  term <- one_of(term, tests$tested$label, "term")
  if (!is.null(k)) check_count(k, "k", most = 50)
  if (term %in% untested_terms(tests)) fail("annotation", listed(term), " could not be tested.")
  waves <- new_waves(tests, term, k)
  n <- length(unique(waves$members$wave))
  if (isTRUE(n < k)) inform("ignored", "The discoveries make only ", counted(n, "wave"), ".")
  waves
}

least_similarity <- 0.4

new_waves <- function(tests, term, k) {
  p_adjusted <- adjusted_p_values(tests, term)
  found <- match(full_names(discovered_rows(tests, term)), full_names(tests$variables))
  regression <- some_of(tests$regression, found)
  wanted <- course_contrasts(tests, term)
  courses <- estimate_courses(tests$model, regression, wanted)
  # About a discovery's z, less so much that one which barely passes has no say.
  evidence <- -log(pmax(p_adjusted[found], 1e-300))
  weight <- (evidence + log(0.05)) / sqrt(evidence)
  weight <- weight * (1 - 1e-3 * seq_along(found) / length(found)) # adjusted p-values often tie
  # A small wave of clear discoveries must not be lost among thousands.
  some <- union(
    utils::head(seq_along(found), 400), spaced_out(length(found), min(length(found), 600))
  )
  sorted <- sort_into_waves(
    courses$shape, weight, k, some, half_shapes(tests$model, some_of(regression, some), wanted)
  )
  kept <- which(sorted$similarity >= least_similarity)
  sizes <- rowsum(weight[kept], sorted$wave[kept])
  wave <- match(sorted$wave[kept], rownames(sizes)[order(-sizes)])
  labels <- tests$variables[found, , drop = FALSE]
  tables <- wave_tables(
    labels[kept, , drop = FALSE], wave, sorted$similarity[kept],
    courses$estimate[kept, , drop = FALSE], wanted$rows, tests$data
  )
  members <- match(full_names(tables$members), full_names(tests$variables))
  structure(class = "sync_waves", c(tables, list(
    timing = wave_timing(tests, split(members, in_order(tables$members$wave)), wanted),
    unassigned = setdiff(full_names(labels), full_names(tables$members)), term = term,
    measure = wanted$measure, group_label = wanted$group_label, data = tests$data,
    variables = tests$variables, level = tests$mean_levels,
    format_version = format_version
  )))
}

# The wave of each of some labelled variables, or NA.
wave_of <- function(variables, waves) {
  members <- if (!is.null(waves)) full_names(waves$members)
  as.character(waves$members$wave)[match(full_names(variables), members)]
}

# The contrasts of a term's course: each group's, or each number's slope, at each time. A shape is
# centred within each of the `centring` sets of them in turn.
course_contrasts <- function(tests, term) {
  model <- tests$model
  asked <- model$tested[model$tested$label == term, ]
  groupings <- names(Filter(is_grouping, model$frame))
  labels <- term_labels(model, asked$term)
  if (asked$term == "") {
    changing <- lapply(model$tested$term[model$tested$part == "change"], term_labels, model = model)
    changing <- lapply(changing, intersect, groupings)
    labels <- changing[[which.max(lengths(changing))]]
  }
  each <- lapply(labels, function(label) {
    (if (label %in% groupings) level_comparisons else label_comparisons)(model, label)
  })
  comparisons <- Reduce(function(a, b) crossed(a, b, ", "), each)
  time <- claim_times(tests)
  change <- asked$part == "change"
  wanted <- wanted_contrasts(
    model, comparisons %||% list(replace(everyone, "name", "all")), time, if (change) time
  )
  across <- any(labels %in% groupings) && !change
  centring <- wanted$rows[c("contrast", "time")[c(change, across)]]
  known <- wanted$rows$void | !is.na(typical_variances(model, wanted$matrix))
  centred <- centred_courses(wanted$matrix * ifelse(known, 1, NA), centring)
  c(wanted, list(
    centring = centring, errors = sqrt(typical_variances(model, zero_unknown(centred))),
    group_label = if (length(labels) > 0) toString(labels),
    measure = c("slope", "departure", "change")[if (change) 3 else 1 + across]
  ))
}

centred_courses <- function(x, centring) {
  Reduce(function(x, set) departures(x, set) + 0 * x, centring, x)
}

# Per response and contrast, the `estimate`, and the `shape`: centred, and over the typical errors.
estimate_courses <- function(model, regression, wanted) {
  answer <- answer_contrasts(model, regression, wanted)
  estimate <- answer$estimate
  late <- !is.na(answer$start)
  estimate[!late, wanted$rows$void] <- 0
  estimate[late, ][outer(answer$start[late], wanted$rows$time, `==`)] <- 0
  centred <- t(centred_courses(t(estimate), wanted$centring))
  list(
    estimate = if (wanted$measure == "departure") centred else estimate,
    shape = zero_unknown(centred / by_column(wanted$errors, centred))
  )
}

# The shapes in both halves of each of a few splits. Clusters are dealt out in the order of their
# first visit's groups and time, so that both halves have the study's design.
half_shapes <- function(model, regression, wanted) {
  first <- order(model$cluster, model$time)[!duplicated(sort(model$cluster))]
  keys <- unname(lapply(c(Filter(is_grouping, model$frame), list(model$time)), `[`, first))
  if (length(unique(model$time)) > most_scheduled) {
    keys[[length(keys)]] <- round(4 * model$time[first])
  }
  by_values <- order(order(rowsum(rowSums(regression$values, na.rm = TRUE), model$cluster)))
  lapply(1:3, function(split) {
    lots <- with_seed(split, stats::runif(length(first)))[by_values]
    dealt <- do.call(order, c(keys, list(lots)))
    lapply(0:1, function(half) {
      regression$values[order(dealt)[model$cluster] %% 2 == half, ] <- NA
      estimate_courses(model, regression, wanted)$shape
    })
  })
}

# `estimates` has a row per member, and a column for each of the `places`.
wave_tables <- function(labels, wave, similarity, estimates, places, outline) {
  names <- sprintf("Wave_%d", seq_len(max(wave, 0)))
  means <- rowsum(zero_unknown(estimates), wave) / rowsum(1 * !is.na(estimates), wave)
  peak <- max.col(zero_unknown(abs(means)), "first")[wave]
  size <- estimates[cbind(seq_along(wave), peak)] * sign(means[cbind(wave, peak)])
  sorted <- order(wave, -size)
  places <- data.frame(
    group = places$contrast, time = time_as_given(places$time, outline$time_unit)
  )
  courses <- data.frame(
    wave = rep(names, each = nrow(places)), places[rep(seq_len(nrow(places)), length(names)), ],
    estimate = c(t(means))
  )
  members <- data.frame(labels, wave = names[wave], size, similarity)
  list(
    members = data.frame(members[sorted, ], row.names = NULL),
    courses = data.frame(courses[!is.na(courses$estimate), ], row.names = NULL), places = places,
    estimates = unname(estimates[sorted, , drop = FALSE])
  )
}

no_wave_text <- "No wave is supported by the data."

#' @export
print.sync_waves <- function(x, ...) {
  members <- split(shown_names(upgraded(x)$members), in_order(x$members$wave))
  writeLines(paste0(
    "<sync_waves> ", counted(length(members), "wave"), " of ",
    counted(nrow(x$members), "variable"), " that ", listed(x$term), " finds"
  ))
  for (wave in names(members)) {
    course <- x$courses[x$courses$wave == wave, ]
    peak <- course[which.max(abs(course$estimate)), ]
    writeLines(strwrap(exdent = 2, paste0(
      wave, ": ", counted(length(members[[wave]]), "variable"), ", ",
      if (peak$estimate > 0) "up" else "down", " by ", signif(abs(peak$estimate), 2), " at ",
      time_phrase(as.double(peak$time), x$data), if (peak$group != "all") paste(" in", peak$group),
      "; most of all ", toString(utils::head(members[[wave]], 5))
    )))
  }
  if (length(x$unassigned) > 0) {
    writeLines(paste0("In no wave: ", counted(length(x$unassigned), "variable"), "."))
  }
  invisible(x)
}

#' @rdname find_waves
#' @param x The result of `find_waves()`.
#' @param what The table: `"members"`, `"courses"` or `"timing"`.
#' @param ... Must be empty.
#' @export
tidy.sync_waves <- function(x, what = c("members", "courses", "timing"), ...) {
  check_no_dots(...)
  upgraded(x)[[one_of(what, c("members", "courses", "timing"), "what")]]
}

#' @export
as.data.frame.sync_waves <- function(x, ...) upgraded(x)$members
