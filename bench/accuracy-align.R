# align_subjects() against errors planted in the subjects' origins.
source("tests/testthat/helper-mixups.R")

# Errors are in sds of time.
aligned <- function(data, ahead) {
  found <- quiet_about_data(align_subjects(robust_fit(data, "auto")))
  ahead <- ahead[match(found$subject, data$subjects)]
  ahead <- ahead - mean(ahead)
  c(
    planted = sqrt(mean(ahead^2)), left = sqrt(mean((found$shift - ahead)^2)),
    width = mean(found$upr - found$lwr), "coverage, %" = 100 * sd(data$time) *
      mean(found$lwr <= ahead & ahead <= found$upr)
  ) / sd(data$time)
}

heading("Shifts in simulations, in sds of time")
cases <- expand.grid(error = c(0.5, 0), shape = c("waves", "rise", "line", "flat"))
show_rows(seq_len(nrow(cases)), digits = 2, function(k) {
  data.frame(cases[k, 2:1], mean_over(1:8, function(seed) {
    study <- shifted_study(
      1000 + seed, c(12, 30, 30, 80)[seed %% 4 + 1], cases$error[k], as.character(cases$shape[k]),
      regular = seed > 4
    )
    aligned(study$data, study$ahead)
  }), check.names = FALSE)
})

heading("Per cent of t tests of the shifts that reject at 5%, by how the groups differ")
show_rows(c("waves", "rise", "line"), digits = 2, function(shape) {
  data.frame(shape, mean_over(1:100, function(seed) {
    study <- shifted_study(2000 + seed, shape = shape)
    shift <- quiet_about_data(align_subjects(robust_fit(study$data, "auto")))$shift
    labels <- list(chance = 1:30 %% 2, higher = study$height > 0, ahead = study$ahead > 0)
    100 * vapply(labels, function(label) t.test(shift ~ label)$p.value < 0.05, NA)
  }))
})

heading("Shifts in real studies, with errors planted and without")
source("bench/null-studies.R")
show_rows(at_hand(
  c("farmm", "tomkovich", "huang", "lundell", "zohar")
), digits = 2, function(name) {
  data <- quiet_about_data(small_study(name, 1000))
  rows <- in_parallel(0:3, function(seed) {
    ahead <- (seed > 0) *
      withr::with_seed(seed, rnorm(length(data$subjects), sd = sd(data$time) / 2))
    data$time <- data$time - ahead[data$subject]
    data$time_range <- range(data$time)
    aligned(data, ahead)
  })
  data.frame(name, rbind(Reduce(`+`, rows[-1]) / 3, rows[[1]]), check.names = FALSE)
})
