effect_shapes <- list(
  arc = function(t) sin(t / 4), ramp = function(t) t / 8, peak = function(t) exp(-(t - 2)^2)
)

# A trial of two unequal arms, in which the treated drop out sooner. Each variable has a level and
# a drift of its own size, a quarter load on one of two factors, and a third rise in everyone. In
# the first tenth, which are `affected`, the treated rise by about `size` more. With `uneven`, the
# treated have slopes of their own, of that size, in a fifth. The benchmarks use these too.
trial_study <- function(seed, N = 30, p = 500, size = 1.5, family = "gaussian", irregular = FALSE,
                        missing = 0, shape = "arc", uneven = 0) {
  withr::local_seed(seed)
  sheet <- expand.grid(time = c(0, 1, 2, 4, 6, 8), subject = seq_len(N))
  sheet$arm <- ifelse(sheet$subject <= 0.4 * N, "treated", "control")
  leaves <- runif(N) < ifelse(seq_len(N) <= 0.4 * N, 0.3, 0.1) & seq_len(N) > 3
  sheet <- sheet[sheet$time <= ifelse(leaves, sample(c(2, 4, 6), N, TRUE), 8)[sheet$subject], ]
  n <- nrow(sheet)
  if (irregular) sheet$time <- pmax(sheet$time + runif(n, -0.4, 0.4), 0)
  same <- outer(sheet$subject, sheet$subject, `==`)
  root <- t(chol(same * exp(-abs(outer(sheet$time, sheet$time, `-`)) / 4)))
  wander <- function(k) root %*% matrix(rnorm(n * k), n)
  sizes <- function(x) x * rep(runif(p, 0, 1.3), each = n)
  affected <- seq_len(p) <= p / 10
  loadings <- outer(seq_len(p) %% 8, 0:1, `==`) * rnorm(2 * p, 0.6, 0.2)
  values <- sizes(matrix(rnorm(N * p), N)[sheet$subject, ]) + sizes(wander(p)) +
    tcrossprod(wander(2), loadings) + rnorm(n * p, sd = 0.6) +
    outer(sheet$time == 1, seq_len(p) %% 3 == 0) +
    outer(
      (sheet$arm == "treated") * effect_shapes[[shape]](sheet$time),
      size * affected * runif(p, 0.5, 1.5)
    )
  if (uneven > 0) {
    slopes <- matrix(rnorm(N * p, sd = uneven) * rep(runif(p) < 0.2, each = N), N)
    values <- values + (sheet$arm == "treated") * sheet$time / 8 * slopes[sheet$subject, ]
  }
  values <- values * rep(exp(rnorm(p, -0.7, 0.3)), each = n)
  depth <- if (family == "counts") {
    exp(rnorm(n, sd = 0.4) + 0.7 * (sheet$arm == "treated" & sheet$time > 3))
  }
  if (family == "counts") {
    values[] <- rpois(n * p, depth * exp(values + rep(rnorm(p, 2.5, 1.5), each = n)))
  }
  values[runif(n * p) < missing] <- NA
  colnames(values) <- paste0("G", seq_len(p))
  data <- sync_data(
    values, sheet$subject, sheet$time, family = if (family == "counts") family else "gaussian",
    depth = depth, lower_limit = if (family == "limits") -0.3
  )
  list(data = add_annotations(data, sheet), sheet = sheet, affected = affected, depth = depth)
}

# The p-values of a term, in the order of the variables.
term_p_values <- function(tests, term = "arm:time") {
  table <- tests$tests[tests$tests$term == term, ]
  table$p_value[match(tests$variables$variable, table$variable)]
}

discoveries <- function(p_value, affected) {
  found <- p.adjust(p_value, "BH") < 0.05 & !is.na(p_value)
  c(
    level = mean(p_value[!affected] < 0.05, na.rm = TRUE),
    FDR = sum(found & !affected) / max(sum(found), 1), power = mean(found[affected])
  )
}

# The `data` with the values of `n` pairs of samples swapped, and the `rows` of those. Each pair
# is of two subjects with three visits or more, at the nearest times.
with_swaps <- function(data, n, seed) {
  withr::local_seed(seed)
  whole <- data$used & rowMeans(is.na(data$values)) < 0.5
  subjects <- matrix(sample(which(tabulate(data$subject[whole]) >= 3), 2 * n), 2)
  rows <- apply(subjects, 2, function(pair) {
    first <- sample(which(whole & data$subject == pair[1]), 1)
    others <- which(whole & data$subject == pair[2])
    c(first, others[which.min(abs(data$time[others] - data$time[first]))])
  })
  list(data = exchanged(data, rows[1, ], rows[2, ]), rows = c(rows))
}
