# From a real transcriptome to its findings.

found_for <- function(tests, term) {
  tests$tests$variable[which(tests$tests$term == term & tests$tests$p_adjusted < 0.05)]
}

# The genes that limma finds to change, best first, and those that change differently by group.
limma_genes <- function(data) {
  sheet <- data.frame(group = factor(data$annotations$group[data$subject]), time = data$time)
  design <- stats::model.matrix(~ group * factor(time), sheet, list(group = "contr.sum"))
  values <- limma::voom(t(data$values), design, lib.size = c(data$depth))
  pooled <- values[seq(1, nrow(values), 20), ]
  correlation <- limma::duplicateCorrelation(pooled, design, block = data$subject)$consensus
  fit <- limma::eBayes(
    limma::lmFit(values, design, block = data$subject, correlation = correlation)
  )
  lapply(list(time = 3:4, "group:time" = 5:6), function(columns) {
    rownames(limma::topTable(fit, columns, Inf, p.value = 0.05))
  })
}

show_sets <- function(contrasts, sets, tests) {
  table <- quiet_about_data(test_enrichment(contrasts, sets, tests = tests))
  show_table(head(table[c("contrast", "time", "description", "direction", "p_adjusted")], 6), 2)
}

for (name in at_hand(c("huang", "pillon, counts"))) {
  heading(name)
  data <- read_real_study(name)
  sets <- if (has_studies()) study_path("studies", "blood-modules.gmt.gz")
  file <- tempfile(fileext = ".html")
  times <- quiet_about_data(c(
    fit = seconds(fit <- robust_fit(data, "auto")),
    diagnosis = seconds(diagnosis <- diagnose_factors(fit)),
    tests = seconds(tests <- test_variables(fit, ~ group * time)),
    report = seconds(sync_report(fit, file, name, ~ group * time, sets, diagnosis))
  ))
  show_table(data.frame(t(times), "report, MB" = file.size(file) / 1e6, check.names = FALSE), 2)
  writeLines(c("", capture.output(tests), ""))
  changes <- effect_contrasts(tests, if (name == "huang") 69 else 3.5, baseline = 0)
  if (!is.null(sets)) show_sets(changes[changes$contrast != "average", ], sets, tests)
  if (name != "huang") {
    theirs <- limma_genes(data)
    cat("\n")
    show_rows(names(theirs), function(term) {
      ours <- found_for(tests, term)
      data.frame(
        term, ours = length(ours), limma = length(theirs[[term]]),
        both = sum(theirs[[term]] %in% ours),
        "of limma's top 20" = sum(head(theirs[[term]], 20) %in% ours),
        check.names = FALSE
      )
    })
    shuffled <- withr::with_seed(1, replicate(30, {
      fit$data$annotations$group <- sample(fit$data$annotations$group)
      length(found_for(test_variables(fit, ~ group * time), "group:time"))
    }))
    cat("\nThe longest lists for group:time in 30 shuffles of the groups:")
    cat("", head(sort(shuffled, decreasing = TRUE), 3), "\n")
  }
}
