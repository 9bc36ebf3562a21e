# What each heuristic gains, on the kind of study that it is meant for.
source("tests/testthat/helper-heuristics.R")

heading("Means over 20 data sets")
show_rows(names(heuristic_scores), function(name) {
  scores <- mean_over(101:120, score_heuristic, name = name)
  data.frame(heuristic = name, score = heuristic_scores[[name]][[1]], scores)
})
