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

heading("Simulations of 20 subjects: the share of swapped samples found, and the stated power")
two_views <- function(seed) sync_views(a = marked_study(seed), b = marked_study(-seed, p = 100))
mixups <- list(
  "one swap" = function(seed) list(marked_study(seed), 2, 6),
  "two visits each" = function(seed) list(marked_study(seed, days = 0:1), 2, 4),
  "ids exchanged at 2 of 6" = function(seed) list(marked_study(seed, days = 0:5), 5:6, 11:12),
  "ids exchanged at 3 of 6" = function(seed) list(marked_study(seed, days = 0:5), 4:6, 10:12),
  "in one of two assays" = function(seed) list(two_views(seed), 2, 6, 301:400),
  "faint fingerprint" = function(seed) list(marked_study(seed, level = 0.6), 2, 6),
  "fainter, 5,000 variables" = function(seed) list(marked_study(seed, p = 5000, level = 0.4), 2, 6),
  "30 variables" = function(seed) list(marked_study(seed, p = 30), 2, 6)
)
show_rows(names(mixups), digits = 2, function(name) {
  data.frame(case = name, check.names = FALSE, mean_over(101:140, function(seed) {
    case <- mixups[[name]](seed)
    found <- suspects_of(do.call(exchanged, case), "auto")
    rows <- unlist(case[2:3])
    power <- attr(found, "view_power")[2] %||% attr(found, "power")
    c(
      found = mean(rows %in% found$row), "their subjects" = mean(1:2 %in% found$subject),
      power = unname(power), "other subjects" = sum(found$subject > 2)
    )
  }))
})

heading("Two subjects' first and last visits swapped, five times")
show_rows(at_hand(c("pillon", "pillon, counts")), digits = 2, function(name) {
  data <- read_real_study(name)
  ends <- sapply(range(data$time), function(time) {
    match(paste(seq_along(data$subjects), time), paste(data$subject, data$time))
  })
  data.frame(study = name, mean_over(1:5, function(seed) {
    rows <- na.omit(ends)[withr::with_seed(seed, sample(nrow(na.omit(ends)), 2)), ]
    found <- accused(quiet_about_data(robust_fit(exchanged(data, rows[, 1], rows[, 2]), "auto")))
    c(found = mean(rows %in% found), others = sum(!found %in% rows))
  }))
})

heading("Clean simulations: samples accused, in per cent")
clean <- list(
  trials = function(seed) trial_study(seed),
  clocks = function(seed) list(data = marked_study(seed, change = 3)),
  "faint clocks" = function(seed) list(data = marked_study(seed, change = 0.7)),
  "clocks, irregular" = function(seed) list(data = marked_study(seed, 60, change = 3, days = NULL)),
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

heading("Seconds, with 300 variables")
show_rows(c(1000, 10000), digits = 2, function(N) {
  data <- exchanged(marked_study(1, N, change = 1), 2, 6)
  fitting <- seconds(fit <- robust_fit(data, "auto"))
  seeking <- seconds(rows <- accused(fit))
  data.frame(subjects = N, fit = fitting, search = seeking, named = toString(sort(rows)))
})
