plot_types <- c(
  "loadings", "top_loadings", "eigenfunctions", "scores", "factor_trajectories", "trajectories",
  "variance", "ppi", "design", "elbo", "groups", "courses", "views", "correlations"
)

draw <- function(plot) {
  withr::local_pdf(NULL)
  testthat::expect_silent(ggplot2::ggplotGrob(plot))
}
