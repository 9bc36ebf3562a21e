# Writes the pages that report.test.js opens, and what R says of them, to the folder that is named.
library(bayesSYNC)
source("tests/testthat/helper-claims.R")
folder <- commandArgs(TRUE)[1]
dir.create(folder, showWarnings = FALSE, recursive = TRUE)

write_report <- function(fit, name, ...) {
  sync_report(fit, file.path(folder, name), diagnosis = diagnose_factors(fit, 1), ...)
}

trial <- planted_study("trial", 1)
risky <- c(
  "</script><img src=x onerror=\"document.title='run'\">", "=1+1", "SEPT2", "1-Mar", "2310009E13",
  "a,\"b\" + 5%"
)
sheet <- data.frame(
  id = paste0("patient_", trial$subject), day = trial$time,
  arm = paste0("<b>", trial$annotations$arm[trial$subject])
)
symbols <- data.frame(gene = colnames(trial), symbol = c(risky, paste0("Sym", 7:80)))
fit <- bayesSYNC(
  sync_data(cbind(sheet, trial$values), "id", "day", features = symbols), Q = 3, verbose = FALSE
)
sets <- list("late <i>fall" = paste0("Sym", 11:20), early = paste0("G", 1:10))
write_report(fit, "trial.html", effects = ~ arm * time, sets = sets)
write_report(fit, "named.html", effects = ~ arm * time, identify = TRUE)

tests <- test_variables(fit, ~ arm * time)
means <- effect_contrasts(tests, c(0, 1, 3, 7, 14), by = "arm")
jsonlite::write_json(digits = NA, path = file.path(folder, "trial.json"), list(
  risky = risky, tests = subset(tests$tests, term == "arm:time"),
  means = subset(as.data.frame(means), variable == "G15"),
  findings = sync_findings(fit, ~ arm * time, sets)[c("headline", "variables")]
))

large <- wave_study(4, 1, N = 6, size = 4, per_wave = 2000, n_still = 12000)$data
large <- add_annotations(large, data.frame(subject = 1:6, arm = c("a", "b", "c")))
colnames(large$values) <- sprintf("ENSG%011d", seq_len(ncol(large)))
large$feature_labels <- sprintf("SYMB%d", seq_len(ncol(large)))
write_report(bayesSYNC(large, Q = 3, verbose = FALSE), "large.html", effects = ~ arm * time)
