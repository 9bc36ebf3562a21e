test_that("ids are kept as given and told apart", {
  index <- small$data$subject
  for (ids in list(1e5 * 1:24, factor(letters[24:1]), c("007", "7", 1:22 + 10))) {
    fit <- quick_fit(small_data(subject = ids[index]))
    expect_same_fit(fit, base_fit)
    expect_setequal(factor_scores(fit)$subject, ids)
    expect_identical(class(factor_scores(fit)$subject), class(ids))
    expect_equal(predict(fit, ids[2], 0.5), predict(base_fit, "subject_2", 0.5), tolerance = 1e-6)
  }
  expect_identical(subject_names(small_data(subject = 1e5 * index))[1], "100000")
})
