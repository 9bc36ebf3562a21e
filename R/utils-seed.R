# Evaluates `code` under `seed`, and leaves the caller's random stream as it was.
# With no seed, `code` draws from that stream.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  check_count(seed, "seed", least = -.Machine$integer.max)
  global <- globalenv()
  before <- global$.Random.seed
  kinds <- RNGkind()
  on.exit({
    if (is.null(before)) {
      suppressWarnings(do.call(RNGkind, as.list(kinds)))
      rm(".Random.seed", envir = global)
    } else {
      global$.Random.seed <- before
    }
  })
  # Parallel workers may run another generator.
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  code
}

draw_seed <- function() sample.int(.Machine$integer.max, 1)
