# Studies of one design, measured by different assays. The benchmarks use these too.

# A `share` of the features move by about `effect`, in logs, after the second of four visits; by
# amounts that `vary` that much. The `assay` turns the logs and the `later` visits into a table.
assay_study <- function(seed, assay, share = 0, effect = 0, vary = 0, N = 24, p = 300) {
  withr::local_seed(seed)
  id <- rep(seq_len(N), each = 4)
  later <- rep(1:4, N) > 2
  draws <- function(n) matrix(rnorm(n * p), n)
  truth <- (seq_len(p) <= share * p) * effect * runif(p, 1 - vary, 1 + vary)
  process <- outer(rnorm(N)[id] + rnorm(4 * N), rnorm(p, 0, 0.2) * (runif(p) < 0.2))
  spread <- rep(exp(rnorm(p, 0, 0.3)), each = 4 * N)
  logs <- (0.4 * draws(N)[id, ] + 0.25 * draws(4 * N)) * spread + process + outer(later, truth)
  x <- assay(logs, later, id)
  colnames(x) <- paste0("G", seq_len(p))
  list(x = x, id = id, day = rep(1:4, N), truth = truth)
}

at_levels <- function(logs, mean, sd) logs + rep(rnorm(ncol(logs), mean, sd), each = nrow(logs))

sequenced <- function(rates, reads) {
  replace(rates, TRUE, rpois(length(rates), reads * proportions(rates, 1)))
}

as_rna <- function(logs, later, id) {
  sequenced(exp(at_levels(logs, 0, 1.3)), 400 * ncol(logs) * exp(rnorm(nrow(logs), 0, 0.3)))
}

# Each subject carries some of the taxa. Later samples may be `thinned`.
as_taxa <- function(thinned = 1) {
  function(logs, later, id) {
    carried <- matrix(runif(max(id) * ncol(logs)), max(id)) <
      rep(runif(ncol(logs), 0.2, 1), each = max(id))
    rates <- exp(at_levels(logs, 0, 1.8) + rnorm(length(logs), 0, 0.8)) * carried[id, ]
    sequenced(rates, 2e4 * exp(rnorm(nrow(logs), 0, 0.3)) * ifelse(later, thinned, 1))
  }
}

# Raw intensities, which a soft `limit` may hide. Later samples are `loaded` more, in log2, and may
# be run at a limit that is `raised`.
as_spectra <- function(limit = -Inf, limit_sd = 0.7, loaded = 0, raised = 0) {
  function(logs, later, id) {
    logs <- at_levels(logs, 22, 2) + rnorm(nrow(logs), loaded * later, 0.25)
    2^logs * (logs + rnorm(length(logs), 0, limit_sd) > limit + raised * later)
  }
}

as_betas <- function(logs, later, id) plogis(at_levels(logs, 0, 2))

as_answers <- function(logs, later, id) {
  1 * (at_levels(2 * logs, -0.3, 0.6) + rnorm(length(logs), 0, 0.7) > 0)
}

read_assay <- function(study, ...) suppressMessages(sync_data(study$x, study$id, study$day, ...))

# The share of the discoveries that is `false`, the `power`, the mean change of the `steady`
# features, and whether changes are in `shares`.
assay_scores <- function(study, data = read_assay(study)) {
  tests <- suppressMessages(test_variables(bayesSYNC(data, Q = 3, verbose = FALSE), ~time))
  own <- function(table) table[match(colnames(study$x), table$variable), ]
  found <- own(tests$tests)$p_adjusted < 0.05
  change <- own(suppressMessages(effect_contrasts(tests, 4, 1)))$estimate
  steady <- study$truth == 0
  c(
    false = sum(found[steady], na.rm = TRUE) / max(sum(found, na.rm = TRUE), 1),
    power = mean(found[!steady] %in% TRUE), steady = median(change[steady], na.rm = TRUE),
    slope = median((change / study$truth)[!steady], na.rm = TRUE),
    shares = any(tests$responses$link$shares)
  )
}
