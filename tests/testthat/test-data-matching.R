study <- arm_study(1, p = 6)
sheet <- study$sheet[withr::with_seed(1, sample(200)), ]
read_named <- function(row_names, names = sheet$sample) {
  sync_data(`rownames<-`(study$Y, row_names), setNames(sheet$id, names), setNames(sheet$day, names))
}

test_that("samples keep their subjects when their names are altered on one side", {
  altered <- list(
    make.names = make.names, padding = function(x) sub("s0", "s", x), case = toupper,
    path = function(x) paste0("aligned/", x, ".bam")
  )
  for (cause in names(altered)) {
    said <- capture_messages(data <- read_named(altered[[cause]](study$sheet$sample)))
    expect_match(said, cause)
    expect_identical(data$subjects[data$subject], study$sheet$id)
    expect_identical(data$time, study$sheet$day)
  }
})

test_that("names that match nothing are not passed over in silence", {
  expect_match(capture_warnings(read_named(paste0("library", 1:200))), "paired by position")
})

test_that("an altered name matches only where nothing else could be meant", {
  expect_identical(
    altered_matches(c("CD4.", "IL.6"), c("CD4+", "CD4-", "IL-6"))$position, c(NA, 3L)
  )
  expect_identical(altered_matches("CD4+", "CD4-")$position, NA_integer_)
  expect_identical(altered_matches(c("1", "01"), c("001", "1"))$position, c(2L, NA))
  expect_identical(altered_matches(c("d1.05", "10"), c("d1.5", "1"))$position, c(NA_integer_, NA))
})

test_that("annotations and limits name the cause of a mismatch", {
  data <- read_arms(study)
  labels <- data.frame(subject = paste0("s", 1:40), age = 1:40)
  expect_warning(add_annotations(data, labels), "padding with zeros")
  values <- `colnames<-`(study$Y, paste0("IL-", 1:6))
  expect_message(
    censored <- read_arms(study, values, lower_limit = c(IL.2 = 0)), "make.names"
  )
  expect_identical(unname(which(colSums(is_censored(censored)) > 0)), 2L)
})
