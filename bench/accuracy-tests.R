# The tests of variables beside limma's and lme4's: level, power and time.

# The peers get the same question: a curve of time that differs by arm.
peer_design <- function(sheet) {
  stats::model.matrix(~ arm * splines::ns(time, 4) + factor(round(time)), sheet)
}

# `pooled` are the variables from which to learn the correlation.
limma_p_values <- function(study, pooled = TRUE) {
  design <- peer_design(study$sheet)
  design <- design[, sort(utils::head(qr(design)$pivot, qr(design)$rank))]
  values <- t(study$data$values)
  if (!is.null(study$depth)) values <- limma::voom(values, design, lib.size = 1e6 * study$depth)
  block <- study$sheet$subject
  correlation <- limma::duplicateCorrelation(values[pooled, ], design, block = block)$consensus
  fit <- limma::eBayes(limma::lmFit(values, design, block = block, correlation = correlation))
  limma::topTable(fit, grep("^arm.*:", colnames(design)), Inf, sort.by = "none")$P.Value
}

lme4_p_values <- function(study, columns) {
  design <- peer_design(study$sheet)
  apply(study$data$values[, columns], 2, function(y) {
    table <- data.frame(y, subject = study$sheet$subject)
    table$whole <- design
    table$rest <- design[, !grepl("^arm.*:", colnames(design))]
    fits <- lapply(c(y ~ 0 + rest + (1 | subject), y ~ 0 + whole + (1 | subject)), function(model) {
      suppressMessages(lme4::lmer(model, table, REML = FALSE))
    })
    stats::pchisq(2 * c(stats::logLik(fits[[2]]) - stats::logLik(fits[[1]])), 4, lower.tail = FALSE)
  })
}

our_p_values <- function(fit) term_p_values(test_variables(fit, ~ arm * time))

compare_tests <- function(case, n_trials = 20) {
  results <- in_parallel(100 + seq_len(n_trials), function(seed) {
    study <- do.call(trial_study, c(seed, case, size = 10 / sqrt(case$N)))
    fit <- robust_fit(study$data, Q = "auto")
    rbind(
      score_tests(our_p_values(fit), study$affected),
      score_tests(limma_p_values(study, 5 * 1:100), study$affected)
    )
  })
  means <- round(100 * Reduce(`+`, results) / n_trials, 1)
  data.frame(
    subjects = case$N, data = if (length(case) > 1) paste(names(case)[2], case[[2]]) else "plain",
    t(means[1, ]), limma = t(means[2, ])
  )
}

heading("Tests of arm:time in 500 variables, in per cent")
show_rows(list(
  list(N = 12), list(N = 20), list(N = 40), list(N = 100), list(N = 12, shape = "ramp"),
  list(N = 20, shape = "ramp"), list(N = 20, shape = "peak"), list(N = 20, irregular = TRUE),
  list(N = 20, family = "counts"), list(N = 20, family = "limits"), list(N = 20, missing = 0.1),
  list(N = 12, uneven = 2), list(N = 20, uneven = 2)
), compare_tests)

heading("Seconds for 40 subjects and 20,000 variables; lme4 is scaled up from 300")
study <- trial_study(1, N = 40, p = 20000)
subset <- c(1:30, 2001:2270)
fit_time <- seconds(fit <- robust_fit(study$data, Q = "auto"))
show_rows(c("bayesSYNC", "limma", "lme4"), function(method) {
  time <- seconds(p_value <- switch(method,
    bayesSYNC = our_p_values(fit), limma = limma_p_values(study), lme4_p_values(study, subset)
  ))
  affected <- if (method == "lme4") study$affected[subset] else study$affected
  data.frame(
    method, seconds = time * 20000 / length(p_value), t(100 * discoveries(p_value, affected))
  )
})
cat("\nThe fit took", signif(fit_time, 2), "seconds.\n")
