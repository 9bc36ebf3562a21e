# Tables of shares, as shotgun pipelines write them. The benchmarks use these too.

# Taxa differ widely in abundance, and subjects have levels of their own. Each factor moves a
# `share` of the taxa. The `zeros` come from a `cutoff` on the shares, or from sequencing to uneven
# `reads`. A tenth of the taxa `rise` by that much at the last visit.
microbiome_study <- function(seed, n_factors = 2, how = c("cutoff", "reads"), zeros = 0.8, N = 40,
                             p = 300, share = 0.3, rise = 0) {
  withr::local_seed(seed)
  subject <- rep(seq_len(N), each = 6)
  time <- rep(0:5, N)
  n <- length(time)
  draws <- function(rows, columns, sd = 1) matrix(rnorm(rows * columns, sd = sd), rows)
  factors <- draws(N, n_factors, 0.7)[subject, , drop = FALSE] +
    draws(N, n_factors, 0.7)[subject, , drop = FALSE] * cos(time / 2) + draws(n, n_factors, 0.3)
  loadings <- matrix(rnorm(n_factors * p, sd = 1.5), n_factors, p) * (runif(n_factors * p) < share)
  logs <- rep(rnorm(p, sd = 2), each = n) + factors %*% loadings + draws(N, p, 1.2)[subject, ] +
    draws(n, p, 0.8) + rise * outer(time == 5, seq_len(p) %% 10 == 0)
  shares <- proportions(exp(logs), 1)
  if (match.arg(how) == "cutoff") {
    shares[shares < quantile(shares, zeros)] <- 0
  } else {
    rates <- shares * exp(rnorm(n, sd = 0.6))
    depth <- uniroot(function(x) mean(exp(-rates * exp(x))) - zeros, c(0, 30))$root
    shares[] <- rpois(n * p, rates * exp(depth))
  }
  colnames(shares) <- paste0("taxon", seq_len(p))
  list(shares = proportions(shares, 1), subject = subject, time = time)
}

read_shares <- function(study, ...) {
  sync_data(study$shares, study$subject, study$time, family = "proportions", ...)
}
