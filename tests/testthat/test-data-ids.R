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

test_that("named subjects and times are matched to a matrix's rows", {
  samples <- paste0("s", seq_along(small_time))
  values <- `rownames<-`(small_values, samples)
  subject <- setNames(small_subject, samples)
  time <- setNames(small_time, samples)
  expected <- small_data(values)
  expect_identical(small_data(values, rev(subject), c(extra = 1, time)), expected)
  expect_identical(small_data(values, setNames(small_subject, small_subject)), expected)
  expect_error(small_data(values, setNames(subject, replace(samples, 3, "x"))), "disagree.*\"s3\"")
  expect_error(small_data(small_values, subject, rev(time)), "different orders")
})

test_that("labels follow the data's own id column, and never row numbers", {
  fit <- quick_fit(read_small(transform(small_table, id = small$data$subject)))
  visits <- data.frame(id = small$data$subject, score = per_row(fit$list_Zeta_hat[[1]][, 1]))
  labels <- subset(visits, !duplicated(id))
  expect_equal(
    test_association(fit, labels)[1, c("annotation", "n", "r_squared")],
    data.frame(annotation = "score", n = 24, r_squared = 1)
  )
  expect_message(
    found <- test_association(fit, setNames(labels, c("patient_id", "score"))), "patient_id"
  )
  expect_identical(found, test_association(fit, labels))
  for (table in list(labels["score"], data.frame(score = 1:24)[24:1, , drop = FALSE])) {
    expect_error(test_association(fit, table), "Row numbers", class = "bayesSYNC_error_id")
  }
  named <- data.frame(score = labels$score, row.names = as.character(1:24))[24:1, , drop = FALSE]
  expect_identical(test_association(fit, named), found)
})
