# Studies with planted responses, and the check of a finding against plain means.

# What plain means of the raw data give for one row of sync_findings(), whose groups are those of a
# `label`. Counts are taken as logs of their share. Off a schedule, the nearest tenth of a group's
# visits stand for a time.
plain_effect <- function(claim, data, label) {
  values <- data$values[, claim$variables[[1]], drop = FALSE]
  j <- match(claim$variables[[1]][1], colnames(data$values))
  if (holds_counts(data)[j]) values <- log((values + 0.1) / data$depth[, view_of(data)[j]])
  group <- row_annotations(data)[[label]]
  sides <- strsplit(claim$contrast, " - ", fixed = TRUE)[[1]]
  mean_at <- function(rows, time) {
    apply(values, 2, function(y) {
      gap <- replace(abs(data$time - time), !(rows & data$used & !is.na(y)) %in% TRUE, NA)
      near <- which(gap <= if (sum(gap == 0, na.rm = TRUE) > 1) 0 else quantile(gap, 0.1, TRUE))
      if (claim$contrast == label) cov(y[near], group[near]) / var(group[near]) else mean(y[near])
    })
  }
  course <- function(rows) {
    start <- if (is.na(claim$baseline)) 0 else mean_at(rows, claim$baseline)
    mean(mean_at(rows, claim$time) - start)
  }
  if (length(sides) == 2) course(group == sides[1]) - course(group == sides[2]) else course(TRUE)
}
environment(plain_effect) <- asNamespace("bayesSYNC")

plain_effects <- function(claims, data, label) {
  vapply(seq_len(nrow(claims)), function(k) plain_effect(claims[k, ], data, label), 1)
}

claim_designs <- c("trial", "three arms", "irregular", "sampled once", "cages", "counts", "dose")

# Variables 1 to 10 respond most, around day 3 and in the last arm alone. In 11 to 20 everyone
# falls late, and 21 to 30 are higher in the first arm throughout. Factors lie on 1 to 10 and on 31
# to 45. `size` scales the three responses.
planted_study <- function(design, seed, size = 1, N = 36, p = 80) {
  withr::local_seed(seed)
  if (design == "sampled once") N <- 5 * N
  id <- if (design == "sampled once") seq_len(N) else rep(seq_len(N), each = 5)
  day <- rep(c(0, 1, 3, 7, 14), length.out = length(id))
  if (design == "irregular") day <- round(runif(length(id), 0, 14), 2)
  arms <- c("a", "b", "c")[seq_len(2 + (design == "three arms"))]
  cage <- (id - 1) %/% 3
  arm <- arms[cage %% length(arms) + 1]
  last <- arm == arms[length(arms)]
  if (design == "dose") arm <- last <- runif(N, 0, 2)[id]
  peak <- if (design == "irregular") exp(-((day - 3) / 3)^2) * day / 3 else day == 3
  on <- function(k) seq_len(p) %in% k
  values <- size * (
    outer(3 * peak * last, on(1:10)) - outer(1.5 * pmax(day - 3, 0) / 11, on(11:20)) +
      outer(1.5 * if (design == "dose") -arm else arm == "a", on(21:30))
  ) + outer(0.5 * rnorm(N)[id], on(1:10)) + outer(rnorm(N)[id], on(31:45)) +
    matrix(rnorm(N * p, 0, 0.3), N)[id, ] + rnorm(length(id) * p, 0, 0.5)
  if (design == "cages") values <- values + matrix(rnorm(N * p, 0, 0.3), N)[cage + 1, ]
  if (design == "counts") values[] <- rpois(length(values), exp(4 + values))
  colnames(values) <- paste0("G", seq_len(p))
  suppressMessages(sync_data(
    data.frame(id, day, arm, cage = paste0("c", cage), values), "id", "day",
    annotations = c("arm", "cage"), cluster = if (design == "cages") "cage",
    family = if (design == "counts") "counts" else "gaussian",
    depth = if (design == "counts") rep(1e4, length(id))
  ))
}

planted_findings <- function(data) sync_findings(robust_fit(data, Q = 3), ~ arm * time)

# `k` waves of 40 variables with a peak or a trough each, among 200 that do not change.
wave_study <- function(k, seed, N = 20, size = 1.5, per_wave = 40, n_still = 200) {
  withr::local_seed(seed)
  id <- rep(seq_len(N), each = 7)
  hour <- rep(0:6, N)
  shapes <- vapply(sample(6), function(at) sample(c(-1, 1), 1) * exp(-(hour - at)^2), hour + 0)
  truth <- rep(c(seq_len(k), NA), c(rep(per_wave, k), n_still))
  p <- length(truth)
  moves <- shapes[, truth] * rep(size * runif(p, 0.6, 1.4), each = length(id))
  values <- replace(moves, is.na(moves), 0) + matrix(rnorm(N * p, 0, 0.7), N)[id, ] +
    rnorm(length(id) * p)
  colnames(values) <- paste0("G", seq_len(p))
  list(data = sync_data(values, id, hour), truth = setNames(truth, colnames(values)))
}
