# Evaluates `code` under `seed`, and leaves the caller's random stream as it was.
# With no seed, `code` draws from that stream.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  check_count(seed, "seed", least = -.Machine$integer.max)
  # Parallel workers may run another generator.
  withr::with_seed(
    seed, code,
    .rng_kind = "Mersenne-Twister", .rng_normal_kind = "Inversion", .rng_sample_kind = "Rejection"
  )
}

draw_seed <- function() sample.int(.Machine$integer.max, 1)
