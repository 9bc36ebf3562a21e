# Five studies with several assays, counts or limits, with Q = 10.

if (has_studies()) {
  heading("radboud: error of values hidden under a limit, in standard deviations")
  show_table(data.frame(error = hidden_value_error()))
  for (name in c("radboud", "cmipb2021", "gingivitis", "digiulio", "hmp2")) {
    heading(name)
    data <- read_real_study(name)
    time <- seconds(fit <- robust_fit(data, Q = 10, adjust = if (name == "radboud") ~batch))
    print(fit)
    cat(round(time), "seconds\n")
    if (name == "digiulio") {
      values <- fit$posterior$visit_value[, kept_factors(fit)]
      logs <- log(cbind(data$depth, rowSums(data$values))[data$used, ])
      largest <- apply(abs(cor(values, logs)), 2, max)
      cat("Largest correlation with log depth, and with log reads:", largest, "\n")
    }
    show_table(head(test_association(fit)[c("annotation", "factor", "r_squared", "p_adjusted")], 8))
  }
} else {
  say_skipped()
}
