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
  expect_output(print(data), "features that stay put")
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

test_that("the depth does not follow a fifth that double, nor most that fall", {
  for (case in list(list(0.2, log(2)), list(0.7, -1.4, 0.6))) {
    scores <- assay_scores(do.call(assay_study, c(1, as_rna, case)))
    expect_lt(abs(scores[["steady"]]), 0.03)
    expect_lt(scores[["false"]], 0.1)
    expect_gt(scores[["power"]], 0.95)
  }
})

test_that("thinning sparse samples moves their depth as it does their totals", {
  study <- assay_study(1, as_taxa())
  thinned <- study
  later <- study$day > 2
  thinned$x[later, ] <- withr::with_seed(1, rbinom(sum(later) * 300, study$x[later, ], 0.05))
  correction <- function(data) log(data$depth / data$library_size)
  moved <- correction(read_assay(thinned)) - correction(read_assay(study))
  expect_lt(abs(mean(moved[later]) - mean(moved[!later])), 0.05)
})

test_that("a feature of any size, or a sample of one taxon, leaves the depths sound", {
  counts <- study$counts
  counts[study$sheet$day > 50, 40] <- 1e15
  expect_lt(error_of(study, counts), 0.05)
  taxa <- assay_study(1, as_taxa())
  taxa$x[5, ] <- 2e4 * (1:300 == 9)
  data <- read_assay(taxa)
  expect_lt(max(abs(log(data$depth / data$library_size))), 5)
})

test_that("where no feature can be told to stay put, changes are in shares and are called so", {
  collapse <- assay_study(1, as_rna, 0.95, -6, p = 60)
  for (study in list(assay_study(1, as_taxa(), 0.7, -1.4, 0.6), collapse)) {
    expect_message(
      sync_data(study$x, study$id, study$day, family = "counts"), "shares of the total"
    )
    fit <- robust_fit(read_assay(study), Q = 2)
    tests <- quietly(test_variables(fit, ~time))
    expect_output(print(tests), "shares of the total")
    plain <- quietly(test_variables(robust_fit(read_assay(study, depth = "total"), Q = 2), ~time))
    expect_gt(cor(tests$sizes$time, plain$sizes$time, use = "complete"), 0.99)
    expect_match(sync_findings(fit)$sentence, "fold in share")
  }
  expect_equal(assay_scores(assay_study(1, as_taxa(), 0.1, 1))[["shares"]], 0)
})

test_that("a reference sets the depth, for new samples too, and controls never do", {
  study <- assay_study(1, as_rna, 0.9, 1, p = 100)
  colnames(study$x)[91:100] <- paste0("ERCC-000", 10:19)
  spikes <- colnames(study$x)[91:100]
  for (variables in list(NULL, 1:90)) {
    data <- read_assay(study, reference = spikes, variables = variables)
    change <- effect_contrasts(test_variables(robust_fit(data, Q = 2), ~time), 4, 1)
    expect_near(median(change$estimate), 1, 0.1)
  }
  fit <- robust_fit(data, Q = 2)
  new <- quietly(sync_data(study$x[3:4, ], c(1, 1), 3:4, reference = spikes))
  expect_equal(on_fit_basis(fit, new)$depth, data$depth[3:4, , drop = FALSE], tolerance = 0.01) |>
    quietly()
  without <- read_assay(replace(study, "x", list(study$x[, 1:90])))
  expect_identical(read_assay(study)$depth, without$depth)
  colnames(study$x)[91:100] <- letters[1:10]
  expect_equal(sd(log(read_assay(study, variables = 1:90)$depth / without$depth)), 0)
  expect_error(read_assay(study, reference = "ACTB"), "`reference` has \"ACTB\"")
  expect_error(read_assay(study, reference = "a", depth = "total"), "takes no `depth`")
})

test_that("loading makes no discovery, in raw intensities or their logs", {
  study <- assay_study(1, as_spectra(loaded = 0.6), 0.2, 1)
  scores <- assay_scores(study)
  expect_lt(abs(scores[["steady"]]), 0.03)
  expect_lt(scores[["false"]], 0.1)
  logs <- replace(study, "x", list(log2(study$x)))
  data <- read_assay(logs)
  expect_equal(data$values, read_assay(study)$values)
  expect_equal(impute(robust_fit(data, Q = 2)), logs$x)
  expect_identical(read_assay(logs, family = "gaussian")$values, logs$x)
  kept <- read_assay(logs, family = "gaussian", reference = paste0("G", 281:300))
  expect_gt(cor(log(c(kept$depth)), log(c(data$depth))), 0.9)
})

test_that("a response of most intensities, by different amounts, is no loading", {
  study <- assay_study(1, function(logs, ...) 2^at_levels(logs, 14, 2), 1, 4, 0.9)
  expect_equal(read_assay(study)$values, log2(study$x))
})
