study <- arm_study(5, p = 100)
old <- study$sheet$id <= "s30"
one <- study$sheet$id == "s31"
first_values <- function(fit, newdata) {
  table <- factor_values(fit, 1, newdata = newdata)
  table$value[table$subject == "s31"]
}

test_that("a new patient's depth comes from the fit, whoever else is read with them", {
  for (variables in list(NULL, 1:20)) {
    read <- function(rows) read_arm_counts(study, rows = rows, variables = variables)
    fit <- robust_fit(read(old), Q = 1)
    alone <- first_values(fit, read(one))
    expect_equal(alone, first_values(fit, read(!old)), tolerance = 1e-4)
    expect_equal(alone, first_values(fit, read(TRUE)[one, ]), tolerance = 1e-4)
    expect_gt(abs(cor(factor_values(fit, 1, newdata = read(!old))$value, study$h[!old])), 0.95)
    first <- study$sheet$id == "s01"
    expect_equal(c(on_fit_basis(fit, read(first))$depth), fit$data$depth[first[old]])
  }
})

test_that("depths in other units than the fit's are put on its scale", {
  read <- function(rows, ...) read_arm_counts(study, rows = rows, ...)
  fit <- robust_fit(read(old, depth = study$size[old]), Q = 1)
  right <- first_values(fit, read(one, depth = study$size[one]))
  expect_message(by_default <- first_values(fit, read(one)), "depth of `newdata`")
  expect_lt(max(abs(by_default - right)), 0.15)
  expect_warning(
    given <- first_values(fit, read(one, depth = 1e6 * study$size[one])), "not on the fit's scale"
  )
  expect_equal(given, by_default)
  by_totals <- robust_fit(read(old, depth = "total"), Q = 1)
  expect_equal(
    quietly(first_values(by_totals, read(one))), first_values(by_totals, read(one, depth = "total"))
  )
})

test_that("a fit of format 2 at row totals gives new patients their row totals", {
  fit <- robust_fit(read_arm_counts(study, rows = old, depth = "total"), Q = 1)
  fit$data[c("depth_basis", "library_size", "format_version")] <- list(NULL, NULL, 2L)
  fit$data <- check_data(fit$data)
  expect_equal(
    c(on_fit_basis(fit, read_arm_counts(study, rows = one))$depth),
    unname(rowSums(study$counts[one, ]))
  )
})

test_that("one assay of a new patient is matched to its view by plain names", {
  part <- function(rows, columns) read_arms(study, study$Y[, columns], rows = rows)
  odd <- c(TRUE, FALSE)
  fit <- robust_fit(sync_views(protein = part(old, odd), lipid = part(old, !odd)), Q = 1)
  expect_equal(
    first_values(fit, part(one, odd)), first_values(fit, sync_views(protein = part(one, odd)))
  )
  twice <- robust_fit(sync_views(a = part(old, odd), b = part(old, odd)), Q = 1)
  expect_error(first_values(twice, part(one, odd)), "sync_views")
})

test_that("a patient's prediction between visits does not depend on the others' plates", {
  plate <- replace(rep_len(c("a", "b", "c"), 200), one, "a")
  values <- study$Y + 2 * (plate == "a")
  read <- function(rows) read_arms(study, values, labels = list(plate = plate), rows = rows)
  fit <- robust_fit(read(old), Q = 1, adjust = ~plate)
  at <- function(rows) predict(fit, "s31", 40, newdata = read(rows))
  expect_equal(at(one), at(!old), tolerance = 1e-4)
})

test_that("summaries in `adjust` are the fit's, and ranks are refused", {
  age <- rep(21:60, each = 5)
  read <- function(rows) read_arms(study, study$Y + age / 10, labels = list(age = age), rows = rows)
  at <- function(adjust) {
    predict(robust_fit(read(old), Q = 1, adjust = adjust), "s31", 40, newdata = read(one))
  }
  expect_equal(at(~ I(age - mean(age))), at(~age), tolerance = 1e-4)
  expect_equal(at(~ scale(age)), at(~age), tolerance = 1e-4)
  expect_error(at(~ rank(age)), "who else")
})
