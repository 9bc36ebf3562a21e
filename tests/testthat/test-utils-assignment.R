test_that("the assignment is the best of all permutations", {
  withr::local_seed(1)
  choices <- as.matrix(expand.grid(1:5, 1:5, 1:5, 1:5))
  choices <- choices[apply(choices, 1, anyDuplicated) == 0, ]
  for (case in 1:20) {
    cost <- matrix(round(rnorm(20), case %% 3), 4)
    total <- function(columns) sum(cost[cbind(1:4, columns)])
    expect_equal(total(assign_rows(cost)), min(apply(choices, 1, total)))
    expect_equal(anyDuplicated(assign_rows(cost)), 0)
  }
})

test_that("the best pairs are found whichever side has more", {
  alike <- rbind(c(0.9, 0.8, 0), c(0.7, 0.1, 0.2))
  expect_equal(best_pairs(alike), cbind(1:2, 2:1))
  expect_equal(best_pairs(t(alike)), cbind(2:1, 1:2))
})
