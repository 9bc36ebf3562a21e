#' Find samples that may belong to another subject, or another visit
#'
#' Each subject has levels of their own in many variables, which make a fingerprint. This compares
#' each sample with every subject's other visits, and names those that fit their own subject
#' far worse than another, or than nobody. It also names two samples of one subject that fit each
#' other's times far better than their own. It reports, and never relabels: check a suspect
#' against your records, or against sex or genotype.
#'
#' The fingerprint is the 300 variables in which subjects differ most, beside how they vary from
#' visit to visit. The mean curves, the effects of `adjust` and the swings that many subjects show,
#' such as a flare, are taken out first. No subject has a say in the variables by which they are
#' judged. A sample is scored under Student's t law, so a few odd values decide nothing. A subject's
#' worst suspect is set aside before their other samples are judged, so that it casts no doubt on
#' those. Views are searched together, and each on its own.
#'
#' * A subject seen once cannot be checked, unless their sample is plainly another's.
#' * If a subject's samples fall into two equal sets, as with two visits, the data cannot say which
#'   set is theirs. The later one is usually named; check both.
#' * Members of one `cluster` may be alike, and are never taken for each other.
#' * A suspect that resembles nobody may be a stranger's, or spoilt, or of a subject who has changed
#'   greatly, as a gut's microbes do after antibiotics.
#' * Two visits can be told apart only if nearly all subjects change between them in one way, as
#'   read by the clock of [estimate_time()]. A subject who truly goes the other way is named too.
#'
#' With few variables, or none that are stable within a subject, a swap cannot be seen. There is
#' then a warning, and finding no suspect says little.
#'
#' @inheritParams kept_factors
#' @param threshold The least `evidence` to report.
#' @return A data frame with a row per suspect sample, worst first: `subject`, `time`,
#'   `resembles` (a subject, or `NA` for nobody), `evidence` (the log of the likelihood ratio
#'   against the sample's label), `row`, its position in the data, and `sample`, its name if it has
#'   one. `resembles_time` is the time that it fits, if it seems to be from another visit of its own
#'   subject. With several assays, `view` names those in which it shows.
#'
#'   The attribute `power` is the share of samples that would be named if they were swapped between
#'   subjects. With several assays, `view_power` is that share for a swap in one assay only.
#' @examples
#' subject <- rep(1:20, each = 4)
#' values <- matrix(rnorm(20 * 200), 20)[subject, ] + rnorm(80 * 200)
#' values[c(2, 6), ] <- values[c(6, 2), ]
#' find_mixups(bayesSYNC(sync_data(values, subject, rep(1:4, 20))))
#' @export
find_mixups <- function(fit, threshold = 20) {
  fit <- check_fit(fit)
  data <- fit$data
  check_positive(threshold, "threshold")
  samples <- sample_table(data)
  columns <- split(fitted_variables(fit), view_of(data)[fitted_variables(fit)])
  searches <- lapply(columns, search_view, fit, samples, threshold)
  found <- Map(searches, columns, as.integer(names(columns)), f = function(search, own, view) {
    table <- rbind(search$found, swapped_visits(fit, own, samples, search$found$row, threshold))
    cbind(table, view = rep(view, nrow(table)))
  })
  found <- do.call(rbind, unname(found))
  if (length(searches) > 1) {
    whole <- search_marks(joined_marks(lapply(searches, `[[`, "marks")), samples, threshold)
    more <- whole$found[!samples$subject[whole$found$row] %in% samples$subject[found$row], ]
    found <- rbind(found, cbind(more, view = rep(NA, nrow(more))))
    searches <- c(searches, list(whole))
  }
  trials <- lapply(searches, function(search) trial_swaps(search$marks, samples, search$rule))
  power <- mean(Reduce(`|`, lapply(trials, `[[`, "would_name")))
  if (power < least_power) {
    warn(
      "fingerprint",
      "These data hold too little fingerprint to tell whose a sample is: only about ",
      round(100 * power), "% of swaps would be found."
    )
  }
  view_power <- if (!is.null(data[["views"]])) {
    own <- vapply(trials[names(columns)], function(x) mean(x$would_name[x$measured]), 1)
    stats::setNames(own, view_names(data)[as.integer(names(columns))])
  }
  structure(plottable(mixup_table(found, data), NULL), power = power, view_power = view_power)
}

least_power <- 0.8

# For each visit in use: its `subject`, `cluster`, `visit` and `fold`, and its `place` among the
# subject's, up to 1 for the last.
sample_table <- function(data) {
  subject <- data$subject[data$used]
  visit <- visit_codes(data)[data$used]
  data.frame(
    subject, cluster = cluster_codes(data)[subject], visit = match(visit, unique(visit)),
    fold = folds_of((ranked_clusters(data, NULL) - 1) %/% 2)[subject], # two at least to a fold
    place = stats::ave(data$time[data$used], subject, FUN = function(x) rank(x) / length(x))
  )
}

# `row` counts the visits in use. `partner` is the row whose time it fits.
suspect_table <- function(row = integer(), resembles = row, evidence = row, partner = NA * row) {
  data.frame(row, resembles, evidence = as.double(evidence), partner)
}

mixup_table <- function(found, data) {
  found <- found[order(-found$evidence), ]
  views <- split(found$view, factor(found$row, unique(found$row)))
  found <- found[!duplicated(found$row), ]
  rows <- which(data$used)[found$row]
  time_of <- function(rows) time_as_given(data$time[rows], data$time_unit)
  table <- data.frame(
    subject = data$subjects[data$subject[rows]], time = time_of(rows),
    resembles = data$subjects[found$resembles], evidence = found$evidence, row = rows,
    sample = sample_names(data, rows, found$view),
    resembles_time = time_of(which(data$used)[found$partner])
  )
  if (!is.null(data[["views"]])) {
    table$view <- vapply(unname(views), FUN.VALUE = "", function(own) {
      toString(view_names(data)[if (anyNA(own)) TRUE else sort(own)])
    })
  }
  table
}

# In its `view` if that is known, or else in the first that names it.
sample_names <- function(data, rows, view) {
  names <- data[["sample_names"]] %||% matrix(specimen_names(data), nrow(data), view_count(data))
  names <- cbind(names[cbind(rows, view)], names[rows, , drop = FALSE])
  names[cbind(seq_along(rows), max.col(!is.na(names), "first"))]
}

# Swapped samples blur the very variables that show them, so the search is made again without their
# say. The blur may be what hid them, so those that came halfway have no say either.
search_view <- function(columns, fit, samples, threshold) {
  search <- function(trusted) {
    search_marks(fingerprints(fit, columns, samples, trusted), samples, threshold, trusted)
  }
  rows <- seq_len(nrow(samples))
  first <- search(rows > 0)
  doubted <- rows %in% first$found$row | first$own < min(first$rule$lowest, -threshold / 2) / 2
  if (any(doubted)) search(!doubted) else first
}

joined_marks <- function(marks) {
  sapply(c("values", "sd", "ratio", "weight"), simplify = FALSE, function(name) {
    do.call(cbind, lapply(marks, `[[`, name))
  })
}

# The suspects `found` by some `marks`, those marks with the profiles that are left, the `rule`,
# and each sample's score for its `own` subject.
search_marks <- function(marks, samples, threshold, trusted = TRUE) {
  found <- suspect_table()
  rows <- seq_len(nrow(samples))
  described <- with_profiles(marks, samples, trusted)
  own <- subject_scores(described, samples, rows, samples$subject)
  others <- best_others(described, samples, spaced_out(nrow(samples), 200))
  # Most samples resemble some other subject a little. One that is `alike` does so beyond chance,
  # and one that is `very_alike` far beyond what is usual in these data.
  rule <- list(
    threshold = threshold, lowest = lowest_usual(own), alike = log(max(samples$subject)) + 3
  )
  rule$very_alike <- max(rule$alike, -lowest_usual(-others$score))
  open <- rows
  repeat {
    worst <- worst_suspects(described, samples, open, own[open], rule, found)
    if (nrow(worst) == 0) break
    # A suspect may be what makes the subject whom it resembles look wrong, so theirs waits.
    waits <- match(samples$subject[worst$row], worst$resembles) < seq_len(nrow(worst))
    found <- rbind(found, worst[!waits %in% TRUE, ])
    described <- with_profiles(marks, samples, trusted & !rows %in% found$row)
    touched <- c(samples$subject[worst$row], worst$resembles)
    open <- setdiff(which(samples$subject %in% touched), found$row)
    own[open] <- subject_scores(described, samples, open, samples$subject[open])
  }
  list(found = found, marks = described, rule = rule, own = own)
}

# Where subjects wander, many true samples are unlike their own. So one that resembles nobody is
# a suspect only if its score is also far below the usual.
lowest_usual <- function(own) {
  own <- own[own != 0] # those of subjects seen once
  min(stats::median(own) - 4.5 * stats::mad(own), 0, na.rm = TRUE)
}

# From samples' scores for their `own` subject and the `best` other, and whether that one is
# `likely`: the evidence against the label, or 0.
evidence_against <- function(own, best, likely, rule) {
  (pmax(best, 0) - own) * (own < ifelse(likely, rule$threshold, rule$lowest))
}

# For each of the `rows`, the `subject` of another cluster whom it fits best, and that `score`.
best_others <- function(marks, samples, rows) {
  subject <- nearest_subjects(marks, samples, rows)
  related <- samples$cluster[match(subject, samples$subject)] == samples$cluster[rows]
  list(subject = subject, score = subject_scores(marks, samples, rows, subject) * !related)
}

# Each subject's worst suspect among these `rows`, beside those named `before`. Of two that are
# about as bad, the later. A likeness says more if a sample of that subject returns it.
worst_suspects <- function(marks, samples, rows, own, rule, before) {
  doubted <- own < rule$threshold & ncol(marks$values) > 0
  rows <- rows[doubted]
  best <- best_others(marks, samples, rows)
  alike <- replace(best$subject, best$score <= rule$alike, NA)
  returned <- paste(alike, samples$subject[rows]) %in%
    paste(samples$subject[c(rows, before$row)], c(alike, before$resembles))
  likely <- returned | best$score > rule$very_alike
  found <- suspect_table(
    rows, replace(alike, !likely, NA), evidence_against(own[doubted], best$score, likely, rule)
  )
  found <- found[found$evidence >= rule$threshold, ]
  found <- found[order(-found$evidence * (1 + samples$place[found$row])), ]
  found[!duplicated(samples$subject[found$row]), ]
}

# Samples change places with others of their fold, so that neither has shaped the marks. For each,
# whether the search `would_name` it, and whether the marks have `measured` it at all.
trial_swaps <- function(marks, samples, rule) {
  n_trials <- 1000
  rows <- round(seq(1, nrow(samples), length.out = n_trials))
  peers <- split(seq_len(nrow(samples)), factor(samples$fold, seq_len(n_folds)))[samples$fold[rows]]
  places <- with_seed(1, vapply(peers, function(own) own[sample.int(length(own), 1)], 1L))
  related <- samples$cluster[places] == samples$cluster[rows]
  moved <- function(rows, places) {
    list(
      own = subject_scores(marks, samples, rows, samples$subject[places], places),
      best = subject_scores(marks, samples, rows, samples$subject[rows], rows, places) * !related
    )
  }
  there <- moved(rows, places)
  back <- moved(places, rows)
  returned <- pmin(there$best, back$best) > rule$alike & back$own < rule$threshold
  likely <- returned | there$best > rule$very_alike
  named <- evidence_against(there$own, there$best, likely, rule) >= rule$threshold
  measured <- rowSums(!is.na(marks$values))[rows] > 0 | ncol(marks$values) == 0
  swapped <- samples$subject[places] != samples$subject[rows]
  list(would_name = named[swapped], measured = measured[swapped])
}
