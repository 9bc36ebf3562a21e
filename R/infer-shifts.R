# The shifts behind align_subjects(). A subject's readings follow one course at their own times plus
# a normal shift, with a gain of their own. About it they have a level, and departures that carry
# over from visit to visit. These follow one t law per subject, so that an odd subject says less.
# Shifts can sharpen any course, so a subject is held against one learnt without their fold.

# Levels are all but free. Were their size learnt, those who lie high on a slope would seem ahead.
level_precision <- 1e-4

shift_df <- 5
# The course is learnt from about this many visits.
most_shift_visits <- 1200

# `visits` has a `subject`, `time` and `fold` for each row of the `readings`, in order of subject
# and time. Gives subjects' `chances` of each of some `shifts`. The shifts' spread is in doubt, so
# several are tried, and weighed by their likelihood.
shift_chances <- function(readings, visits) {
  shifts <- stats::sd(visits$time) * seq(-2, 2, 0.05)
  spreads <- stats::sd(visits$time) * c(0.01, 0.07, 0.15, 0.25, 0.37, 0.5, 0.65, 0.85)
  priors <- exp(-outer(1 / spreads, shifts)^2 / 2)
  priors <- priors / rowSums(priors)
  widths <- diff(c(0, spreads))
  n <- max(visits$subject)
  if (ncol(readings) == 0) {
    return(list(shifts = shifts, chances = rep(1 / sum(widths), n) %*% widths %*% priors))
  }
  visits$readings <- scale(readings)
  visits$fold <- match(visits$fold, unique(visits$fold))
  few <- visits[visits$subject %in% spaced_out(n, max(most_shift_visits * n / nrow(visits), 50)), ]
  few$subject <- match(few$subject, unique(few$subject))
  course <- first_course(few, max(visits$fold))
  tried <- vector("list", length(spreads))
  for (k in seq_along(spreads)) {
    for (step in 1:6) {
      course <- next_course(course, few, shifts, weigh_shifts(course, few, shifts, priors[k, ]))
    }
    tried[[k]] <- weigh_shifts(course, visits, shifts, priors[k, ])
  }
  evidence <- vapply(tried, `[[`, 1, "evidence")
  weights <- exp(evidence - max(evidence)) * widths
  parts <- Map(function(one, weight) weight * one$chances, tried, weights / sum(weights))
  list(shifts = shifts, chances = Reduce(`+`, parts))
}

# A course has `values` at some `nodes` for each fold, and the share that is `carried` over. Along
# its `axes` departures have unit variance.
first_course <- function(visits, n_folds) {
  n <- ncol(visits$readings)
  start <- list(axes = diag(n), carried = 0, values = vector("list", n_folds))
  ones <- matrix(1, max(visits$subject))
  course <- next_course(
    start, visits, 0, list(chances = ones, weights = 1, gains = ones, sd = 0 * ones)
  )
  replace(course, "gain_variance", 0.1)
}

# The course's `start` for each visit, and its `change` by each of that visit's row of `time`.
course_along <- function(course, axis, time, fold) {
  values <- vapply(course$values, `%*%`, course$nodes, axis)
  for (own in split(seq_along(fold), fold)) {
    time[own, ] <- stats::approx(course$nodes, values[, fold[own[1]]], time[own, ], rule = 2)$y
  }
  list(start = values[1, fold], change = time - values[1, fold])
}

# Less what each row carries over from its subject's last.
uncarried <- function(x, subject, carried) {
  later <- which(duplicated(subject))
  x[later, ] <- (x[later, , drop = FALSE] - carried * x[later - 1, , drop = FALSE]) /
    sqrt(1 - carried^2)
  x
}

# What is left of a subject's level in each row.
uncarried_level <- function(subject, carried) {
  ifelse(duplicated(subject), sqrt((1 - carried) / (1 + carried)), 1)
}

# Each subject's `chances` of the shifts, their `weights` under the t law, and the log `evidence`.
# At each shift, also their `gains` and those gains' `sd`.
weigh_shifts <- function(course, visits, shifts, prior) {
  subject <- visits$subject
  ones <- uncarried_level(subject, course$carried)
  level <- c(rowsum(ones^2, subject)) + level_precision
  n_axes <- ncol(course$axes)
  times <- outer(visits$time, shifts, `+`)
  squares <- pull <- 0
  precision <- 1 / course$gain_variance
  for (k in seq_len(n_axes)) {
    along <- course_along(course, course$axes[, k], times, visits$fold)
    change <- uncarried(along$change, subject, course$carried)
    left <- visits$readings %*% course$axes[, k] - along$start
    left <- c(uncarried(left, subject, course$carried)) - change
    left_sum <- rowsum(ones * left, subject)
    change_sum <- rowsum(ones * change, subject)
    squares <- squares + rowsum(left^2, subject) - left_sum^2 / level
    pull <- pull + rowsum(left * change, subject) - left_sum * change_sum / level
    precision <- precision + rowsum(change^2, subject) - change_sum^2 / level
  }
  squares <- pmax(squares - pull^2 / precision, 0)
  df <- shift_df + tabulate(subject) * n_axes
  scores <- by_column(log(prior), squares) - df / 2 * log1p(squares / shift_df) -
    log(precision * course$gain_variance) / 2
  best <- apply(scores, 1, max)
  chances <- exp(scores - best)
  volume <- length(subject) * c(determinant(course$axes)$modulus) -
    n_axes * sum(log(level)) / 2 -
    sum(duplicated(subject)) * n_axes * log1p(-course$carried^2) / 2
  list(
    chances = chances / rowSums(chances), evidence = sum(best + log(rowSums(chances))) + volume,
    weights = rowSums(chances * df / (shift_df + squares)) / rowSums(chances),
    gains = 1 + pull / precision, sd = sqrt((shift_df + squares) / df / precision)
  )
}

# A step of EM. Each subject is there five times, at quantiles of their shift and gain that keep the
# variances.
next_course <- function(course, visits, shifts, found) {
  passed <- found$chances %*% upper.tri(diag(length(shifts)), TRUE)
  z <- -2:2 / sqrt(2)
  at <- cbind(seq_len(nrow(passed)), 1 + c(apply(outer(passed, stats::pnorm(z), `<`), 3, rowSums)))
  gains <- found$gains[at] + found$sd[at] * rep(z[c(2, 5, 3, 1, 4)], each = nrow(passed))
  rows <- rep(seq_len(nrow(visits)), 5)
  subject <- visits$subject + nrow(passed) * rep(0:4, each = nrow(visits))
  copies <- list(
    subject = subject, time = visits$time[rows] + shifts[at[subject, 2]], fold = visits$fold[rows],
    readings = visits$readings[rows, , drop = FALSE], weights = rep_len(found$weights, nrow(at)),
    gains = gains[subject]
  )
  course$gain_variance <- max(mean(copies$weights * (gains - 1)^2), 1e-4)
  course$nodes <- quantile_nodes(copies$time, min(12, 3 + nrow(visits) %/% 15))
  course$values <- course_values(course, copies)
  with_departures(course, copies)
}

# For each fold, generalised least squares in the others. The course's steps have a normal prior, as
# large as they turn out.
course_values <- function(course, copies) {
  subject <- copies$subject
  x <- seq_along(course$nodes)
  ones <- uncarried_level(subject, course$carried)
  both <- cbind(
    copies$gains * node_weights(copies$time, course$nodes), copies$readings %*% course$axes
  )
  both[, 1] <- both[, 1] + 1 - copies$gains
  both <- uncarried(both, subject, course$carried) * sqrt(copies$weights[subject] / 5)
  sums <- rowsum(ones * both, subject)
  sums <- sums / sqrt(c(rowsum(ones^2, subject)) + level_precision)
  steps <- crossprod(diff(diag(length(x))))
  lapply(seq_along(course$values), function(fold) {
    others <- copies$fold[!duplicated(subject)] != fold
    gram <- crossprod(both[others[subject], , drop = FALSE]) - crossprod(sums * others)
    values <- vapply(seq_len(ncol(course$axes)), FUN.VALUE = course$nodes, function(k) {
      variance <- 1
      for (step in 1:4) {
        inverse <- solve(gram[x, x] + steps / variance)
        values <- c(inverse %*% gram[x, length(x) + k])
        free <- length(x) - 1 - sum(inverse * steps) / variance
        variance <- max(sum(diff(values)^2) / max(free, 1e-6), 1e-6)
      }
      values
    })
    values %*% solve(course$axes)
  })
}

# How subjects' departures vary about the course and their levels.
with_departures <- function(course, copies) {
  subject <- copies$subject
  left <- copies$readings %*% course$axes - apply(course$axes, 2, function(axis) {
    along <- course_along(course, axis, cbind(copies$time), copies$fold)
    along$start + copies$gains * along$change
  })
  left <- left * sqrt(copies$weights[subject])
  ones <- uncarried_level(subject, course$carried)
  doubts <- 1 / (c(rowsum(ones^2, subject)) + level_precision)
  levels <- rowsum(ones * uncarried(left, subject, course$carried), subject) * doubts
  left <- left - levels[subject, , drop = FALSE]

  later <- which(duplicated(subject))
  doubt <- ncol(left) * doubts[subject[later]]
  carried <- sum(left[later, ] * left[later - 1, ], doubt) / sum(left[later - 1, ]^2, doubt, 1e-9)
  course$carried <- min(max(carried, 0), 0.9)
  doubt <- sum(uncarried_level(subject, course$carried)^2 * doubts[subject]) + 0.01
  within <- crossprod(uncarried(left, subject, course$carried)) + diag(doubt, ncol(left))
  course$axes <- course$axes %*% backsolve(chol(within / nrow(left)), diag(ncol(left)))
  course
}
