# Effects planted in real studies: power beside the last release and limma.
source("bench/null-studies.R")

planted_shapes <- list(
  function(u) u, function(u) sin(0.9 * pi * u), function(u) 1 * (u > 0.3),
  function(u) exp(-((u - 0.4) / 0.2)^2)
)

# A sham group of `n` subjects changes in a tenth of the variables, by about `size` standard errors.
# Counts are thinned, in that group for a fall and in the other for a rise.
planted <- function(data, n, size, seed) {
  withr::local_seed(seed)
  data <- with_sham(data, sham_groups(data, n))
  treated <- data$annotations$sham[data$subject] == "b"
  shape <- planted_shapes[[seed %% 4 + 1]](rank(data$time, ties.method = "min") / nrow(data))
  counts <- identical(data[["family"]], "counts")
  values <- if (counts) log((data$values + 0.5) / c(data$depth)) else data$values
  if (anyDuplicated(data$subject)) values <- bayesSYNC:::departures(values, data$subject)
  affected <- sample(ncol(data)) <= ncol(data) / 10
  error <- apply(values, 2, sd, na.rm = TRUE) / sd(treated) / sqrt(nrow(data))
  effect <- outer(shape / sd(shape), affected * size * error * runif(ncol(data), 0.5, 1.5))
  rises <- outer(treated, runif(ncol(data)) < 0.5, `==`)
  data$values[] <- if (counts) {
    rbinom(length(effect), data$values, exp(-effect * !rises))
  } else {
    data$values + treated * effect * ifelse(rises, 1, -1)
  }
  list(data = data, affected = affected)
}

# It runs in either release.
sham_p_values <- function(datasets) {
  lapply(datasets, function(data) {
    data$format_version <- 4L
    fit <- bayesSYNC::bayesSYNC(data, Q = 12, model = "robust", n_g = 2, verbose = FALSE)
    tests <- bayesSYNC::test_variables(fit, ~ sham * time)$tests
    tests <- tests[tests$term == "sham:time", ]
    tests$p_value[match(colnames(data), tests$variable)]
  })
}

limma_sham_p_values <- function(data) {
  time <- data$time
  n_times <- length(unique(time))
  treated <- data$annotations$sham[data$subject] == "b"
  curve <- if (n_times > 7) splines::ns(time, 4) else model.matrix(~ factor(time))[, -1]
  others <- cbind(if (n_times > 24) cbind(1, curve) else model.matrix(~ factor(time)), treated)
  design <- cbind(others, treated * curve)
  values <- t(data$values)
  if (!is.null(data[["depth"]])) values <- limma::voom(values, design, lib.size = c(data$depth))
  block <- if (anyDuplicated(data$subject)) data$subject
  correlation <- if (!is.null(block)) {
    limma::duplicateCorrelation(values[1:60, ], design, block = block)$consensus
  }
  fit <- limma::eBayes(limma::lmFit(values, design, block = block, correlation = correlation))
  limma::topTable(fit, ncol(others) + seq_len(ncol(curve)), Inf, sort.by = "none")$P.Value
}

compare_power <- function(case, n_trials = 12) {
  data <- by_subject(small_study(case[[1]]))
  trials <- lapply(100 + seq_len(n_trials), planted, data = data, n = case[[2]], size = case[[3]])
  datasets <- lapply(trials, `[[`, "data")
  methods <- list(
    now = function() sham_p_values(datasets),
    released = function() callr::r(sham_p_values, list(datasets), c("out/released", .libPaths())),
    limma = function() lapply(datasets, limma_sham_p_values)
  )
  scores <- in_parallel(methods, mc.preschedule = FALSE, function(method) {
    p_values <- suppressWarnings(method())
    scores <- mapply(score_tests, p_values, lapply(trials, `[[`, "affected"))
    paste(round(100 * rowMeans(scores[-1, ])), collapse = " / ")
  })
  groups <- paste(case[[2]], "against", length(data$subjects) - case[[2]])
  data.frame(study = case[[1]], groups, scores, check.names = FALSE)
}

heading("Planted changes in real studies: FDR / power / matched, in per cent")
if (has_studies()) {
  show_rows(list(
    list("huang", 4, 5.5), list("huang", 8, 5.5), list("gisby", 34, 5.5), list("pillon", 19, 5.5),
    list("pillon, counts", 4, 5.5), list("pillon, counts", 19, 5.5), list("motrpac", 30, 5.5),
    list("saliva", 20, 8), list("tomkovich", 24, 8)
  ), compare_power)
} else {
  say_skipped()
}
