# The report's account of what was done.

model_descriptions <- c(
  paper = "",
  extended = ", with a baseline per subject and variable, and visit noise on each factor",
  robust = paste(
    ", in a robust form: each factor has visit noise, each variable drifts on its own",
    "within a subject,",
    "the mean curves keep what all subjects share,",
    "outlying cells and failed samples are set aside, and a factor needs three variables"
  )
)

methods_text <- function(findings) {
  fit <- findings$fit
  a <- fit$arguments
  features <- robust_features(fit$data)
  depths <- unique(
    unlist(lapply(unique(view_of(fit$data)[holds_counts(fit$data)]), depth_text, data = fit$data))
  )
  measured <- c(
    views = "Each factor had an inclusion rate per assay. ",
    counts = paste0(
      if ("proportions" %in% view_families(fit$data)) {
        "Proportions were scaled to counts; with zeros, a typical sample's least was one read. "
      },
      "Counts were Poisson, with a latent Gaussian log rate and a depth per sample",
      if (length(depths) > 0) paste0(" (", paste(depths, collapse = "; "), ")"), ". "
    ),
    "detection limits" = "Values beyond a detection limit were censored. "
  )
  paste0(
    "We analysed ", describe_data(fit$data), " with bayesSYNC ", fit$package_version,
    ", an independent implementation of the Bayesian functional factor model of ",
    "Jaoua, Temko and Ruffieux ",
    "(2026, arXiv:2603.20844)", model_descriptions[[fit$model]], ". ",
    paste(measured[features], collapse = ""), scale_text(fit$data),
    if (!is.null(adjusted_terms(fit))) {
      paste0("Each variable was adjusted for ", adjusted_terms(fit), " within the fit. ")
    },
    if (!all(holds_counts(fit$data))) {
      paste0("Gaussian variables were ", if (!a$bool_scale) "not ", "scaled. ")
    },
    if (is.null(fit[["growth"]])) "The fit allowed Q = " else "The fit grew to Q = ", fit$Q,
    " factors of L = ",
    fit$L, " components on K = ", fit$K, " penalised splines. ", prior_text(fit),
    ". Variational Bayes ran from a ",
    a$init, " start, ",
    if (is.null(a$anneal)) {
      "without annealing"
    } else {
      paste("annealed from temperature", a$anneal[2], "in", a$anneal[3], "steps")
    },
    ", to tolerances of ", a$tol_abs, " (absolute) and ", a$tol_rel, " (relative)",
    if (fit$model == "robust") ", which set how steady the loadings had to be for it to stop", ". ",
    ending_text(fit),
    ". Factors were kept from an inclusion probability of ",
    findings$threshold,
    ", and variables selected from 0.5. ", checks_text(findings$diagnosis), tests_text(findings)
  )
}

scale_text <- function(data) {
  families <- view_families(data)
  loaded <- lengths(data[["depth_basis"]]) > 0 & !families %in% count_families
  sentences <- c(
    if ("intensities" %in% families) "Intensities were modelled as their log2. ",
    if (any(loaded)) "Each sample's loading was taken off its logs. ",
    if ("fractions" %in% families) "Fractions were modelled as their logits. ",
    if (any(holds_binary(data))) "Yes/no variables had a probit link. ",
    if (!is.null(data[["detection"]])) {
      "Gaps were values under a soft limit of detection, which was learnt from the data. "
    }
  )
  paste(sentences, collapse = "")
}

checks_text <- function(diagnosis) {
  if (NROW(diagnosis) == 0) {
    return(NULL)
  }
  if (all(is.na(diagnosis$replication))) {
    return("The subjects were too few to check that factors replicate. ")
  }
  n_splits <- attr(diagnosis, "n_splits")
  paste0(
    "A factor was said to replicate if its loadings agreed between halves of the subjects",
    if (!is.null(n_splits)) paste(" in", counted(n_splits, "random split")), ", at a cosine of ",
    attr(diagnosis, "min_replication") %||% 0.7, ", and it passed checks for artefacts. "
  )
}

adjustment_names <- c(
  BH = "Benjamini and Hochberg", fdr = "Benjamini and Hochberg", BY = "Benjamini and Yekutieli",
  holm = "Holm", hochberg = "Hochberg", hommel = "Hommel", bonferroni = "Bonferroni"
)

adjustment_text <- function(method) {
  if (method == "none") {
    return("not adjusted")
  }
  paste("adjusted by the method of", adjustment_names[[method]])
}

tests_text <- function(findings) {
  described <- vapply(findings$analyses, FUN.VALUE = "", function(analysis) {
    paste0(
      "The effects of ", analysis$effects$formula, " on factors and variables were fitted by ",
      "a mixed model each, with sandwich errors that allow for each subject's repeated visits and ",
      "p-values ", adjustment_text(analysis$effects$adjust), " within each term. ",
      paste0(measurement_text(analysis$effects), " ", collapse = "", recycle0 = TRUE)
    )
  })
  paste0(
    if (NROW(findings$associations) > 0) {
      paste0(
        "Each label was tested after the fit, allowing for unequal variances, with p-values ",
        adjustment_text("BH"), ". "
      )
    },
    paste(described, collapse = ""), claims_text(findings),
    if (NROW(findings$enrichment) > 0) {
      paste0(
        "Sets were tested by the ranks of their members' loadings, ",
        "allowing for their correlation, or failing that by their overlap with a factor or wave, ",
        "among variables of a like mean level and with p-values ", adjustment_text("BH"), "."
      )
    }
  )
}

claims_text <- function(findings) {
  tests <- Filter(length, lapply(findings$analyses, `[[`, "tests"))
  if (length(tests) > 0) {
    paste0(
      if (NROW(time_waves(findings)$members) > 0) {
        paste(
          "Variables that change were grouped into waves by the shapes of their courses,",
          "as many as best predicted one half of the subjects from the other. "
        )
      },
      "A finding needed an adjusted p-value under ",
      paste(unique(signif(vapply(tests, claim_threshold, 1), 3)), collapse = " or "),
      " and an effect of ", least_effect, " standard deviations; for a factor, both in its ",
      "leading variables. "
    )
  }
}
