# Fits a simulated cohort and two real ones, and writes their plots and reports to a folder.
library(bayesSYNC)
folder <- commandArgs(trailingOnly = TRUE)[1]
dir.create(folder, recursive = TRUE, showWarnings = FALSE)

show <- function(name, fit, colour_by) {
  cat("\n==", name, "==\n")
  print(summary(fit))
  print(utils::head(test_association(fit, colour_by), 3), digits = 2)
  types <- c(
    "design", "ppi", "loadings", "top_loadings", "eigenfunctions", "scores",
    "factor_trajectories", "trajectories", "groups", "variance", "elbo"
  )
  for (type in types) {
    coloured <- type %in% c("design", "scores", "groups")
    plot <- if (coloured) plot(fit, type, colour_by = colour_by) else plot(fit, type)
    path <- file.path(folder, paste0(name, "-", type, ".png"))
    ggplot2::ggsave(path, plot, width = 8, height = 5, dpi = 110)
  }
}

cohort <- simulate_cohort(N = 60, p = 500, Q = 3, seed = 1)
show("simulated", bayesSYNC(cohort$data), "group")

pbc <- survival::pbcseq
labs <- c("bili", "chol", "albumin", "alk.phos", "ast", "platelet", "protime")
pbc[labs] <- log(pbc[labs])
pbc$outcome <- factor(pbc$status, labels = c("censored", "transplant", "died"))
data <- sync_data(pbc[c("id", "day", "outcome", labs)], "id", "day", annotations = "outcome")
fit <- bayesSYNC(data)
show("pbcseq", fit, "outcome")
sync_report(fit, file.path(folder, "pbcseq.html"), "Primary biliary cirrhosis", ~ outcome * time)

# The README's picture is the top of this report.
if (nzchar(system.file(package = "qusage"))) {
  data("fluExample", "GeneSets", package = "qusage")
  sheet <- with(flu.meta, data.frame(SampleID, Subject, hours = Hours.Numeric))
  sheet$group <- factor(flu.meta$Condition, c("asx", "sx"), c("well", "ill"))
  fit <- bayesSYNC(sync_data(eset.full, "Subject", "hours", samples = sheet))
  sync_report(
    fit, file.path(folder, "influenza.html"), "Influenza in 17 volunteers", ~ group * time,
    BTM.geneSets
  )
} else {
  cat("\nThe influenza study is skipped: it needs Bioconductor's qusage package.\n")
}
cat("\nPlots and reports are in", folder, "\n")
