# Saves the results of the tests in their current format, with answers that later releases must
# come near. Run it once for each new format of theirs; never overwrite a fixture.
library(bayesSYNC)

set.seed(1)
sheet <- expand.grid(day = c(0, 1, 3, 7), id = 1:18)
sheet$arm <- c("a", "b", "c")[sheet$id %% 3 + 1]
sheet$age <- round(rnorm(18, 50, 10))[sheet$id]
course <- rnorm(18)[sheet$id] + rnorm(72, sd = 0.5) + 2 * (sheet$arm == "c" & sheet$day >= 3)
values <- outer(course, 1:24 <= 8) + rnorm(72 * 24, sd = 0.5)
colnames(values) <- paste0("G", 1:24)
data <- sync_data(data.frame(sheet, values), "id", "day", annotations = c("arm", "age"))
fit <- bayesSYNC(data, Q = 1, L = 2, K = 5, n_g = 5, model = "robust", verbose = FALSE)
sets <- list(moving = paste0("G", 1:8), flat = paste0("G", 15:22))

results <- list(
  effects = factor_effects(fit, ~ arm * time + age, time = c(0, 2, 7)),
  untimed = factor_effects(fit, ~arm, df = 3, time = c(0, 2, 7)),
  tests = test_variables(fit, ~ arm * time + age)
)
saved <- lapply(results, function(result) {
  list(
    result = result, contrasts = effect_contrasts(result, c(2, 7), baseline = 0),
    carried = variable_effects(result, "G1", time = 3)
  )
})
saved$tests$enrichment <- test_enrichment(saved$tests$contrasts, sets)
saved$tests$waves <- find_waves(results$tests, "arm:time")
path <- sprintf("tests/testthat/fixtures/results-%d.rds", results$tests$format_version)
stopifnot(!file.exists(path))
saveRDS(list(fit = fit, sets = sets, results = saved), path, compress = "xz")
