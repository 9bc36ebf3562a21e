study <- trial_study(3, N = 24, p = 400)

test_that("swapped samples and a stranger are named, and clean ones are not", {
  expect_equal(nrow(find_mixups(robust_fit(study$data, Q = 2))), 0)
  data <- study$data
  rows <- match(c(2, 9, 15), data$subject) + 1
  data$values[rows[1:2], ] <- data$values[rows[2:1], ]
  data <- data[data$subject != 20, ]
  data$values[rows[3], ] <- study$data$values[match(20, study$data$subject) + 1, ]
  for (model in c("extended", "robust")) {
    fit <- quick_fit(data, model = model)
    found <- find_mixups(fit)
    expect_identical(names(found)[1:4], c("subject", "time", "resembles", "evidence"))
    expect_false(is.unsorted(-found$evidence))
    found <- found[order(found$subject), ]
    expect_equal(c(found$subject, found$resembles, found$row), c(2, 9, 15, 9, 2, NA, rows))
  }
})

test_that("too little fingerprint is said, and accuses nobody", {
  fit <- robust_fit(noise_data(20, 30, 1), Q = 1)
  expect_warning(found <- find_mixups(fit), "too little fingerprint")
  expect_equal(nrow(found), 0)
})
