plot_types <- c(
  "loadings", "top_loadings", "eigenfunctions", "scores", "factor_trajectories", "trajectories",
  "variance", "ppi", "design", "elbo"
)

draw <- function(plot) {
  withr::local_pdf(NULL)
  testthat::expect_silent(ggplot2::ggplotGrob(plot))
}

test_that("every method and plot works at the edges, for both models", {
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
  fit <- quick_fit(small_data(annotations = labels), model = "extended")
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

test_that("tables hold the fit's fields, with annotations", {
  fit <- small_fits$extended
  loadings <- factor_loadings(fit)
  expect_equal(loadings$loading, fit$B_hat[cbind(loadings$variable, loadings$factor)])
  scores <- subset(factor_scores(fit), factor == "Factor_2" & component == "component_1")
  expect_equal(scores$score, unname(fit$list_Zeta_hat[[2]][, 1]))
  expect_equal(scores$se^2, unname(sapply(fit$list_Cov_zeta_hat[[2]], `[`, 1, 1)))
  expect_equal(scores$group, small$data$annotations$group)
  curves <- eigenfunctions(fit, "Factor_1", pve_threshold = 1)
  expect_equal(curves$value, c(fit$list_list_Phi_hat[[1]]))
  expect_equal(100 * cumsum(curves$pve[curves$time == 0]), fit$list_cumulated_pve[[1]])
})

test_that("thresholds need no refit", {
  fit <- small_fits$paper
  expect_length(kept_factors(fit), 2)
  expect_equal(nrow(summary(fit, factor_threshold = 0)$factors), 3)
  expect_equal(summary(fit, pve_threshold = 0.1)$factors$n_components, c(1, 1))
  expect_equal(
    summary(fit, ppi_threshold = 0.9)$factors$n_variables, unname(colSums(fit$ppi >= 0.9)[1:2])
  )
  expect_equal(fdr_threshold(c(0.1, 1, 0.8, 0.95, 0.5), 0.1), 0.8)
  expect_equal(fdr_threshold(c(1, 0.8, 0.8), 0.11), 1)
  expect_equal(fdr_threshold(c(0.5, 0.2), 0.1), Inf)
  chosen <- subset(factor_loadings(fit, 1, fdr = 0.1), selected)
  expect_lte(mean(1 - chosen$ppi), 0.1)
  expect_error(summary(fit, pve_threshold = 99), "pve_threshold")
})

test_that("variance explained adds up, and matches the data's", {
  cohort <- rough_cohort(0.8, 0.5, N = 100, p = 30)
  for (model in models) {
    fit <- quick_fit(cohort$data, model = model, bool_scale = FALSE)
    parts <- variance_explained(fit, "variable")
    overall <- variance_explained(fit)
    expect_equal(c(rowsum(parts$share, parts$variable)), rep(1, 30))
    expect_equal(sum(overall$share), 1)
    expect_equal(overall$variance, unname(rowsum(parts$variance, parts$source)[overall$source, ]))
    about_means <- colMeans((cohort$data$values - predict(fit, type = "mean"))^2)
    expect_equal(
      rowsum(parts$variance, parts$variable)[names(about_means), ], about_means, tolerance = 0.05
    )
  }
})

test_that("reversing a sign reaches every field and leaves predictions alone", {
  for (fit in small_fits) {
    factor <- flip_factor(fit, "Factor_2")
    expect_equal(factor$B_hat, fit$B_hat * rep(c(1, -1, 1), each = 14))
    expect_equal(factor$list_Zeta_hat[[2]], -fit$list_Zeta_hat[[2]])
    expect_equal(factor$list_h_low[[3]][[2]], -fit$list_h_upp[[3]][[2]])
    component <- flip_factor(fit, 1, component = 2)
    expect_equal(component$list_list_Phi_hat[[1]][, 2], -fit$list_list_Phi_hat[[1]][, 2])
    expect_equal(
      component$list_Cov_zeta_hat[[1]][[4]],
      fit$list_Cov_zeta_hat[[1]][[4]] * tcrossprod(c(1, -1, 1))
    )
    expect_equal(component$list_h_hat, fit$list_h_hat)
    for (flipped in list(factor, component)) {
      expect_equal(predict(flipped, interval = "prediction"), predict(fit, interval = "prediction"))
      expect_equal(fitted(flipped, visit_noise = TRUE), fitted(fit, visit_noise = TRUE))
      expect_gt(
        cor(factor_scores(flipped, newdata = small$data)$score, factor_scores(flipped)$score), 0.999
      )
    }
    expect_equal(flip_factor(factor, 2), fit)
  }
})

test_that("association tests agree with those of stats", {
  fit <- small_fits$paper
  labels <- data.frame(
    subject = small$data$subjects, arm = c("a", "b", "c"), age = c(NA, sin(2:24))
  )
  score <- fit$list_Zeta_hat[[1]][, 1]
  p_values <- function(method) {
    table <- test_association(fit, labels, method)
    expect_equal(table$p_adjusted, p.adjust(table$p_value, "BH"))
    table <- table[table$factor == "Factor_1" & table$component == "component_1", ]
    table$p_value[match(c("arm", "age"), table$annotation)]
  }
  expect_equal(
    p_values("linear"), c(anova(lm(score ~ labels$arm))[1, 5], cor.test(score, labels$age)$p.value)
  )
  expect_equal(p_values("rank"), c(
    kruskal.test(score, labels$arm)$p.value,
    cor.test(score, labels$age, method = "spearman", exact = FALSE)$p.value
  ))
  expect_lt(test_association(fit)$p_adjusted[1], 0.001)
  expect_message(test_association(fit, cbind(labels, site = "x")), "site")
  expect_error(test_association(quick_fit(small_data())), "no subject annotations")
})

test_that("over-representation agrees with Fisher's test, against the measured variables", {
  fit <- small_fits$paper
  selected <- fit$ppi[, 1] >= 0.5
  set <- c(names(which(selected))[1:4], names(which(!selected))[1], "unmeasured")
  expect_message(
    table <- test_enrichment(fit, list(a = c(set, set[1]), b = "other"), 1), "5 of the 7 names"
  )
  expect_equal(
    unlist(table[1, c("n_set", "n_matched", "n_overlap")]),
    c(n_set = 6, n_matched = 5, n_overlap = 4)
  )
  expect_equal(
    table$p_value,
    c(fisher.test(selected, names(selected) %in% set, alternative = "greater")$p.value, NA)
  )
  expect_error(test_enrichment(fit, list(a = "other")), "No name")
  expect_identical(rank_loadings(fit, 2), sort(fit$B_hat[, 2], decreasing = TRUE))
})
