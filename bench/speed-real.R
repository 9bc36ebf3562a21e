# Real studies on one thread, beside the release in out/released.

real <- function(name) call("read_real_study", name)

# What a `study` takes now and in the release: the seconds, and any fit's factors and peak memory.
beside_release <- function(name, rounds, study, code, before = NULL) {
  runs <- in_turns(rounds, list(job(study, code, before), job(study, code, before, "out/released")))
  data.frame(
    study = name, seconds = runs$seconds[1], released = runs$seconds[2],
    ratio = runs$seconds[1] / runs$seconds[2], factors = paste(runs$factors, collapse = " / "),
    "peak / data" = paste(round(runs$peak, 1), collapse = " / "), check.names = FALSE
  )
}

auto <- quote(bayesSYNC(data, Q = "auto", verbose = FALSE))

# The label that each study's report tests.
labels <- c(
  huang = "group", gisby = "fatal", demichev = "severity", zohar = "group",
  "pillon, counts" = "group", fission = "strain"
)

whole_analysis <- function(label, with_sets = FALSE) {
  sets <- if (with_sets && has_studies()) study_path("studies", "blood-modules.gmt.gz")
  bquote({
    data <- sync_data(
      data$values, data$subjects[data$subject], data$time,
      family = if (identical(data$family, "counts")) "counts" else "gaussian",
      annotations = data.frame(subject = data$subjects, data$annotations)
    )
    sync_report(.(auto), tempfile(), effects = ~ .(as.name(label)) * time, sets = .(sets))
  })
}

# What users run now: rotated components, limma with a correlation within subjects, and fuzzy
# c-means of the discoveries' courses.
usual_analysis <- function(label) {
  bquote({
    y <- t(data$values)
    group <- factor(data$annotations[[.(label)]][data$subject])
    curve <- splines::ns(data$time, min(length(unique(data$time)) - 1, 4))
    design <- stats::model.matrix(~ group * curve)
    if (identical(data$family, "counts")) y <- limma::voom(y, design)$E
    axes <- irlba::irlba(scale(t(y)), 30)
    varimax(axes$v %*% diag(axes$d), normalize = FALSE)
    rho <- limma::duplicateCorrelation(y, design, block = data$subject)$consensus
    model <- limma::eBayes(limma::lmFit(y, design, block = data$subject, correlation = rho))
    found <- limma::topTable(model, grep("curve", colnames(design)), Inf, p.value = 0.05)
    courses <- rowsum(t(y[rownames(found), ]), data$time) / c(table(data$time))
    e1071::cmeans(t(scale(courses)), 6, m = 1.5)
  })
}

heading("From sync_data() to the report, with its diagnosis and any sets")
show_rows(at_hand(names(labels)), digits = 2, function(name) {
  code <- whole_analysis(labels[[name]], name %in% names(transcriptomes))
  beside_release(name, 1, real(name), code)[1:4]
})
show_rows(c(15, 300), digits = 2, function(p) {
  study <- call("simulate_cohort", N = 5000, p = p, visits = c(3, 3), seed = 1)
  beside_release(paste("5,000 subjects,", p, "variables"), 1, study, whole_analysis("group"))[1:4]
})

heading("The same on two cores, and irlba with varimax, limma and fuzzy c-means on one")
show_rows(at_hand(c("huang", "pillon, counts")), digits = 2, function(name) {
  code <- whole_analysis(labels[[name]], TRUE)
  runs <- in_turns(1, list(
    job(real(name), code), job(real(name), code, quote(Sys.setenv(OMP_NUM_THREADS = 2))),
    job(real(name), usual_analysis(labels[[name]]))
  ))
  data.frame(study = name, t(stats::setNames(runs$seconds, c("one", "two", "usual"))))
})

heading("Q = \"auto\"; factors and memory are now / in the release")
studies <- sapply(
  at_hand(c(names(transcriptomes), "radboud", "hmp2", "yan")), real, simplify = FALSE
)
for (N in c(3000, 10000)) {
  studies[[paste(N, "subjects")]] <- call("simulate_cohort", N = N, p = 30, seed = 1)
}
studies[["60 clusters of 3"]] <- quote({
  cohort <- simulate_cohort(N = 180, p = 1000, seed = 1)$data
  cage <- (cohort$subject - 1) %/% 3
  values <- cohort$values + withr::with_seed(1, matrix(rnorm(60000, sd = 0.7), 60))[cage + 1, ]
  table <- data.frame(id = cohort$subject, day = cohort$time, cage, values)
  sync_data(table, "id", "day", cluster = "cage")
})
show_rows(names(studies), digits = 2, function(name) {
  beside_release(name, if (name %in% names(transcriptomes)) 2 else 1, studies[[name]], auto)
})

saved <- function(name) {
  path <- tempfile()
  saveRDS(read_real_study(name), path, compress = FALSE)
  call("readRDS", path)
}

heading("Q = 30: the gain from a second core, by threads and by two separate fits")
show_rows(at_hand(c("huang", "gisby")), digits = 2, function(name) {
  data.frame(study = name, core_gains(3, saved(name), 30))
})

heading("Q = 30, while another program holds a core: two threads' time over one's")
busy <- parallel::mcparallel(repeat NULL)
show_rows(at_hand(c("huang", "gisby")), digits = 2, function(name) {
  study <- saved(name)
  times <- in_turns(5, list(fit_job(study, 30), fit_job(study, 30, n_cpus = 2)))$seconds
  data.frame(study = name, ratio = times[2] / times[1])
})
invisible(tools::pskill(busy$pid))
