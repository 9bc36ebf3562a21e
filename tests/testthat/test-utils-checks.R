test_that("every size is checked before the work starts", {
  fit <- small_fits$robust
  effects <- factor_effects(fit, ~group)
  many <- seq(0, 1, length.out = 1e5)
  wave <- function(t, j, p) stop("The work began.")
  withr::local_options(bayesSYNC.max_gb = 0.001)
  requests <- alist(
    simulate_cohort(N = 2e9), simulate_cohort(p = 2e9), simulate_cohort(Q = 2e9),
    simulate_cohort(L = 1e5), simulate_cohort(visits = c(1, 2e9)), simulate_cohort(plates = 2e9),
    simulate_cohort(n_g = 1e6), generate_bayesSYNC_data(2, 2e9, 2, 1, 1, wave),
    construct_splines(2e9), get_grid_objects(list(0:9), 5, 1e6, format_univ = TRUE),
    factor_effects(fit, ~group, time = many), variable_effects(effects, time = many),
    eigenfunctions(fit, time = many), diagnose_factors(fit, 2e9), factor_stability(fit, 2e9),
    cross_validate(small$data, Q = c(1, 1e6)), cross_validate(small$data, L = c(1, 1e6))
  )
  for (request in requests) expect_error(eval(request), class = "bayesSYNC_error_limit")
  expect_error(plot(effects, factors = 2e9), "not among")
})

test_that("a message keeps the spaces of what it quotes", {
  visits <- data.frame(id = c("P 1", "P 1", "P  1"), day = 1:3, y = c(0.1, 0.5, 0.3))
  expect_message(sync_data(visits, "id", "day"), "\"P  1\" as \"P 1\"", fixed = TRUE)
  expect_error(sync_data(visits, "no  such", "day"), "\"no  such\"", fixed = TRUE)
})
