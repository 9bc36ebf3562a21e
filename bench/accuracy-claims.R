# The report's findings against plain means of the raw data; and waves beside fuzzy c-means.
source("tests/testthat/helper-claims.R")

heading("Findings in 40 simulations of each design, in per cent")
show_rows(claim_designs, function(design) {
  data.frame(design, 100 * mean_over(1000 + 1:40, function(seed) {
    data <- planted_study(design, seed, size = 0.6)
    claims <- planted_findings(data)
    ratio <- claims$estimate / plain_effects(claims, data, "arm")
    leading <- vapply(claims$variables, function(names) all(names %in% paste0("G", 1:10)), NA)
    none <- planted_findings(planted_study(design, seed, size = 0))
    c(
      "right sign" = mean(ratio > 0), "size within a quarter" = mean(abs(ratio - 1) < 0.25),
      "largest among the first three" = any(head(leading, 3)),
      "a label, with nothing to find" = any(none$contrast != "average")
    )
  }), check.names = FALSE)
})

heading("Findings in real studies: claims, and their size over that of plain means")
study_labels <- c(
  huang = "group", "pillon, counts" = "group", gisby = "fatal", tomkovich = "source",
  farmm = "diet", lundell = "diet", motrpac = "sex", yan = "outcome", radboud = "condition",
  cmipb2021 = "infancy_vac", gingivitis = "RFgroup", digiulio = "preterm", hmp2 = "diagnosis"
)
first_claims <- character()
show_rows(at_hand(names(study_labels)), function(name) {
  data <- read_real_study(name)
  fit <- quiet_about_data(robust_fit(data, if (is.null(data$views)) "auto" else 10))
  label <- study_labels[[name]]
  claims <- quiet_about_data(sync_findings(fit, reformulate(paste(label, "* time"))))
  first_claims <<- c(first_claims, sprintf("- %s: %s", name, head(claims$sentence, 3)))
  ratio <- claims$estimate / plain_effects(claims, data, label)
  data.frame(
    study = name, claims = nrow(claims), "wrong sign" = sum(ratio <= 0),
    "within a quarter" = sum(abs(ratio - 1) < 0.25), median = median(ratio), check.names = FALSE
  )
}, 2)
writeLines(c("", first_claims))

heading("Waves: per cent of 40 simulations with the true number")
show_rows(c(1, 1.5), function(size) {
  right <- mean_over(1000 + 1:40, function(seed) {
    vapply(setNames(nm = 0:6), FUN.VALUE = NA, function(k) {
      tests <- test_variables(robust_fit(wave_study(k, seed, size = size)$data, Q = 1), ~time)
      length(unique(find_waves(tests)$members$wave)) == k
    })
  })
  data.frame("peak, in sd of the noise" = size, 100 * right, check.names = FALSE)
})
tests <- test_variables(robust_fit(wave_study(5, 1, per_wave = 2000)$data, Q = 1), ~time)
cat("\nSeconds for 10,000 variables that change:", round(seconds(find_waves(tests)), 1), "\n")

adjusted_rand <- function(a, b) e1071::classAgreement(table(a, b))$crand

# Mfuzz's steps: standardised means per time, and the fuzzifier of Schwaemmle and Jensen (2010).
fuzzy_clusters <- function(data, variables, k) {
  values <- data$values[, variables]
  if (!is.null(data$depth)) values <- log((values + 0.5) / c(data$depth))
  means <- rowsum(values, data$time, na.rm = TRUE) / rowsum(1 * !is.na(values), data$time)
  means <- t(scale(means))
  means[is.na(means)] <- 0
  n <- nrow(means)
  m <- 1 + (1418 / n + 22.05) / ncol(means)^2 +
    (12.33 / n + 0.243) * ncol(means)^(-0.0406 * log(n) - 0.1134)
  e1071::cmeans(means, k, m = m)$cluster
}

heading("Waves: adjusted Rand index between halves of the subjects, over 5 splits")
show_rows(at_hand(c("huang", "pillon, counts", "lundell", "motrpac", "farmm")), function(name) {
  changes <- function(data) quiet_about_data(test_variables(robust_fit(data, Q = 5), ~time))
  data <- read_real_study(name)
  members <- find_waves(changes(data))$members
  k <- length(unique(members$wave))
  first <- data$time[match(seq_along(data$subjects), data$subject)]
  agreement <- mean_over(1:5, function(seed) {
    half <- (withr::with_seed(seed, rank(first, ties.method = "random")) %% 2)[data$subject]
    sorted <- lapply(0:1, function(h) {
      tests <- changes(data[half == h, ])
      # Both methods sort the variables that the whole study finds.
      tests$tests$p_adjusted <- ifelse(tests$tests$variable %in% members$variable, 1e-3, 1)
      own <- suppressMessages(find_waves(tests, k = k))$members
      own <- own$wave[match(members$variable, own$variable)]
      fuzzy <- withr::with_seed(seed, fuzzy_clusters(data[half == h, ], members$variable, k))
      cbind(waves = replace(own, is.na(own), "none"), fuzzy)
    })
    vapply(c(waves = 1, "fuzzy c-means" = 2), FUN.VALUE = 1, function(j) {
      adjusted_rand(sorted[[1]][, j], sorted[[2]][, j])
    })
  })
  data.frame(study = name, variables = nrow(members), k, agreement, check.names = FALSE)
}, 2)

heading("huang: per cent of factors that a random set of similarly expressed genes names")
for (name in at_hand("huang")) {
  data <- read_real_study(name)
  fit <- robust_fit(data, "auto")
  by_level <- colnames(data$values)[order(colMeans(data$values))]
  show_rows(c("rank", "overlap"), function(method) {
    data.frame(method, named = 100 * c(mean_over(1:10, function(seed) {
      sets <- withr::with_seed(seed, lapply(setNames(nm = 1:200), function(k) {
        sample(by_level[sample(length(by_level) - 400, 1) + 1:400], sample(15:100, 1))
      }))
      table <- suppressMessages(test_enrichment(fit, sets, method = method))
      mean(tapply(table$p_adjusted < 0.05, table$factor, any, na.rm = TRUE))
    })))
  }, 2)
}
