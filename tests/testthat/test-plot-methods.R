test_that("every method and plot works at the edges, for both models", {
  skip_on_cran()
  labels <- data.frame(subject = small$data$subjects, small$data$annotations)
  one_variable <- small_data(small_values[, 1, drop = FALSE], annotations = labels)
  noise <- small_data(
    withr::with_seed(1, small_values * 0 + rnorm(length(small_values))), annotations = labels
  )
  cases <- list(
    list(small$data), list(small$data, Q = 1, L = 1), list(one_variable), list(noise),
    list(small$data, Q = 30, L = 1)
  )
  for (model in models) {
    for (case in cases) {
      fit <- do.call(quick_fit, c(case, model = model))
      n_kept <- length(kept_factors(fit))
      expect_finite_fit(fit)
      expect_finite(fit[c("list_list_zeta_ellipse", "list_Y_low", "list_h_upp", "list_var_vec")])
      expect_output(print(summary(fit)), if (n_kept == 0) "No factor" else "Top variables")
      expect_equal(glance(fit)$n_factors, n_kept)
      expect_equal(dim(coef(fit)), c(nrow(fit$B_hat), n_kept))
      for (what in c("loadings", "scores", "eigenfunctions")) {
        expect_equal(nrow(tidy(fit, what)) > 0, n_kept > 0)
      }
      expect_equal(nrow(suppressMessages(test_association(fit))) > 0, n_kept > 0)
      expect_equal(nrow(suppressMessages(test_enrichment(fit, list(a = "variable_1")))), n_kept)
      expect_equal(nrow(suppressMessages(factor_stability(fit, 1, seed = 1))$factors), n_kept)
      expect_named(rank_loadings(flip_factor(fit, 1)))
      for (type in plot_types) draw(plot(fit, type))
    }
  }
})

test_that("with no factor, plots and tests say so", {
  fit <- quick_fit(noise_data(20, 10, 1))
  for (type in plot_types[1:5]) {
    expect_match(ggplot2::layer_data(plot(fit, type))$label, "No factor")
  }
  expect_match(plot(fit, "ppi")$labels$subtitle, "No factor")
  expect_message(factor_stability(fit), "No factor")
})

test_that("plots show the fit's own numbers, and take their options", {
  labels <- data.frame(
    subject = small$data$subjects, arm = c("a", "b", NA), age = c(NA, 2:24), grade = 1:3
  )
  fit <- quick_fit(small_data(annotations = labels), model = "robust")
  scores <- plot(fit, "scores", factors = 2, components = 2:1)$data
  expect_equal(
    cbind(scores$first, scores$second), fit$list_Zeta_hat[[2]][, 2:1], ignore_attr = TRUE
  )
  heat <- plot(fit, "loadings", n_top = 5)$data
  expect_equal(
    heat$loading, fit$B_hat[cbind(as.character(heat$variable), as.character(heat$factor))]
  )
  curves <- plot(fit, "trajectories", subjects = "subject_3", variables = 2)
  expect_equal(curves$data$fit, c(predict(fit, "subject_3", curves$data$time, 2)))
  expect_equal(ggplot2::layer_data(curves, 4)$y, small_values[small_subject == "subject_3", 2])
  for (by in c("arm", "age", "grade")) {
    for (components in list(1, 1:2)) {
      draw(plot(fit, "scores", colour_by = by, components = components, ellipses = TRUE))
    }
    draw(plot(fit$data, colour_by = by))
  }
  draw(plot(fit, "variance", variables = 1:3))
  draw(plot(fit, "factor_trajectories", subjects = fit$data$subjects))
  expect_error(plot(fit, "pie"), "type")
  expect_error(plot(fit, "scores", colour_by = "sex"), "sex")
  expect_error(plot(fit, "elbo", n_top = 3), "n_top")
})

test_that("with many factors, plots show the largest few and say so", {
  fit <- robust_fit(many_factor_cohort(14, 1, N = 30, p = 400)$data, Q = 14)
  for (type in names(default_factor_counts)) {
    expect_match(plot(fit, type)$labels$subtitle, "The largest [0-9]+ of 14 factors")
  }
  expect_equal(nlevels(plot(fit, "courses", "group")$data$panel), 14)
  expect_output(print(fit), "and 2 more factors")
})
