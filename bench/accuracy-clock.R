# estimate_time() on held-out subjects, beside glmnet.

# Counts become logs of their shares, and a missing cell the variable's mean.
glmnet_inputs <- function(data) {
  x <- data$values
  if (any(bayesSYNC:::holds_counts(data))) x <- log((x + 0.5) / rowSums(x + 0.5))
  bayesSYNC:::zero_unknown(scale(x))
}

heading("The time of held-out subjects' samples: root mean squared error")
studies <- c("lundell", "tomkovich", "gisby", "huang", "farmm", "digiulio")
show_rows(at_hand(studies), digits = 3, function(name) {
  data <- read_real_study(name)
  x <- glmnet_inputs(data)
  unit <- bayesSYNC:::cluster_codes(data)
  fold <- withr::with_seed(2, sample(max(unit)) %% 5)[unit][data$subject]
  held_out <- do.call(rbind, in_parallel(0:4, function(k) {
    train <- fold != k
    fit <- quiet_about_data(robust_fit(data[train, ], "auto"))
    ours <- quiet_about_data(estimate_time(fit, data[!train, ]))
    inner <- match(unit[data$subject][train], unique(unit[data$subject][train])) %% 5 + 1
    peers <- sapply(c(net = 0.5, ridge = 0), function(alpha) {
      model <- glmnet::cv.glmnet(x[train, ], data$time[train], alpha = alpha, foldid = inner)
      predict(model, x[!train, ], s = "lambda.min")
    })
    data.frame(ours, peers)
  }))
  error <- sqrt(colMeans((held_out[c("estimate", "net", "ridge")] - held_out$time)^2))
  data.frame(
    study = name, "sd of time" = sd(data$time), bayesSYNC = error[1], "elastic net" = error[2],
    ridge = error[3], ratio = error[1] / min(error[-1]),
    "coverage, %" = with(held_out, 100 * mean(lwr <= time & time <= upr)),
    "width / range" = with(held_out, mean(upr - lwr)) / diff(range(data$time)), check.names = FALSE
  )
})

heading("Seconds for 1,000 new samples")
show_rows(at_hand(c("huang", "gisby", "pillon")), digits = 2, function(name) {
  data <- read_real_study(name)
  fit <- quiet_about_data(robust_fit(data, "auto"))
  rows <- rep_len(seq_len(nrow(data)), 1000)
  new <- sync_data(`rownames<-`(data$values[rows, ], NULL), rep(1:500, each = 2), data$time[rows])
  gappy <- with_gaps(new)
  data.frame(
    study = name, whole = seconds(quiet_about_data(estimate_time(fit, new))),
    "10% missing" = seconds(quiet_about_data(estimate_time(fit, gappy))), check.names = FALSE
  )
})
