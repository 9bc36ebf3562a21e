# Findings that are known, in studies with cages, drop-out, a cross-over and single visits.

# Some variables' changes since a baseline.
known_changes <- function(name, formula, variables, time, baseline, by = NULL) {
  fit <- quiet_about_data(robust_fit(read_real_study(name), Q = "auto"))
  table <- effect_contrasts(test_variables(fit, formula), time, baseline, by)
  group <- table[["group"]] %||% rep("all", nrow(table))
  changed <- (table$p_adjusted < 0.05) %in% TRUE
  n_changed <- stats::ave(1 * changed, group, table$time, FUN = sum)
  table <- data.frame(
    study = name, group, table[c("variable", "time", "estimate", "se", "p_adjusted")], n_changed
  )
  table[table$variable %in% variables, ]
}

heading("Changes since the first visit, and the number of variables that change")
if (has_studies()) {
  show_rows(list(
    list("tomkovich", ~time, "Peptostreptococcaceae_20", 0:1, -1),
    list("radboud", ~time, "HGF", 14, 0),
    list("lundell", ~ diet * time, c("ARNTL", "PER1", "NR1D1"), 13, 1, "diet"),
    list("motrpac", ~ sex * time, "Lep", 8, 0, "sex")
  ), function(case) do.call(known_changes, case), digits = 2)
} else {
  say_skipped()
}
