# When a wave sets in, peaks and recovers. Its intervals come from courses that the study might as
# well have given, and reach to the visits on either side, between which nothing was seen.

wave_events <- c("onset", "peak", "recovery")

# For each of the `groups` of tested variables, the mean of their working values about their own.
mean_series <- function(tests, groups) {
  vapply(unname(groups), FUN.VALUE = tests$model$time, function(own) {
    values <- tested_values(tests, own[spaced_out(length(own), 300)])
    rowMeans(less_means(values), na.rm = TRUE)
  })
}

# As estimate_contrasts(), with the `scores` of folds of clusters in the `answer`. Clusters are
# dealt out by their values, so that their names play no part.
scored_contrasts <- function(model, regression, wanted) {
  sizes <- rowsum(rowSums(abs(regression$values), na.rm = TRUE), model$cluster)
  model$cluster <- order(order(sizes))[model$cluster]
  estimate_contrasts(model, regression, c(wanted, n_folds = min(length(sizes), most_folds)))
}

# Draws by contrasts: errors of estimates that have those `se` and `df`. They go together as the
# `scores` do, which are folds by contrasts (a wild bootstrap).
drawn_errors <- function(scores, se, df, n = 200) {
  with_seed(1, {
    errors <- matrix(stats::rnorm(n * nrow(scores)), n) %*% scores
    tails <- sqrt(df / stats::rchisq(n, df))
  })
  unit_columns(errors) * tails * by_column(zero_unknown(se) * sqrt(n), errors)
}

# For each row of `courses`, whose peak is upward: the positions of the events among its columns.
# Those between two columns have a fraction, and a course that does not recover has Inf.
event_places <- function(courses) {
  t(apply(courses, 1, function(course) {
    peak <- which.max(course)
    half <- course[peak] / 2
    crossing <- function(k) k + (half - course[k]) / (course[k + 1] - course[k])
    low <- which(course < half)
    before <- low[low < peak]
    after <- low[low > peak]
    c(
      if (length(before) > 0) crossing(max(before)) else 1, peak,
      if (length(after) > 0) crossing(min(after) - 1) else Inf
    )
  }))
}

# A row per event of one `course` at some `times`, given `errors` that it might have had.
course_timing <- function(course, errors, times) {
  way <- sign(course[which.max(abs(course))])
  place <- c(event_places(rbind(way * course)))
  drawn <- event_places(way * (errors + by_column(course, errors)))
  ends <- apply(drawn, 2, stats::quantile, c(0.025, 0.975), type = 1)
  at <- function(k) stats::approx(seq_along(times), times, k, yleft = times[1], yright = NA)$y
  data.frame(
    event = wave_events, time = at(place),
    lwr = at(pmin(ceiling(pmin(ends[1, ], place)) - 1, length(times))),
    upr = at(pmin(floor(pmax(ends[2, ], place)) + 1, length(times) + c(0, 0, 1)))
  )
}

# The timing of the waves with these `members`, in each group in which they plainly move.
wave_timing <- function(tests, members, wanted) {
  none <- data.frame(wave = "", group = "", event = "", time = 0, lwr = 0, upr = 0)[0, ]
  regression <- regress(tests$model, mean_series(tests, members))
  found <- if (length(members) > 0) scored_contrasts(tests$model, regression, wanted)
  rows <- lapply(seq_along(members), function(k) {
    course <- replace(found$estimate[k, ], wanted$rows$void, 0)
    df <- max(stats::median(found$df[k, ], na.rm = TRUE), 1, na.rm = TRUE)
    scores <- matrix(found$answer$scores[k, , ], ncol = length(course))
    errors <- drawn_errors(scores, found$se[k, ], df)
    known <- which(!is.na(course))
    lapply(split(known, in_order(wanted$rows$contrast)[known], drop = TRUE), function(own) {
      peak <- own[which.max(abs(course[own]))]
      plain <- abs(course[peak]) > stats::qt(1 - 0.025 / length(own), df) * found$se[k, peak]
      if (length(own) > 1 && (isTRUE(plain) || abs(course[peak]) == max(abs(course[known])))) {
        data.frame(
          wave = names(members)[k], group = wanted$rows$contrast[peak],
          course_timing(course[own], errors[, own], wanted$rows$time[own])
        )
      }
    })
  })
  timing <- do.call(rbind, c(list(none), unname(unlist(rows, FALSE)), make.row.names = FALSE))
  timing[4:6] <- lapply(timing[4:6], time_as_given, tests$data$time_unit)
  timing
}
