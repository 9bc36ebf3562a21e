# Subjects of a fit, scored again as if they were new.

heading("Up to 40 subjects of each study, each scored alone")
studies <- c(
  "huang", "gisby", "pillon, counts", "radboud", "cmipb2021", "digiulio", "tomkovich", "lundell",
  "motrpac", "farmm", "yan"
)
show_rows(at_hand(studies), digits = 2, function(name) {
  data <- read_real_study(name)
  fitting <- seconds(fit <- quiet_about_data(robust_fit(data, "auto")))
  own <- factor_values(fit)
  spread <- tapply(own$value, own$factor, sd)
  subjects <- bayesSYNC:::spaced_out(length(data$subjects), 40)
  runs <- vapply(subjects, FUN.VALUE = c(0, 0, 0), function(i) {
    alone <- quiet_about_data(data[data$subject == i, ])
    n_warnings <- 0
    time <- seconds(values <- withCallingHandlers(
      suppressMessages(factor_values(fit, newdata = alone)),
      warning = function(w) n_warnings <<- n_warnings + 1
    ))
    errors <- values$value - own$value[own$subject == data$subjects[i]]
    c(time / fitting, sqrt(mean((errors / spread[values$factor])^2)), n_warnings)
  })
  data.frame(
    study = name, "time / fit's" = median(runs[1, ]), longest = max(runs[1, ]),
    error = median(runs[2, ]), largest = max(runs[2, ]), warnings = sum(runs[3, ]),
    check.names = FALSE
  )
})
