test_that("a saved fit works in a new R process", {
  path <- withr::local_tempfile()
  saveRDS(small_fits$robust, path)
  use <- function(fit) list(predict(fit, newdata = fit$data), fit$list_Y_upp[[2]], summary(fit))
  environment(use) <- globalenv()
  expect_equal(
    in_new_process(function(path, use) use(readRDS(path)), path, use), use(small_fits$robust)
  )
})

test_that("a damaged fit is an R error", {
  fit <- small_fits$paper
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
  for (name in c(names(drift_shapes(unclass(small_fits$robust))), "cells")) {
    broken <- small_fits$robust
    broken$posterior[[name]] <- "text"
    expect_error(predict(broken, newdata = small$data), "damaged")
  }
  fit$posterior$noise_precision[1] <- NaN
  expect_error(predict(fit, newdata = small$data), "not finite")
  fit$posterior$knots <- rev(fit$posterior$knots)
  expect_error(predict(fit), "knots")
})
