# The tests, bands and diagnosis that turn factors into findings.

trial_results <- function(seed, effect) {
  cohort <- trial_cohort(seed, effect)
  fit <- robust_fit(cohort$data, Q = 3)
  first <- trial_factor(fit, cohort)
  effects <- factor_effects(fit, ~ arm + age, time = seq(0.05, 0.45, 0.1))
  arm <- effects$curves[effects$curves$factor == first$name & effects$curves$term == "armdrug", ]
  truth <- effect(arm$time) / first$unit
  tests <- effects$tests
  rejects <- function(table) mean(table$p_value < 0.05)
  plain <- test_association(fit)
  score <- plain$factor == first$name & plain$component == "component_1"
  c(
    vapply(split(tests, tests$term), rejects, 1),
    "arm, first factor" = rejects(tests[tests$factor == first$name & tests$term == "arm", ]),
    "arm, its first score" = rejects(plain[which(score & plain$annotation == "arm"), ]),
    plate = rejects(plain[plain$annotation == "plate", ]),
    coverage = mean(arm$lwr <= truth & truth <= arm$upr, na.rm = TRUE)
  )
}

heading("16 subjects with 8 visits against 64 with 2 to 4 in half the time: rejections at 5%")
trials <- list(
  none = list(n = 800, effect = function(t) 0 * t),
  "rises and reverses" = list(n = 200, effect = function(t) 1.2 * sin(4 * pi * t))
)
show_rows(names(trials), function(kind) {
  trial <- trials[[kind]]
  results <- mean_over(1000 + seq_len(trial$n), trial_results, trial$effect)
  data.frame(effect = kind, "data sets" = trial$n, results, check.names = FALSE)
})

heading("Diagnosis over 20 data sets: factors that replicate, are uncertain, or are artefacts")
cases <- data.frame(added = c(names(artefacts), "none"), subjects = c(60, 60, 60, 20))
show_rows(seq_len(nrow(cases)), function(k) {
  found <- do.call(rbind, in_parallel(101:120, function(seed) {
    diagnosed_cohort(cases$added[k], seed, N = cases$subjects[k])
  }))
  count <- function(rows) {
    toString(table(factor(found$verdict[rows], c("replicates", "uncertain", "artefact"))))
  }
  data.frame(cases[k, ], true = count(found$true), false = count(!found$true))
})
