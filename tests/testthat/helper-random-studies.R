# Whole studies drawn at random, with known truth, and the scores of an analysis of one.

study_timings <- c(
  "schedule", "jittered", "irregular", "windows", "once", "dense", "cross-over", "phases"
)

one_from <- function(...) list(...)[[sample(...length(), 1)]]

# A row per sample, with its `id`, its `day` and, if there is a plan, the day that was `planned`.
timed_sheet <- function(timing) {
  grid <- function(n, days) {
    data.frame(id = rep(seq_len(n), each = length(days)), day = days, planned = days)
  }
  follow <- function(n, n_visits, entry, gaps) {
    id <- rep(seq_len(n), sample(n_visits, n, TRUE))
    steps <- ifelse(duplicated(id), runif(length(id), gaps[1], gaps[2]), entry(length(id)))
    data.frame(id, day = round(ave(steps, id, FUN = cumsum), one_from(0, 0, 2)))
  }
  jitter <- function(sheet) {
    delay <- one_from(sheet$id %% 2, sample(-4:4, nrow(sheet), TRUE))
    replace(sheet, "day", sheet$day + (sheet$day > 0) * delay)
  }
  apart <- function(sheet) replace(sheet, "id", order(order(sheet$day)))
  plan <- one_from(10 * 0:9, c(0, 2, 4, 8, 15, 30, 60, 100, 200, 400))
  plan <- head(plan, one_from(2, 3, 4, 6, 9))
  switch(timing,
    schedule = grid(one_from(9, 12, 24, 48, 90), plan),
    jittered = jitter(grid(one_from(18, 36, 72), 30 * 0:one_from(2, 3, 5))),
    irregular = follow(one_from(36, 72, 120), 1:7, function(n) rexp(n, 0.2), c(1, 12)),
    windows = follow(one_from(30, 60, 120), 2:4, function(n) runif(n, 20, 80), c(1, 4)),
    once = apart(grid(one_from(6, 9, 12), head(c(plan, 500, 600), 6))),
    dense = grid(one_from(6, 9, 12), seq_len(one_from(16, 32))),
    `cross-over` = grid(one_from(6, 12, 24), rep(head(plan, 4), 2)),
    phases = grid(one_from(6, 12, 30), seq_len(one_from(12, 24)))
  )
}

# Adds the `arm`, of which "b" responds, and a `cage` that is either one subject or three.
grouped_sheet <- function(sheet, timing, extra) {
  sheet$cage <- if (extra == "cages") (sheet$id + 2) %/% 3 else sheet$id
  place <- ave(sheet$day, sheet$id, FUN = seq_along)
  n_visits <- max(place)
  start <- sample(3:(n_visits / 2 + 3), max(sheet$id), TRUE)[sheet$id]
  arms <- one_from(c("a", "b"), c("a", "b", "c"), c("a", "b", if (max(sheet$cage) > 20) "a"))
  if (timing == "once" && sum(sheet$day == 0) %% length(arms) > 0) arms <- c("a", "b", "c")
  sheet$arm <- switch(timing,
    `cross-over` = ifelse(place > n_visits / 2, "b", "a"),
    phases = ifelse(place >= start & place < start + n_visits / 3, "b", "a"),
    arms[sheet$cage %% length(arms) + 1]
  )
  if (extra == "seen once") {
    id <- max(sheet$id) + 1:6
    sheet <- rbind(sheet, data.frame(id, day = 0, planned = 0, cage = id, arm = "healthy"))
  }
  sheet
}

# The rows that remain when subjects leave in the way that `exit` names.
remaining_rows <- function(sheet, exit, severity, marker) {
  earlier <- function(x) ave(x, sheet$id, FUN = function(x) c(0, head(cumsum(x), -1))) > 0
  !duplicated(sheet$id) | switch(exit,
    none = TRUE,
    missed = runif(nrow(sheet)) > 0.25,
    `sick stay` = !earlier(runif(nrow(sheet)) < 0.45 * pnorm(-1.5 * severity)),
    `low value` = !earlier(marker < quantile(marker, 0.2))
  )
}

# The arguments of sync_data() that give some logged `values` as the `assay` would.
assayed <- function(values, assay, day) {
  p <- ncol(values)
  chosen <- rep(runif(p) < 0.4, each = nrow(values))
  limit <- apply(values, 2, quantile, 0.3)
  limit[runif(p) < 0.5] <- -100
  depth <- exp(rnorm(nrow(values), 0, 0.4))
  switch(assay,
    plain = ,
    units = list(x = values),
    gaps = list(x = replace(values, runif(length(values)) < ifelse(chosen, 0.5, 0.05), NA)),
    `late assay` = list(x = replace(values, chosen & day < quantile(day, 0.3), NA)),
    limits = list(x = pmax(values, rep(limit - 1e-9, each = nrow(values))), lower_limit = limit),
    counts = list(x = replace(values, TRUE, rpois(length(values), depth * exp(values)))),
    intensities = list(
      x = 2^(values + 16) * depth * (values + rnorm(length(values), 0, 0.5) > 1.5)
    ),
    fractions = list(x = plogis(values - 4))
  )
}

# What is to be drawn besides the timing: an `extra` for the groups, an `exit` and an `assay`.
study_traits <- function(sheet, timing) {
  many <- max(sheet$id) >= 24
  scheduled <- timing %in% c("schedule", "jittered")
  followed <- many && (scheduled || timing == "irregular")
  data.frame(
    timing,
    extra = one_from(
      "none", "none", if (followed) "cages" else "none", if (scheduled) "seen once" else "none"
    ),
    exit = if (followed) one_from("none", "missed", "sick stay", "low value") else "none",
    assay = one_from(
      "plain", "gaps", "late assay", "units", "limits", "counts", "counts", "intensities",
      "fractions"
    )
  )
}

# A sixth of the variables change in all arms, and a sixth in "b" alone. The effects are 3 to 8
# errors of an analysis that knows their shapes and the noise. `truth` is the `contrast` in each.
drawn_study <- function(seed, p = 240) {
  withr::local_seed(seed)
  timing <- study_timings[seed %% length(study_timings) + 1]
  sheet <- timed_sheet(timing)
  traits <- study_traits(sheet, timing)
  sheet <- grouped_sheet(sheet, timing, traits$extra)
  n <- nrow(sheet)
  b <- sheet$arm == "b"
  plan <- sort(unique(sheet[["planned"]] %||% range(sheet$day)))
  progress <- function(day) approx(plan, seq(0, 1, length.out = length(plan)), day, rule = 2)$y
  same <- function(x) outer(x, x, `==`)
  gaps <- abs(outer(progress(sheet$day), progress(sheet$day), `-`))
  series <- paste(sheet$id, if (timing == "cross-over") b)
  covariance <- diag(n) + one_from(0.1, 0.7, 3) * same(sheet$id) +
    (traits$extra == "cages") * same(sheet$cage) +
    one_from(0, 0.3, 1) * same(series) * exp(-gaps / one_from(0.15, 0.5))
  root <- chol(covariance)
  tails <- one_from(6, Inf)
  noise <- function(k) crossprod(root, matrix(rt(n * k, tails), n))
  severity <- rnorm(max(sheet$id))[sheet$id]
  loadings <- one_from(0, 0.4, 0.7) * matrix(rnorm(3 * p) * (runif(3 * p) < 0.3), 3)
  errors <- noise(p) + noise(3) %*% loadings +
    matrix(rnorm(n * p), n)[sheet$id, ] * rep(rexp(p, 2), each = n) +
    outer(severity, (traits$exit == "sick stay") * 1.3 * (runif(p) < 0.3))

  middle <- quantile(progress(sheet$day), runif(1, 0.3, 0.8), type = 1)
  width <- if (length(plan) > 2) max(0.6 / length(plan), 0.07) else 0.17
  shapes <- function(day) {
    u <- (progress(day) - middle) / width
    if (timing == "phases") cbind(u^0, 1, 1) else cbind(progress(day), pnorm(u), dnorm(u))
  }
  kind <- rep(c(if (timing == "phases") "null" else "all", "b", "null"), p * c(1, 1, 4) / 6)
  shape <- sample(3, p, TRUE)
  white <- function(x) backsolve(root, x, transpose = TRUE)
  error <- function(x, others) 1 / sqrt(sum(qr.resid(qr(white(cbind(1, others))), white(x))^2))
  scales <- apply(shapes(sheet$day), 2, function(x) {
    c(all = error(x, b), b = error(b * x, cbind(x, b * (timing != "phases"))))
  })
  spread <- 0.25 * exp(rnorm(p, 0, 0.3))
  size <- pmin(scales[cbind(1 + (kind == "b"), shape)] * runif(p, 3.5, 9) * spread, 5)
  size <- ifelse(kind == "null", 0, size * sample(c(-1, 1), p, TRUE))
  means <- function(day, b) t(t(shapes(day)[, shape] * outer(b, kind == "all", `|`)) * size)
  units <- if (traits$assay == "units") 10^sample(c(0, 0, 0, -3, 3), p, TRUE) else rep(1, p)
  values <- t((t(errors) * spread + runif(p, 1, 7) + t(means(sheet$day, b))) * units)
  colnames(values) <- paste0("G", seq_len(p))

  rows <- remaining_rows(sheet, traits$exit, severity, errors[, p])
  days <- quantile(sheet[["planned"]] %||% sheet$day, c(0.1, 0.75), type = 1, names = FALSE)
  sheet <- sheet[rows, ]
  truth <- c(diff(means(days, c(timing != "phases", TRUE)))) * units
  list(
    traits = data.frame(seed, traits), sheet = sheet, kind = kind, days = days, truth = truth,
    assay = assayed(values[rows, ], traits$assay, sheet$day),
    terms = if (timing == "phases") c(b = "arm") else c(all = "time", b = "arm:time")
  )
}

drawn_fit <- function(study) {
  traits <- study$traits
  table <- data.frame(study$sheet[c("id", "day", "arm", "cage")], study$assay$x)
  data <- do.call(sync_data, c(list(table, "id", "day"), study$assay[-1], list(
    annotations = c("arm", "cage"), cluster = if (traits$extra == "cages") "cage",
    period = if (traits$timing == "cross-over") "arm"
  )))
  bayesSYNC(data, verbose = FALSE)
}

# The `p_values` of the study's terms. Arm b's change between its `days`, or else the effect of its
# phase, has an `estimate`, and an interval that reaches as far as its `margin`.
package_analysis <- function(study, fit = drawn_fit(study)) {
  phased <- study$traits$timing == "phases"
  tests <- test_variables(fit, if (phased) ~arm else ~ arm * time)
  own <- function(table) table[match(colnames(study$assay$x), table$variable), ]
  rows <- effect_contrasts(tests, study$days[2], if (!phased) study$days[1], if (!phased) "arm")
  rows <- own(if (phased) rows else rows[rows$group == "b" & rows$contrast == "average", ])
  list(
    p_values = lapply(split(tests$tests, ~term)[study$terms], function(x) own(x)$p_value),
    estimate = rows$estimate, margin = qt(0.975, rows$df) * rows$se
  )
}

# At an FDR of 5%: the `true` discoveries and the share that is `false`. `earned` counts those of
# the longest list of them that is at most a tenth false. `covered` is of the planted effects.
analysis_scores <- function(analysis, study) {
  by_term <- mapply(analysis$p_values, names(study$terms), FUN = function(p_value, kind) {
    judged <- kind == "b" | study$kind != "b" # a change in one arm moves the average too
    n_listed <- sum(p.adjust(p_value[judged], "BH") < 0.05, na.rm = TRUE)
    true <- head((study$kind == kind)[judged][order(p_value[judged])], n_listed)
    earned <- max(cumsum(true)[cumsum(true) >= 0.9 * seq_along(true)], 0)
    c(true = sum(true), earned = earned, false = sum(!true) / max(n_listed, 1))
  })
  inside <- abs(analysis$estimate - study$truth) < analysis$margin
  c(
    rowSums(by_term)[c("true", "earned")], false = mean(by_term["false", ]),
    covered = mean(inside[study$kind != "null"], na.rm = TRUE)
  )
}
