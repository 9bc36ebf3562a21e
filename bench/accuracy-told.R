# Findings made from a few subjects of a real study, against what the other subjects show; and the
# reports of studies drawn at random.
source("bench/null-studies.R")

quiet <- function(code) suppressMessages(suppressWarnings(code, "bayesSYNC_warning"))

# A row per finding, with its size as `told`, in those subjects' `own` estimates, and in the
# `others`.
told_and_found <- function(seed, data, label, n) {
  formula <- reformulate(paste(label, "* time"))
  group <- data$annotations[[label]] %||% rep(1, length(data$subjects))
  lots <- withr::with_seed(seed, runif(length(group)))
  few <- data$subject %in% head(
    order(ave(lots, group, FUN = function(x) rank(x) / length(x)), lots), n
  )
  fit <- robust_fit(data[few, ], Q = 6)
  claims <- sync_findings(fit, formula)
  size_in <- function(tests) {
    vapply(seq_len(nrow(claims)), FUN.VALUE = 1, function(k) {
      claim <- claims[k, ]
      rows <- tryCatch(
        effect_contrasts(tests, claim$time, if (!is.na(claim$baseline)) claim$baseline),
        bayesSYNC_error_time = function(error) NULL
      )
      named <- bayesSYNC:::full_names(rows) %in% claim$variables[[1]]
      mean(as.double(rows$estimate[rows$contrast == claim$contrast & named]))
    })
  }
  data.frame(
    told = claims$estimate, bound = is.infinite(claims$upr - claims$lwr),
    own = size_in(test_variables(fit, formula)),
    others = size_in(test_variables(robust_fit(data[!few, ], Q = 2), formula))
  )
}

heading("Findings from a few subjects: the slope of the other subjects' sizes on theirs")
told_studies <- list(
  huang = list("group", 10), "pillon, counts" = list("group", 10), gisby = list("fatal", 20),
  tomkovich = list("source", 18), farmm = list("diet", 12), lundell = list("diet", 6),
  cmipb2021 = list("infancy_vac", 12), yan = list("outcome", 30), radboud = list("condition", 30),
  zohar = list("group", 40), demichev = list("severity", 30)
)
show_rows(at_hand(names(told_studies)), digits = 2, function(name) {
  data <- by_subject(quiet(small_study(name, 1500)))
  x <- do.call(rbind, in_parallel(1:8, function(seed) {
    quiet(told_and_found(seed, data, told_studies[[name]][[1]], told_studies[[name]][[2]]))
  }))
  x <- stats::na.omit(x)
  slope <- function(size) sum((size * x$others)[!x$bound]) / sum(size[!x$bound]^2)
  data.frame(
    study = name, subjects = told_studies[[name]][[2]], findings = nrow(x),
    "right sign" = sum(x$told * x$others > 0), "at least" = sum(x$bound), "as told" = slope(x$told),
    unshrunken = slope(x$own), check.names = FALSE
  )
})

heading("Reports of drawn studies")
n_reports <- as.integer(Sys.getenv("BAYESSYNC_RUNS", 80))
reports <- do.call(rbind, in_parallel(2000 + seq_len(n_reports), function(seed) {
  study <- drawn_study(seed)
  peer <- lapply(
    suppressMessages(suppressWarnings(textbook_analysis(study)))$p_values, p.adjust, "BH"
  )
  fit <- quiet(drawn_fit(study))
  effects <- if (study$traits$timing == "phases") ~arm else ~ arm * time
  file <- withr::local_tempfile(fileext = ".html")
  written <- try(
    quiet(sync_report(fit, file, effects = effects, diagnosis = diagnose_factors(fit, 1)))
  )
  failed <- inherits(written, "try-error")
  said <- !failed && any(grepl("#finding=1", readLines(file), fixed = TRUE))
  found <- sum(Reduce(`|`, lapply(peer, `<`, 0.05)), na.rm = TRUE)
  c(
    studies = 1, failed = failed, "peer finds 20" = found >= 20,
    "of those, silent" = found >= 20 && !said
  )
}))
show_table(as.data.frame(t(colSums(reports))))
