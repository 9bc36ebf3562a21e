report_of <- function(fit, ...) {
  file <- withr::local_tempfile(fileext = ".html")
  suppressMessages(sync_report(fit, file, ...))
  paste(readLines(file, encoding = "UTF-8"), collapse = " ")
}

test_that("a report is self-contained, and users' names stay text", {
  name <- "<script>x</script>*a*`r 1+1`"
  values <- `colnames<-`(small_values, paste0(name, 1:14))
  labels <- data.frame(subject = small$data$subjects, arm = paste0(name, 1:2))
  fit <- quick_fit(small_data(values, annotations = labels), model = "robust", Q = 1)
  page <- report_of(fit, title = name, effects = ~arm, diagnosis = diagnose_factors(fit, 1))
  expect_no_match(page, "<script>x|x</script>|<em>a</em>|(src|href)=\"(?!#)", perl = TRUE)
  expect_match(page, "&lt;script&gt;x&lt;/script&gt;*a*`r 1+1`", fixed = TRUE)
  expect_match(page, "Q = 1.*L = 3")
})

test_that("a report says when there is no factor", {
  expect_match(report_of(quick_fit(noise_data(20, 10, 1))), "No factor")
})

study <- arm_study(1, p = 20)
fit <- robust_fit(read_arm_counts(study), Q = 1)
diagnosis <- diagnose_factors(fit, 1)
effects <- factor_effects(fit, ~arm, adjust = "none")

test_that("a report states what was done, and describes its sets", {
  sets <- structure(list(M1 = paste0("G", 1:15)), description = "enriched in monocytes")
  fit <- robust_fit(read_arm_counts(arm_study(1)), Q = 1)
  page <- report_of(
    fit, effects = factor_effects(fit, ~arm, adjust = "none"), sets = sets,
    diagnosis = diagnose_factors(fit, 1)
  )
  expect_match(page, ">M1</a></td><td>enriched in monocytes</td>", fixed = TRUE)
  expect_match(page, "effects of ~arm[^.]*p-values not adjusted")
  expect_match(page, "features that stay put.*in 1 random split,")
  expect_no_match(page, "Gaussian variables")
})

test_that("a set whose members go both ways still names its factor", {
  cohort <- simulate_cohort(Q = 1, seed = 1)
  sets <- list(both_ways = colnames(cohort$data)[cohort$B[, 1] != 0])
  fit <- robust_fit(cohort$data, Q = 1)
  expect_gt(suppressMessages(test_enrichment(fit, sets, method = "rank"))$p_adjusted, 0.05)
  expect_match(report_of(fit, sets = sets, diagnosis = diagnose_factors(fit, 1)), "<td>both_ways<")
})

test_that("results of another fit are refused", {
  other <- robust_fit(read_arm_counts(arm_study(2, p = 20)), Q = 1)
  relabelled <- add_annotations(fit, data.frame(subject = fit$data$subjects, arm = 1:40 > 20))
  expect_error(report_of(flip_factor(fit, 1), effects = effects), "flipped")
  expect_error(report_of(other, effects = effects), "not of this fit")
  expect_error(report_of(relabelled, effects = effects), "labels have changed")
  expect_error(report_of(other, diagnosis = diagnosis), "this fit's")
})

test_that("a report is the same under any locale and options", {
  page <- function() {
    report_of(fit, title = "IFN-\u03b3 in Z\u00fcrich", effects = effects, diagnosis = diagnosis)
  }
  expected <- page()
  expect_match(expected, "<h1>IFN-\u03b3 in Z\u00fcrich</h1>", fixed = TRUE)
  withr::local_options(OutDec = ",", scipen = 9, width = 20)
  expect_true(identical(withr::with_locale(c(LC_CTYPE = "C"), page()), expected))
})

test_that("a report says when the adjustment hides a label", {
  plate <- paste0(study$sheet$arm, study$sheet$id > "s20")
  fit <- robust_fit(read_arms(study, labels = list(plate = plate)), Q = 1, adjust = ~plate)
  expect_warning(
    page <- report_of(fit, effects = ~arm, diagnosis = diagnose_factors(fit, 1)), "plate"
  )
  expect_match(page, "class=\"doubted\">The fit is adjusted for")
})

test_that("a report opens with what changes, when and in whom", {
  arms <- arm_study(1, p = 40)
  arms$Y[, 1:15] <- arms$Y[, 1:15] + 2 * with(arms$sheet, arm == "treated" & day >= 50)
  fit <- robust_fit(read_arms(arms), Q = 2)
  page <- report_of(fit, effects = ~ arm * time)
  claims <- sync_findings(fit, ~ arm * time)
  expect_match(claims$sentence[1], "From time 0 to time [0-9]+: up by [12][.0-9]* in the treated")
  shown <- regmatches(page, gregexpr("(?<=#finding=[0-9]\">)[^<]*", page, perl = TRUE))[[1]]
  expect_identical(shown, claims$headline)
  expect_match(page, "average variable: time [0-9]+%, arm [0-9]+%, arm by time [0-9]+%, subjects")
  expect_match(page, "Variables changing differently by arm: 1[56] of 40, most of all G")
  headings <- regmatches(page, gregexpr("(?<=<h2>)[^<]*", page, perl = TRUE))[[1]]
  expect_identical(headings[c(1:3, length(headings))], c(
    "Findings", "Waves", "Variables", "Methods"
  ))
})

test_that("a long list of variables that no factor confirms gets a caution", {
  fit <- robust_fit(trial_study(1, N = 20, p = 700, size = 4)$data, Q = 4)
  analysis <- analyse(~ arm * time, fit, kept_factors(fit))
  expect_no_match(variables_text(analysis)[["arm:time"]], "No factor")
  analysis$effects$tests$p_adjusted <- 1
  expect_match(variables_text(analysis)[["arm:time"]], "No factor confirms")
  expect_no_match(variables_text(analysis)[["time"]], "No factor")
})

test_that("a check that cannot run leaves a note", {
  package <- asNamespace("bayesSYNC")
  checks <- c("find_mixups", "diagnose_factors")
  rlang::env_binding_unlock(package, checks)
  withr::defer(rlang::env_binding_lock(package, checks))
  refuse <- function(...) stop("Too many subjects.")
  rlang::local_bindings(find_mixups = refuse, diagnose_factors = refuse, .env = package)
  page <- report_of(fit, effects = effects)
  expect_length(gregexpr("could not be run: Too many subjects", page)[[1]], 2)
  expect_no_match(page, "said to replicate|Every sample looks")
})

test_that("the methods name only the adjustments that were made, and the rule of stopping", {
  labels <- list(run = paste0("R", study$sheet$day), plate = rep_len(c("A", "B", "C"), 200))
  adjusted <- function(formula) {
    suppressWarnings(robust_fit(read_arms(study, labels = labels), Q = 1, adjust = formula))
  }
  methods <- function(fit) methods_text(list(fit = fit, threshold = 0.5))
  both <- adjusted(~ run + plate)
  expect_match(methods(both), "adjusted for plate within.*how steady the loadings")
  expect_output(print(summary(both)), "Adjusted for: plate")
  expect_no_match(methods(adjusted(~run)), "adjusted for")
})

test_that("a file that cannot be written is refused before the work", {
  withr::local_dir(withr::local_tempdir())
  for (file in c("", "reports/", paste0(strrep("a", 300), ".html"), "none/a.html", ".")) {
    expect_error(sync_report(fit, file, effects = ~absent), "`file` must name")
  }
  expect_error(sync_report(fit, "a.html", effects = ~absent), "absent")
  expect_length(dir(), 0)
})

test_that("by default the page has no date, and no value of a single cell", {
  arms <- arm_study(1, p = 20)
  arms$Y[, 1:8] <- arms$Y[, 1:8] + arms$sheet$day / 30
  arms$Y[7, 20] <- 77777
  dates <- as.Date("2021-03-01") + arms$sheet$day
  fit <- robust_fit(sync_data(arms$Y, arms$sheet$id, dates), Q = 1)
  page <- function(...) report_of(fit, diagnosis = diagnose_factors(fit, 1), ...)
  expect_no_match(page(), "2021-|s02|77777")
  expect_match(page(), "from day 0 to day 100")
  expect_match(page(identify = TRUE), "2021-03-01.*s02.*77777")
})

test_that("three replicates with gaps, and drawn studies, all get a report with findings", {
  skip_on_cran()
  studies <- lapply(c(1:5, 17:19), function(seed) {
    quietly(suppressWarnings(drawn_fit(drawn_study(seed, p = 120)), "bayesSYNC_warning"))
  })
  small <- wave_study(2, 1, N = 3, size = 6)$data
  small$values[withr::with_seed(1, runif(length(small$values)) < 0.1)] <- NA
  for (fit in c(studies, list(robust_fit(small, "auto")))) {
    effects <- if ("arm" %in% names(row_annotations(fit$data))) ~ arm * time
    page <- suppressWarnings(report_of(fit, effects = effects), "bayesSYNC_warning")
    expect_match(page, "#finding=1")
  }
})
