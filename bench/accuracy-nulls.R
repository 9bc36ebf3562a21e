# How often the tests find something in real data where there is nothing to find.
source("bench/null-studies.R")

n_runs <- as.integer(Sys.getenv("BAYESSYNC_RUNS", 140))

# Sets of variables that move together, which are the hardest to judge, and random ones.
null_sets <- function(fit) {
  leading <- lapply(kept_factors(fit), function(q) names(head(rank_loadings(fit, q), 15)))
  random <- replicate(20, sample(colnames(fit$data), 15), simplify = FALSE)
  sets <- c(leading, random)
  stats::setNames(sets, paste0("set", seq_along(sets)))
}

# Whether each kind of result has a discovery about the sham label, or else about time.
any_found <- function(fit, formula) {
  of_time <- !"sham" %in% all.vars(formula)
  found <- function(table, rows = TRUE) any(table$p_adjusted[rows] < 0.05, na.rm = TRUE)
  by_term <- function(table) {
    level <- if (of_time) NA else found(table, table$term == "sham")
    c(level = level, change = found(table, table$term == if (of_time) "time" else "sham:time"))
  }
  times <- stats::quantile(fit$data$time, c(0, 0.8), type = 1, names = FALSE)
  tests <- test_variables(fit, formula)
  changes <- effect_contrasts(tests, times[2], times[1])
  changes <- changes[(changes$contrast == "average") == of_time, ]
  sets <- null_sets(fit)
  c(
    variables = by_term(tests$tests),
    factors = by_term(factor_effects(fit, formula, time = times[1])$tests),
    contrasts = found(changes),
    associations = if (of_time) NA else found(test_association(fit, "sham")),
    sets = by_term(test_enrichment(tests, sets)),
    sets.contrasts = found(test_enrichment(changes, sets, tests = tests))
  )
}

# `run` takes one of the `studies`, in turn.
null_row <- function(kind, studies, run) {
  results <- in_parallel(seq_len(n_runs), function(seed) {
    study <- studies[[seed %% length(studies) + 1]]
    withr::local_seed(seed)
    quiet_about_data(suppressWarnings(run(study), "bayesSYNC_warning_depth"))
  })
  data.frame(kind, t(round(100 * colMeans(do.call(rbind, results)), 1)))
}

sham_row <- function(kind, fits, label) {
  null_row(kind, fits, function(fit) any_found(with_sham(fit, label(fit$data)), ~ sham * time))
}

# Each subject's samples, dealt anew to their own visits.
shuffled <- function(data) {
  order <- stats::ave(seq_len(nrow(data)), data$subject, FUN = function(k) k[sample(length(k))])
  data$time <- data$time[order]
  data
}

thinned <- function(data) {
  data <- shuffled(data)
  kept <- ifelse(data$time > stats::median(data$time), 0.2, 1)
  counts <- replace(data$values, TRUE, stats::rbinom(length(data$values), data$values, kept))
  sync_data(counts, data$subjects[data$subject], data$time, family = "counts")
}

# Within each person, the two diets get the sham labels in a random order.
crossed_over <- function(fit) {
  data <- fit$data
  swapped <- sample(c(TRUE, FALSE), length(data$subjects), TRUE)[data$subject]
  diet <- data$visit_annotations$diet
  fit$data$visit_annotations$sham <- ifelse(xor(diet == diet[1], swapped), "a", "b")
  fit
}

heading(paste("Runs with any discovery at an FDR of 5%, in per cent of", n_runs))
if (has_studies()) {
  names <- c("huang", "gisby", "pillon, counts", "tomkovich", "saliva", "cmipb2021", "digiulio")
  studies <- sapply(c(at_hand(names), "radboud", "lundell"), small_study, simplify = FALSE)
  fits <- in_parallel(lapply(studies[intersect(names, names(studies))], by_subject), small_fit)
  refitted <- function(data) any_found(small_fit(data, Q = 4), ~time)
  rows <- list(
    function() sham_row("balanced", fits, sham_groups),
    function() sham_row("4 against the rest", fits, function(data) sham_groups(data, 4)),
    function() sham_row("skewed number", fits, function(data) stats::rlnorm(length(data$subjects))),
    function() sham_row("by cage", list(small_fit(studies$tomkovich)), sham_groups),
    function() {
      null_row("cross-over", list(small_fit(studies$lundell)), function(fit) {
        any_found(crossed_over(fit), ~ sham * time)
      })
    },
    function() {
      followed <- list(studies$radboud, studies$gisby[, 1:200], studies$digiulio)
      null_row("shuffled visits", followed, function(data) refitted(shuffled(data)))
    },
    function() {
      counts <- list(studies$saliva, studies$tomkovich, studies$`pillon, counts`[, 1:300])
      null_row("later visits thinned", counts, function(data) refitted(thinned(data)))
    }
  )
  show_rows(rows, function(row) row())
} else {
  say_skipped()
}
