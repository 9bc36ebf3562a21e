# find_mixups() on real studies with swaps planted, and on clean simulations.

accused <- function(fit) suppressWarnings(find_mixups(fit), "bayesSYNC_warning_fingerprint")$row

heading("Three pairs of samples swapped, twice; and the other samples accused")
studies <- c("huang", "gisby", "pillon, counts", "radboud", "gingivitis", "hmp2")
show_rows(at_hand(studies), digits = 2, function(name) {
  data <- read_real_study(name)
  counts <- mean_over(11:12, function(seed) {
    swapped <- with_swaps(data, 3, seed)
    rows <- accused(quiet_about_data(robust_fit(swapped$data, if (name == "hmp2") 10 else "auto")))
    c(mean(swapped$rows %in% rows), length(setdiff(rows, swapped$rows)) / nrow(data))
  })
  data.frame(study = name, found = counts[1], "others, %" = 100 * counts[2], check.names = FALSE)
})

heading("Clean simulations: samples accused, in per cent")
clean <- list(
  trials = function(seed) trial_study(seed),
  counts = function(seed) trial_study(seed, family = "counts"),
  "own lines" = function(seed) dirty_cohort("own lines", seed),
  "own walks" = function(seed) dirty_cohort("own walks", seed)
)
show_rows(names(clean), digits = 2, function(name) {
  data.frame(data = name, mean_over(101:110, function(seed) {
    data <- clean[[name]](seed)$data
    c(accused = 100 * length(accused(robust_fit(data, "auto"))) / nrow(data))
  }))
})
