# Q = "auto" beside peers that are given as many factors: time, and the factors that replicate.

# Each gives loadings in units of a variable's sd. The peers get scaled values less a mean curve,
# so that time takes none of their factors.
centred_values <- function(data) {
  time <- data$time[data$used]
  basis <- cbind(1, splines::ns(time, min(length(unique(time)) - 1, 5)))
  scale(qr.resid(qr(basis), data$values[data$used, ]))
}

methods <- list(
  bayesSYNC = loadings_found,
  "irlba and varimax" = function(data, Q) {
    axes <- irlba::irlba(centred_values(data), Q)
    unclass(varimax(axes$v %*% diag(axes$d), normalize = FALSE)$loadings)
  },
  flashier = function(data, Q) {
    flashier::flash(centred_values(data), var_type = 2, greedy_Kmax = Q, verbose = 0)$F_pm
  }
)
if (!nzchar(system.file(package = "flashier"))) {
  cat("Skipped, as it is not installed: flashier\n")
  methods$flashier <- NULL
}

heading("Seconds on one core, and the factors that replicate between halves of the subjects")
show_rows(at_hand(c("huang", "gisby")), digits = 2, function(name) {
  data <- read_real_study(name)
  Q <- ncol(methods$bayesSYNC(data, "auto"))
  do.call(rbind, lapply(names(methods), function(method) {
    set.seed(1)
    time <- seconds(methods[[method]](data, if (method == "bayesSYNC") "auto" else Q))
    data.frame(
      study = name, method, factors = Q, seconds = time,
      replicate = n_replicating(data, methods[[method]], Q)
    )
  }))
})
