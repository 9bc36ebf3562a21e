# Saves small fits, data and results as the installed release makes them, with answers that later
# releases must give again. Run it once for each new format; never overwrite a fixture.
# Usage: save-fixture.R [MODEL ...], with any models to fit beside the paper's and the robust one.
library(bayesSYNC)

set.seed(1)
sheet <- expand.grid(visit = c(0, 1, 3, 7), id = 1:18)
sheet$day <- as.Date("2021-03-01") + 2 * sheet$id + sheet$visit
sheet$arm <- c("a", "b", "c")[sheet$id %% 3 + 1]
sheet$age <- round(rnorm(18, 50, 10))[sheet$id]
sheet$cage <- (sheet$id + 1) %/% 2
sheet$plate <- sample(c("x", "y"), 72, TRUE)
sheet$id <- paste0("patient_", sheet$id)
levels <- function(p) matrix(rnorm(18 * p), 18)[rep(1:18, each = 4), ]
course <- levels(1) + rnorm(72, sd = 0.5) + 3 * (sheet$arm == "c" & sheet$visit >= 3)
values <- outer(course, 1:24 <= 8) + levels(24) / 2 + rnorm(72 * 24, sd = 0.5)
values[cbind(c(5, 30, 31), c(2, 9, 9))] <- c(500, NA, NA)
counts <- matrix(rpois(72 * 12, exp(outer(course / 2, 1:12 <= 4) + rep(0:3, 3, each = 72))), 72)
colnames(values) <- paste0("G", 1:24)
colnames(counts) <- paste0("T", 1:12)
spectra <- outer(course, 1:30 > 25) + levels(30) / 2 + rnorm(72 * 30, sd = 0.5) + rnorm(72) +
  rep(seq(19, 27, length.out = 30), each = 72)
spectra <- `colnames<-`(round(2^spectra * (spectra > 20)), paste0("P", 1:30))
symbols <- data.frame(id = paste0("P", 1:30), symbol = paste0("Sym", 1:30))
sets <- list(moving = paste0("G", 1:8), flat = paste0("G", 15:22))

read <- function(x, ...) {
  sync_data(
    data.frame(sheet, x), "id", "day", variables = colnames(x), time_zero = "first_visit", ...
  )
}
fit_of <- function(data, model, ...) {
  bayesSYNC(data, Q = 2, L = 2, K = 5, n_g = 5, model = model, verbose = FALSE, ...)
}
plain <- read(replace(values, values > 100, 0))
views <- sync_views(
  genes = read(values, lower_limit = -2, cluster = "cage"),
  taxa = read(counts, family = "counts", depth = "total", cluster = "cage"),
  proteins = read(spectra, cluster = "cage", features = symbols),
  signs = read(cbind(fever = 1 * (course + rnorm(72) > 1)), cluster = "cage")
)
fits <- c(
  sapply(c("paper", commandArgs(TRUE)), fit_of, data = plain, simplify = FALSE),
  list(robust = fit_of(views, "robust", adjust = ~plate))
)
saved_fits <- lapply(fits, function(fit) {
  list(
    fit = fit, prediction = predict(fit, interval = "prediction"), list_h_upp = fit$list_h_upp,
    scores = factor_scores(fit, newdata = fit$data),
    new_prediction = predict(fit, newdata = fit$data[1:6, ], interval = "credible")
  )
})

fit <- fits$robust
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

path <- sprintf("tests/testthat/fixtures/release-%s.rds", packageVersion("bayesSYNC"))
stopifnot(!file.exists(path))
saveRDS(compress = "xz", file = path, list(
  fits = saved_fits, fit = fit, sets = sets, results = saved, summary = summary(fit),
  diagnosis = diagnose_factors(fit, n_splits = 1)
))
