# Saves small fits in the current format, with answers that later releases must
# reproduce. Run it once for each new format version; never overwrite a fixture.
library(bayesSYNC)

cohort <- simulate_cohort(N = 12, p = 6, Q = 1, a_om = 90, missing = 0.1, seed = 1)$data
labels <- data.frame(subject = cohort$subjects, cohort$annotations)
data <- sync_data(
  cohort$values, cohort$subjects[cohort$subject], as.Date("2020-03-01") + round(60 * cohort$time),
  annotations = labels
)
counts <- simulate_cohort(N = 12, p = 6, Q = 1, a_om = 90, family = "counts", seed = 1)$data
read <- function(x, ...) sync_data(x$values, x$subjects[x$subject], x$time, ...)
cohort$values[3, 1] <- 500
views <- sync_views(
  plain = read(cohort, lower_limit = -2, annotations = labels),
  counts = read(counts, cluster = counts$subject %% 4, family = "counts", depth = c(counts$depth))
)
saved <- sapply(c("paper", "extended", "robust"), simplify = FALSE, function(model) {
  robust <- model == "robust"
  if (robust) data <- views
  fit <- bayesSYNC(
    data, Q = 2, L = 2, K = 5, n_g = 5, model = model, adjust = if (robust) ~group, verbose = FALSE
  )
  list(
    fit = fit, prediction = predict(fit, interval = "prediction"), list_h_upp = fit$list_h_upp,
    scores = factor_scores(fit, newdata = data)
  )
})
path <- sprintf("tests/testthat/fixtures/format-%d.rds", saved$paper$fit$format_version)
stopifnot(!file.exists(path))
saveRDS(saved, path, compress = "xz")
