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
