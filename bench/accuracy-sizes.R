# The sizes that a few subjects of a real study give, against what the other subjects show.
source("bench/null-studies.R")

# Each variable's change between two times, with its `expected` size.
subject_changes <- function(data, times) {
  tests <- quiet_about_data(suppressWarnings(test_variables(small_fit(data, Q = 2), ~time)))
  changes <- effect_contrasts(tests, times[2], times[1])
  changes[match(colnames(data), changes$variable), ]
}

size_errors <- function(case) {
  data <- by_subject(small_study(case[[1]]))
  times <- case[[2]]
  seen <- Reduce(intersect, lapply(times, function(time) data$subject[data$time == time]))
  ratios <- vapply(c(4, 8), FUN.VALUE = 1, function(n) {
    errors <- mean_over(1:10, function(seed) {
      few <- data$subject %in% withr::with_seed(seed, sample(seen, n))
      own <- subject_changes(data[few, ], times)
      others <- subject_changes(data[!few, ], times)$estimate
      colMeans((own[c("estimate", "expected")] - others)^2, na.rm = TRUE)
    })
    errors[2] / errors[1]
  })
  data.frame(study = case[[1]], `4 subjects` = ratios[1], `8` = ratios[2], check.names = FALSE)
}

heading("The squared error of `expected` over that of `estimate`")
if (has_studies()) {
  show_rows(list(
    list("huang", c(0, 45)), list("pillon", c(0, 0.5)), list("pillon, counts", c(0, 3.5)),
    list("tomkovich", c(-1, 3)), list("saliva", c(0, 14))
  ), size_errors, digits = 2)
} else {
  say_skipped()
}
