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
fit <- bayesSYNC(data, Q = 3, model = "robust")
show("pbcseq", fit, "outcome")

# The README's picture.
plot <- plot(fit, "groups", factors = 1, colour_by = "outcome")
ggplot2::ggsave(file.path(folder, "groups.png"), plot, width = 6, height = 3.4, dpi = 100)
cat("\nPlots are in", folder, "\n")
