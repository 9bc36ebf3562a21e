# Studies drawn at random, beside the textbook analysis of each.

scored_study <- function(seed) {
  study <- drawn_study(seed)
  textbook <- suppressMessages(suppressWarnings(textbook_analysis(study)))
  package <- suppressMessages(suppressWarnings(package_analysis(study), "bayesSYNC_warning"))
  data.frame(
    study$traits, peer = textbook$method, t(analysis_scores(package, study)),
    peer = t(analysis_scores(textbook, study))
  )
}

# A study is `lost` if the package finds under 70% of what its peer has earned, less three.
summarise_studies <- function(x, name) {
  data.frame(
    name, studies = nrow(x), lost = sum(x$true < 0.7 * x$peer.earned - 3),
    FDR = 100 * mean(x$false), `peer's FDR` = 100 * mean(x$peer.false),
    `power ratio` = sum(x$true) / sum(x$peer.earned),
    coverage = 100 * mean(x$covered, na.rm = TRUE), check.names = FALSE
  )
}

heading("Drawn studies: FDR and coverage in per cent, and true discoveries over the peer's")
n_studies <- as.integer(Sys.getenv("BAYESSYNC_RUNS", 160))
drawn <- do.call(rbind, in_parallel(1000 + seq_len(n_studies), scored_study))
show_table(summarise_studies(drawn, "all"))
for (trait in c("timing", "assay", "exit", "extra", "peer")) {
  cat("\n")
  show_rows(unique(drawn[[trait]]), function(own) {
    summarise_studies(drawn[drawn[[trait]] == own, ], paste0(trait, ": ", own))
  })
}
