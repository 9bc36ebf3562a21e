test_that("true factors are trusted, and artefacts are not, with the reason", {
  shifted <- diagnosed_cohort("a shift per sample", 1, n_splits = 1, p = 200)
  carriers <- diagnosed_cohort("rare carriers", 1, "paper", n_splits = 1, p = 200)
  for (found in list(shifted, carriers)) {
    expect_identical(found$trusted, found$true)
    expect_identical(found$verdict == "replicates", found$true)
    expect_equal(sum(found$true), 3)
  }
  expect_identical(shifted$verdict[!shifted$true], "artefact")
  expect_match(shifted$reason[!shifted$true], "overall level")
  expect_match(carriers$reason[!carriers$true], "subject|replicate")
})

test_that("a diagnosis works for every model, is seeded, and is drawn", {
  for (fit in small_fits) {
    diagnosis <- diagnose_factors(fit, 1)
    expect_identical(diagnosis$factor, names(kept_factors(fit)))
    expect_identical(diagnose_factors(fit, 1), diagnosis)
    draw(plot(diagnosis))
  }
  expect_equal(nrow(suppressMessages(diagnose_factors(quick_fit(noise_data(20, 10, 1))))), 0)
})

test_that("the summary warns of a factor that follows the samples' level", {
  data <- sparse_cohort(1, N = 30, p = 100)$data
  data$values <- data$values + withr::with_seed(1, rnorm(nrow(data)))
  expect_output(print(summary(robust_fit(data))), "follows each sample's overall level")
})

test_that("a true factor that halves cannot find is uncertain, and no artefact", {
  fit <- robust_fit(sparse_cohort(1, N = 20, p = 200)$data)
  diagnosis <- diagnose_factors(fit, 1, min_replication = 1)
  expect_identical(diagnosis$verdict, rep("uncertain", 3))
  expect_false(any(diagnosis$trusted))
})

test_that("a response that moves the whole panel at one time is no artefact", {
  withr::local_seed(1)
  id <- rep(1:30, each = 8)
  day <- rep(1:8, 30)
  values <- outer(-(day >= 4) * runif(30, 1, 4)[id], runif(50, 0.5, 1.2)) + rnorm(12000, 0, 0.4)
  diagnosis <- diagnose_factors(robust_fit(sync_data(values, id, day), Q = 1), 1)
  expect_match(diagnosis$reason, "overall level")
  expect_identical(diagnosis$verdict, "uncertain")
})
