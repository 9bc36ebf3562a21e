test_that("association tests agree with those of stats", {
  fit <- small_fits$paper
  labels <- data.frame(
    subject = small$data$subjects, arm = c("a", "b", "c"), age = c(NA, sin(2:24))
  )
  score <- fit$list_Zeta_hat[[1]][, 1]
  p_values <- function(method) {
    table <- test_association(fit, labels, method)
    own <- table[table$annotation == "arm", ]
    expect_equal(own$p_adjusted, p.adjust(own$p_value, "BH"))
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

test_that("the default tests hold their level when the scores' spread differs", {
  withr::local_seed(1)
  few <- rep(c(TRUE, FALSE), c(20, 80))
  annotations <- list(factor(few), 1 * few, 3 * few + runif(100))
  rejected <- function(method) {
    rowMeans(replicate(1500, {
      scores <- rnorm(100, sd = ifelse(few, 1, 0.4))
      vapply(annotations, function(x) test_scores(scores, x, method)[4] < 0.05, NA)
    }))
  }
  expect_lt(max(rejected("welch")), 0.065)
  expect_gt(min(rejected("linear")), 0.12)
})

test_that("the default tests are Welch's and the HC3 sandwich's", {
  labels <- data.frame(
    subject = small$data$subjects, arm = c("z", rep_len(c("a", "b"), 23)), age = sin(1:24)
  )
  expect_message(
    table <- test_association(small_fits$paper, labels, factors = 1), "one subject each: \"z\""
  )
  score <- small_fits$paper$list_Zeta_hat[[1]][, 1]
  p_values <- with(subset(table, component == "component_1"), setNames(p_value, annotation))
  expect_equal(p_values[["arm"]], t.test(score[-1] ~ labels$arm[-1])$p.value)
  line <- lm(score ~ labels$age)
  weight <- solve(crossprod(model.matrix(line)), t(model.matrix(line)))[2, ]
  error <- sqrt(sum((weight * rstandard(line, type = "predictive"))^2))
  expect_equal(
    p_values[["age"]], 2 * pt(-abs(coef(line)[[2]]) / error, sum(weight^2)^2 / sum(weight^4))
  )
})

test_that("a group of four that happens to vary little does not pass for different", {
  group <- factor(rep(1:2, c(4, 36)))
  p_values <- withr::with_seed(1, replicate(4000, test_groups(rnorm(40), group, "welch")))
  expect_lt(mean(p_values < 0.005), 0.005)
})
