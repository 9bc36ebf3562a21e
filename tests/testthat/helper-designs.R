# A sheet with a row per subject and day, in which the subjects take the `arms` in turn.
design_sheet <- function(N, days, arms = c("a", "b")) {
  sheet <- expand.grid(day = days, id = seq_len(N))
  sheet$arm <- arms[(sheet$id - 1) %% length(arms) + 1]
  sheet
}

# Variables with a level per subject and noise. The first 20 also have the `effect`, given per row.
design_values <- function(sheet, effect = 0, p = 60, seed = 1, noise = 0.5) {
  withr::local_seed(seed)
  levels <- matrix(rnorm(max(sheet$id) * p, sd = 0.7), ncol = p)[sheet$id, ]
  values <- levels + rnorm(nrow(sheet) * p, sd = noise) + outer(effect + 0 * sheet$day, 1:p <= 20)
  `colnames<-`(values, paste0("G", 1:p))
}

design_fit <- function(sheet, values, ..., Q = 1) {
  labels <- setdiff(names(sheet), c("id", "day"))
  data <- quietly(sync_data(data.frame(sheet, values), "id", "day", annotations = labels, ...))
  robust_fit(data, Q = Q)
}

n_found <- function(result, term) {
  sum(result$tests$p_adjusted[result$tests$term == term] < 0.05, na.rm = TRUE)
}

# The mean estimate of a contrast over the first 20 variables, at each time.
planted_estimates <- function(table, contrast) {
  own <- table[table$contrast == contrast & table$variable %in% paste0("G", 1:20), ]
  unname(c(tapply(own$estimate, own$time, mean)))
}

expect_near <- function(x, expected, within) {
  expect_lt(if (length(x) > 0) max(abs(x - expected)) else Inf, within)
}
