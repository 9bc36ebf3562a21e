# On day 3 the first twenty genes are half as long, and so have half the reads.
sheet <- data.frame(sample = paste0("S", 1:80), id = rep(1:20, each = 4), day = c(0, 1, 3, 7))
withr::with_seed(1, {
  lengths <- matrix(
    runif(200, 500, 5000), 200, 80, dimnames = list(paste0("g", 1:200), sheet$sample)
  )
  lengths[1:20, sheet$day == 3] <- lengths[1:20, sheet$day == 3] / 2
  depths <- lengths * rep(exp(rnorm(80, sd = 0.3)), each = 200) / 1000
  rates <- exp(rnorm(200, 3) + outer(rep(0:1, 100), rnorm(20)[sheet$id] / 2) + rnorm(16000, 0, 0.2))
  counts <- replace(lengths, TRUE, rpois(16000, depths * rates))
})
tximport <- list(
  abundance = counts / lengths, counts = counts, length = lengths, countsFromAbundance = "no"
)
read <- function(x, rows = 80:1, ...) {
  quietly(sync_data(x, "id", "day", samples = sheet[rows, ], ...))
}

shortened_change <- function(data) {
  changes <- effect_contrasts(test_variables(robust_fit(data, Q = 1), ~time), 3, baseline = 0)
  mean(changes$estimate[changes$variable %in% paste0("g", 1:20)])
}

test_that("a change of length is no change of expression", {
  expect_equal(shortened_change(read(counts, family = "counts")), -log(2), tolerance = 0.1)
  expect_lt(abs(shortened_change(read(tximport))), 0.05)
  expect_lt(abs(shortened_change(read(counts, family = "counts", depth = depths[200:1, ]))), 0.05)
  expect_null(read(replace(tximport, "countsFromAbundance", "lengthScaledTPM"))[["offsets"]])
})

test_that("the fit's log rates allow for offsets", {
  rates <- fitted(fit <- robust_fit(read(tximport), Q = 1))[, 1:20]
  expect_lt(abs(mean(rates[fit$data$time == 3, ]) - mean(rates[fit$data$time == 0, ])), 0.05)
})

test_that("each cell keeps its depth through subsets and views", {
  data <- read(counts, family = "counts", depth = depths, variables = 30:11)
  wanted <- t(depths[30:11, rownames(data)])
  ratios <- depth_of(data, TRUE, 1:20) / wanted
  expect_equal(ratios, ratios[rep(1, 80), ], ignore_attr = TRUE)
  expect_equal(depth_of(data[5:9, 12:8], TRUE, 1:5), depth_of(data, 5:9, 12:8))
  joined <- quietly(sync_views(other = read(log(counts[1:5, ] + 1)), genes = data))
  rows <- match(paste(data$subject, data$time), paste(joined$subject, joined$time))
  expect_equal(depth_of(joined, rows, 6:25), depth_of(data, TRUE, 1:20))
})

test_that("a new sample's lengths are held against the fit's", {
  fit <- robust_fit(read(tximport), Q = 1)
  third <- lapply(tximport[1:3], function(x) x[, 3, drop = FALSE])
  new <- with_fit_measures(fit, read(third, 3))
  expect_equal(c(new$offsets), fit$data$offsets[3, ], tolerance = 1e-6)
  expect_equal(new$depth[1], fit$data$depth[3], tolerance = 0.01)
})

test_that("thinning by cell agrees with thinning by row", {
  reads <- t(counts[1:30, 1:10])
  kept <- seq(0.1, 1.5, length.out = 10)
  expect_equal(thinned_logs(reads, kept + 0 * reads), thinned_logs(reads, kept), tolerance = 1e-3)
})

test_that("reads with no length, and a matrix of another shape, are refused", {
  tximport$length[4, 2] <- 0
  expect_error(read(tximport), "\"g4\" has reads in row 2")
  expect_error(read(counts, family = "counts", depth = depths[-1, ]), "g1")
  expect_error(read(counts, family = "counts", depth = unname(depths)), "named by sample")
})
