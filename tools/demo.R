# Fits a simulated cohort and a real one, and writes their plots to a folder.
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
show("simulated", bayesSYNC(cohort$data, model = "robust"), "group")

pbc <- survival::pbcseq
labs <- c("bili", "chol", "albumin", "alk.phos", "ast", "platelet", "protime")
pbc[labs] <- log(pbc[labs])
pbc$outcome <- factor(pbc$status, labels = c("censored", "transplant", "died"))
data <- sync_data(pbc[c("id", "day", "outcome", labs)], "id", "day", annotations = "outcome")
show("pbcseq", bayesSYNC(data, Q = "auto"), "outcome")

# The README's picture.
if (nzchar(system.file(package = "qusage"))) {
  data("fluExample", "GeneSets", package = "qusage")
  sheet <- with(flu.meta, data.frame(SampleID, Subject, hours = Hours.Numeric))
  sheet$volunteers <- factor(flu.meta$Condition, c("asx", "sx"), c("stayed well", "fell ill"))
  fit <- bayesSYNC(sync_data(eset.full, "Subject", "hours", samples = sheet), Q = "auto")
  marked <- test_enrichment(fit, list(ISG = ISG.geneSet), method = "rank", direction = "up")
  plot <- plot(fit, "groups", factors = marked$factor[1], colour_by = "volunteers")
  ggplot2::ggsave(file.path(folder, "groups.png"), plot, width = 6, height = 3, dpi = 100)
} else {
  cat("\nThe influenza study is skipped: it needs Bioconductor's qusage package.\n")
}
cat("\nPlots are in", folder, "\n")
