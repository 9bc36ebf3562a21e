test_that("a saved fit works in a new R process", {
  path <- withr::local_tempfile()
  saveRDS(small_fits$extended, path)
  use <- function(fit) list(predict(fit, newdata = fit$data), fit$list_Y_upp[[2]], summary(fit))
  environment(use) <- globalenv()
  expect_equal(
    in_new_process(function(path, use) use(readRDS(path)), path, use), use(small_fits$extended)
  )
})

test_that("objects of every format version still open and give the same answers", {
  for (version in 1:4) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d.rds", version)))
    for (own in saved) {
      fit <- own$fit
      expect_identical(c(fit$format_version, fit$data$format_version), c(version, version))
      expect_equal(predict(fit, interval = "prediction"), own$prediction)
      expect_equal(fit$list_h_upp, own$list_h_upp)
      expect_equal(factor_scores(fit, newdata = fit$data), own$scores, tolerance = 1e-5)
      expect_output(print(summary(fit)), "Factor_1")
      expect_gt(nrow(factor_values(fit)), 0)
      expect_finite_fit(quick_fit(fit$data))
    }
  }
})

test_that("a newer format is refused with advice", {
  expect_error(summary(replace(small_fits$paper, "format_version", 99L)), "Update the package")
  expect_error(bayesSYNC(replace(small$data, "format_version", 99L)), "Update the package")
})

test_that("a damaged fit is an R error", {
  fit <- small_fits$extended
  damages <- list(function(x) NULL, function(x) "text", function(x) c(x, 1))
  parts <- list(
    posterior = names(fit$posterior), data = c("values", "subject", "time", "used", "time_range")
  )
  for (damage in damages) {
    for (name in c("K", "Q", "L", "model", "B_hat", "sd_mean_across_subjects", "format_version")) {
      broken <- fit
      broken[[name]] <- damage(fit[[name]])
      expect_error(predict(broken, newdata = small$data), "damaged")
    }
    for (part in names(parts)) {
      for (name in parts[[part]]) {
        broken <- fit
        broken[[part]][[name]] <- damage(fit[[part]][[name]])
        expect_error(predict(broken, newdata = small$data), "damaged")
      }
    }
  }
  fit$posterior$noise_precision[1] <- NaN
  expect_error(predict(fit, newdata = small$data), "not finite")
  fit$posterior$knots <- rev(fit$posterior$knots)
  expect_error(predict(fit), "knots")
})
