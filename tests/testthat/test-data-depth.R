study <- arm_study(3, p = 300, n_moving = 30)
error_of <- function(study, ...) sd(log(read_arm_counts(study, ...)$depth / study$size))

test_that("a pathway that moves does not drag the other genes into its factor", {
  n_flat <- function(...) sum(robust_fit(read_arm_counts(study, ...), Q = 2)$ppi[-(1:30), 1] > 0.5)
  expect_lt(n_flat(), 10)
  expect_gt(n_flat(depth = "total"), 100)
})

test_that("the default depth resists a dominant feature, in a table of mostly zeros too", {
  for (level in c(4, -2.5)) {
    study <- arm_study(1, p = 300, n_moving = 0, level = level)
    bloom <- exp(level + 6 + 1.5 * study$h)
    study$counts[, 1] <- withr::with_seed(1, rpois(200, study$size * bloom))
    expect_lt(error_of(study), error_of(study, depth = "total") / 3)
  }
  expect_gt(mean(study$counts == 0), 0.85)
})

test_that("the depth is on the scale of the library sizes, and its method is stated", {
  data <- read_arm_counts(study)
  totals <- unname(rowSums(study$counts))
  expect_equal(mean(log(data$depth)), mean(log(totals)))
  expect_equal(c(data$library_size), totals)
  expect_output(print(data), "corrected for composition")
  plain <- read_arm_counts(study, depth = "total")
  expect_equal(c(plain$depth), totals)
  expect_output(print(plain), "totals")
  table <- data.frame(study$sheet[1:2], total = seq_along(totals), study$counts)
  named <- sync_data(table, "id", "day", family = "counts", depth = "total")
  expect_equal(c(named$depth), table$total)
  expect_identical(colnames(named), colnames(study$counts))
})

test_that("missing cells do not lower the depth", {
  gappy <- study$counts
  gappy[1:20, 101:300] <- NA
  expect_equal(read_arm_counts(study, gappy)$depth, read_arm_counts(study)$depth, tolerance = 0.02)
})

test_that("choosing variables never changes the depth", {
  chosen <- paste0("G", 1:20)
  wide <- data.frame(study$sheet[1:2], age = rep(21:60, each = 5), study$counts)
  long <- data.frame(
    study$sheet[1:2], gene = rep(colnames(study$counts), each = 200), y = c(study$counts)
  )
  for (depth in list(NULL, "total")) {
    read <- function(x, ...) {
      quietly(sync_data(x, "id", "day", ..., variables = chosen, family = "counts", depth = depth))
    }
    whole <- read_arm_counts(study, depth = depth)
    for (part in list(
      whole[, chosen], read_arm_counts(study, variables = chosen, depth = depth), read(wide),
      read(long, "gene", "y"), read(t(study$counts), samples = study$sheet)
    )) {
      expect_identical(colnames(part), chosen)
      expect_equal(part$depth, whole$depth)
    }
  }
})
