# Gaps that say that a value was low, as in mass spectrometry.
#
# A value goes undetected if it lies under a limit that is missed by a normal error. The data's
# `detection` has a row per variable: the `mean` and `sd` of its values, and its `limit` and
# `limit_sd`, which are NA if its gaps are at random. `limit_shift`, which some variables help to
# set, has a row per row and a column per view: how much higher that sample's limits are, or NA if
# its gaps are at random.

with_detection <- function(data) {
  if (!anyNA(data$values) || ncol(data) < 20 || !is.null(data[["censoring"]])) {
    return(data)
  }
  mean <- unname(colMeans(data$values[data$used, , drop = FALSE], na.rm = TRUE))
  rows <- which(data$used)
  gaps <- is.na(data$values[rows, , drop = FALSE])
  rows <- rows[!lacks_assay(gaps, mean) & !shares_gaps(gaps, data$subject[rows])]
  values <- unname(data$values[rows, , drop = FALSE])
  n_seen <- colSums(!is.na(values))
  sd <- sqrt(colSums((values - by_column(mean, values))^2, na.rm = TRUE) / pmax(n_seen - 1, 1))
  known <- which(n_seen >= 3 & sd > 0 & !holds_binary(data))
  rate <- 1 - n_seen / length(rows)
  if (!follows_gaps(mean[known], rate[known])) {
    return(data)
  }
  curve <- detection_curve(mean[known], sd[known], rate[known])
  by_chance <- stats::qbinom(0.99, length(rows), curve$at_random) / length(rows)
  low <- known[rate[known] > ifelse(curve$by_level > curve$at_random, 0, by_chance)]
  if (length(low) == 0) {
    return(data)
  }
  shifts <- gap_effects(is.na(values[, low, drop = FALSE]))
  found <- complete_laws(mean[low], sd[low], rate[low], curve$limit_sd)
  limit <- found$mean + found$whole * shifts$variable
  # A variable with far more gaps than its level explains is switched off in them.
  limit <- pmin(limit, stats::median(limit) + 2.5 * max(stats::mad(limit), curve$limit_sd / 3))
  data$detection <- data.frame(mean, sd, limit = NA_real_, limit_sd = NA_real_, sets_shift = FALSE)
  data$detection[low, ] <- data.frame(found$mean, found$sd, limit, curve$limit_sd, shifts$steady)
  shift <- shifts$sample * stats::median(found$whole)
  data$limit_shift <- cbind(replace(rep(NA_real_, nrow(data)), rows, shift))
  inform(
    "measurement", "Gaps are commoner where values are low, so those of ",
    counted(length(low), "variable"), " count as not detected."
  )
  data
}

# Samples that lack many of the highest variables were not measured for them.
lacks_assay <- function(gaps, mean) {
  high <- which(mean >= stats::quantile(mean, 0.75, na.rm = TRUE))
  lacking <- rowMeans(gaps[, high, drop = FALSE])
  lacking > 0.25 + stats::quantile(lacking, 0.1)
}

# Nor were those whose gaps are another subject's too, as on one plate.
shares_gaps <- function(gaps, subject) {
  gappy <- which(colSums(gaps) > 0)
  gaps <- gaps[, gappy[spaced_out(length(gappy), min(length(gappy), 500))], drop = FALSE]
  patterns <- unit_columns(t(gaps) - colMeans(gaps))
  some <- spaced_out(nrow(gaps), 300)
  alike <- crossprod(patterns, patterns[, some, drop = FALSE]) > 0.9
  rowSums(alike & outer(subject, subject[some], `!=`)) > 0 & rowSums(gaps) >= 5
}

follows_gaps <- function(mean, rate) {
  length(unique(rate)) > 2 && length(unique(mean)) > 2 &&
    stats::cor(mean, rate, method = "spearman") < min(-0.2, -3.5 / sqrt(length(mean)))
}

normal_hazard <- function(x) exp(stats::dnorm(x, log = TRUE) - stats::pnorm(x, log.p = TRUE))

# The `mean` and `sd` of all of a variable's values, from those of the detected ones and the `rate`
# of its gaps. `whole` is the sd with the limit's error.
complete_laws <- function(mean, sd, rate, limit_sd) {
  room <- stats::qnorm(1 - pmin(pmax(rate, 1e-6), 0.98))
  hazard <- normal_hazard(room)
  variance <- sd^2
  for (step in 1:5) {
    variance <- sd^2 / (1 - variance / (variance + limit_sd^2) * hazard * (hazard + room))
  }
  whole <- sqrt(variance + limit_sd^2)
  list(mean = mean - variance / whole * hazard, sd = sqrt(variance), whole = whole)
}

# How gaps fall off with the variables' levels: the `limit_sd`, the share of gaps `at_random`, and
# each variable's `by_level`. The few that are switched off count little.
detection_curve <- function(mean, sd, rate) {
  at_random <- stats::median(rate[mean >= stats::quantile(mean, 0.75)])
  excess <- pmax(rate - at_random, 0) / (1 - at_random)
  ends <- stats::median(mean) + c(-4, 4) * stats::mad(mean)
  level <- mean
  by_level <- excess
  for (round in 1:5) {
    probit <- suppressWarnings(stats::glm.fit(
      cbind(1, pmin(pmax(level, ends[1]), ends[2])), excess, pmin(0.1 / abs(excess - by_level), 1),
      family = stats::quasibinomial("probit")
    ))
    by_level <- probit$fitted.values
    width <- 1 / max(-probit$coefficients[[2]], 1 / diff(ends))
    typical <- stats::median(sd)
    # A far flatter curve mostly shows that variables have limits of their own.
    limit_sd <- min(sqrt(max(width^2 - typical^2, typical^2 / 9)), 2 * typical)
    level <- complete_laws(mean, sd, rate, limit_sd)$mean
  }
  list(limit_sd = limit_sd, at_random = at_random, by_level = by_level)
}

# The effects of each `sample` and `variable` on the probit of a gap; the variables' may be given.
# Those that follow the samples' effects far more than others do are changing, and do not set them.
gap_effects <- function(gaps, variable = NULL) {
  given <- !is.null(variable)
  variable <- variable %||% stats::qnorm(pmin(colMeans(gaps), 0.98))
  sample <- numeric(nrow(gaps))
  steady <- rep(TRUE, ncol(gaps))
  for (step in 1:12) {
    probit <- pmin(pmax(outer(sample, variable, `+`), -5), 5)
    chance <- stats::pnorm(probit)
    slope <- stats::dnorm(probit) / (chance * (1 - chance))
    score <- (gaps - chance) * slope
    information <- stats::dnorm(probit) * slope
    if (step %% 2 == 0 && !given) {
      variable <- variable + pmax(pmin(colSums(score) / colSums(information), 1), -1)
      next
    }
    if (step %in% c(3, 7) && !given) {
      steady <- steady & c(sample %*% score <= 2.5 * sqrt(sample^2 %*% information))
    }
    move <- c(score %*% steady - 2 * sample) / c(information %*% steady + 2)
    sample <- sample + pmax(pmin(move, 1), -1)
  }
  list(sample = sample, variable = variable, steady = steady)
}

# `newdata` with the limits of the fit's `data`, in which its variables are `found`.
with_fit_detection <- function(newdata, data, found) {
  newdata[c("detection", "limit_shift")] <- NULL
  detection <- data[["detection"]][found, ]
  if (all(is.na(detection$limit))) {
    return(newdata)
  }
  newdata$detection <- detection
  newdata$limit_shift <- matrix(NA_real_, nrow(newdata), view_count(newdata))
  whole <- sqrt(detection$sd^2 + detection$limit_sd^2)
  for (view in unique(view_of(newdata)[!is.na(detection$limit)])) {
    own <- which(view_of(newdata) == view)
    gaps <- is.na(newdata$values[, own, drop = FALSE])
    rows <- which(!lacks_assay(rbind(gaps, array(FALSE, dim(gaps))), detection$mean[own]))
    rows <- rows[rows <= nrow(gaps)]
    low <- !is.na(detection$limit[own])
    setting <- which(detection$sets_shift[own])
    probits <- ((detection$limit - detection$mean) / whole)[own][setting]
    shift <- gap_effects(gaps[rows, setting, drop = FALSE], probits)$sample
    newdata$limit_shift[rows, view] <- shift * stats::median(whole[own][low])
  }
  newdata
}

# The limit of each cell that was not detected, and NA for the others.
undetected_limits <- function(data, rows, columns) {
  limits <- data$limit_shift[rows, view_of(data)[columns], drop = FALSE]
  limits <- limits + by_column(data$detection$limit[columns], limits)
  replace(limits, !is.na(data$values[rows, columns, drop = FALSE]), NA)
}

# Some `values` with each such cell at its mean, given the variable's law and nothing else.
with_undetected_means <- function(values, data, rows, columns) {
  if (is.null(data[["detection"]])) {
    return(values)
  }
  limits <- undetected_limits(data, rows, columns)
  at <- which(!is.na(limits))
  law <- lapply(data$detection, `[`, columns[(at - 1) %/% nrow(limits) + 1])
  whole <- sqrt(law$sd^2 + law$limit_sd^2)
  room <- (limits[at] - law$mean) / whole
  replace(values, at, law$mean - law$sd^2 / whole * normal_hazard(room))
}
