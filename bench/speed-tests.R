# The time of the tests beside limma's and edgeR's, and how it grows.

# A tenth of the variables change in one arm, and another tenth in both.
timed_study <- function(N = 30, n_visits = 8, p = 1000, values = "complete", scheduled = TRUE) {
  withr::local_seed(1)
  sheet <- data.frame(id = rep(seq_len(N), each = n_visits), day = seq_len(n_visits) / n_visits)
  n <- nrow(sheet)
  if (!scheduled) sheet$day <- runif(n)
  sheet$arm <- factor(sheet$id %% 2)
  y <- matrix(rnorm(N * p), N)[sheet$id, ] * rep(runif(p), each = n) + rnorm(n * p) +
    outer(2 * sheet$day * (sheet$arm == 1), 1:p <= p / 10) +
    outer(sin(6 * sheet$day), 1:p > 0.9 * p)
  if (values == "gaps") y[runif(n * p) < 0.3] <- NA
  if (values == "counts") y[] <- rpois(n * p, exp(0.3 * y + rep(runif(p, 0, 6), each = n)))
  data <- sync_data(
    data.frame(sheet, y), "id", "day", annotations = "arm",
    family = if (values == "counts") values else "gaussian"
  )
  list(sheet = sheet, y = t(y), fit = robust_fit(data, Q = 2))
}

best_time <- function(run) min(replicate(3, seconds(run())))

test_time <- function(study) best_time(function() test_variables(study$fit, ~ arm * time))

# With a column per subject.
peer_time <- function(study, counts) {
  visits <- stats::model.matrix(~ factor(day), study$sheet)[, -1]
  subjects <- stats::model.matrix(~ factor(id), study$sheet)
  design <- cbind(subjects, visits, visits * (study$sheet$arm == 1))
  if (!counts) {
    return(best_time(function() suppressWarnings(limma::eBayes(limma::lmFit(study$y, design)))))
  }
  seconds({
    genes <- edgeR::estimateDisp(edgeR::calcNormFactors(edgeR::DGEList(study$y)), design)
    edgeR::glmQLFTest(edgeR::glmQLFit(genes, design), ncol(design))
  })
}

heading("Seconds for ~ arm * time, beside limma or, for counts, edgeR")
show_rows(list(
  list(12, 5, 10000, "complete"), list(40, 6, 10000, "complete"), list(100, 5, 10000, "complete"),
  list(12, 5, 2000, "gaps"), list(40, 6, 2000, "gaps"), list(100, 5, 2000, "gaps"),
  list(6, 4, 5000, "counts"), list(20, 5, 2000, "counts")
), digits = 2, function(case) {
  study <- do.call(timed_study, case)
  times <- c(test_time(study), peer_time(study, case[[4]] == "counts"))
  data.frame(
    stats::setNames(case, c("subjects", "visits", "variables", "values")),
    bayesSYNC = times[1], peer = times[2], ratio = times[1] / times[2]
  )
})

heading("The cost of ten times as much, from 30 subjects, 8 visits and 1,000 variables")
kinds <- list(schedule = list(), irregular = list(scheduled = FALSE), gaps = list(values = "gaps"))
show_rows(names(kinds), digits = 2, function(kind) {
  time_of <- function(more) test_time(do.call(timed_study, c(kinds[[kind]], more)))
  times <- vapply(list(list(), list(N = 300), list(n_visits = 80), list(p = 10000)), time_of, 1)
  data.frame(
    study = kind, seconds = times[1], subjects = times[2] / times[1],
    visits = times[3] / times[1], variables = times[4] / times[1]
  )
})
