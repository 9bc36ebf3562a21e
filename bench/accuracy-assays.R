# Tables that are given with no `family`: depth, loading, detection, fractions and yes/no.

assay_cases <- list(
  "RNA, nothing changes" = list(as_rna),
  "RNA, 20% double" = list(as_rna, 0.2, log(2)),
  "RNA, 30% rise by a quarter" = list(as_rna, 0.3, log(1.25)),
  "RNA, 70% fall" = list(as_rna, 0.7, -1.4, 0.6),
  "taxa, later visits thinned" = list(as_taxa(0.1)),
  "taxa, 10% triple" = list(as_taxa(), 0.1, log(3)),
  "taxa, 35% double" = list(as_taxa(), 0.35, log(2)),
  "taxa, 70% fall" = list(as_taxa(), 0.7, -1.4, 0.6),
  "intensities, later visits loaded" = list(as_spectra(loaded = 0.6)),
  "the same, and 20% double" = list(as_spectra(loaded = 0.6), 0.2, 1),
  "the same, with a limit" = list(as_spectra(20.5, loaded = 0.6), 0.2, 1),
  "a limit, nothing changes" = list(as_spectra(20.5)),
  "a limit that is higher later" = list(as_spectra(20, raised = 1)),
  "a limit, 10% switched off" = list(as_spectra(20), 0.1, -8),
  "a very soft limit, 10% halve" = list(as_spectra(20, 2), 0.1, -1),
  "fractions, nothing changes" = list(as_betas),
  "fractions, 10% rise" = list(as_betas, 0.1, 0.4),
  "yes/no, nothing changes" = list(as_answers, N = 60, p = 60),
  "yes/no, 20% rise" = list(as_answers, 0.2, 0.5, N = 60, p = 60)
)

heading("With no `family`: the FDR, the power, the change of steady features, sizes over the truth")
n_runs <- as.integer(Sys.getenv("BAYESSYNC_RUNS", 40))
chosen <- grep(Sys.getenv("BAYESSYNC_CASES"), names(assay_cases), value = TRUE)
show_rows(chosen, digits = 2, function(name) {
  data.frame(name, mean_over(seq_len(n_runs), function(seed) {
    quiet_about_data(assay_scores(do.call(assay_study, c(seed, assay_cases[[name]]))))
  }))
})
