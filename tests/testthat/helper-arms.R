# Forty subjects in two arms at five visits. One factor `h` moves the first `n_moving` variables,
# as Gaussian values `Y` and as `counts` at a true `size`.
arm_study <- function(seed, p = 60, n_moving = 15, N = 40, days = seq(0, 100, 25), level = 4) {
  withr::local_seed(seed)
  s <- rep(seq_len(N), each = length(days))
  n <- length(s)
  sheet <- data.frame(
    id = sprintf("s%02d", s), day = days, arm = c("control", "treated")[s %% 2 + 1]
  )
  sheet$sample <- paste0(sheet$id, "-", sheet$day)
  h <- 0.7 * rnorm(N)[s] + 0.7 * rnorm(N)[s] * sin(pi * sheet$day / max(days))
  signal <- outer(h, setNames(seq_len(p) <= n_moving, paste0("G", seq_len(p))))
  rownames(signal) <- sheet$sample
  size <- exp(rnorm(n, sd = 0.5))
  rate <- exp(0.7 * signal + rep(rnorm(p, level), each = n) + rnorm(n * p, sd = 0.2))
  list(
    sheet = sheet, h = h, size = size, Y = signal + rnorm(n * p, sd = 0.5),
    counts = replace(rate, TRUE, rpois(n * p, size * rate))
  )
}

# `labels` are more annotations, with an entry per row.
read_arms <- function(study, values = study$Y, ..., labels = NULL, rows = TRUE) {
  sheet <- data.frame(c(study$sheet[c("id", "day", "arm")], labels))[rows, ]
  data <- sync_data(values[rows, , drop = FALSE], sheet$id, sheet$day, ...)
  add_annotations(data, setNames(sheet, c("subject", "time", names(sheet)[-(1:2)])))
}

read_arm_counts <- function(study, values = study$counts, ...) {
  read_arms(study, values, family = "counts", ...)
}

quietly <- function(code) suppressMessages(code, "bayesSYNC_message")
