#' Write a report to send to a collaborator
#'
#' One self-contained HTML page, with the design, what was set aside, the
#' [diagnosis][diagnose_factors], each factor's variables, curves and associations, and a
#' methods paragraph with the settings used. It needs the rmarkdown package and pandoc.
#'
#' The page shows subjects' ids and labels, so mind where you send it.
#'
#' @inheritParams kept_factors
#' @param file The path to write.
#' @param title The page's title.
#' @param effects Optionally, a formula for [factor_effects()], or its result. Each
#'   factor's curves are then split by the formula's first label, and otherwise by the
#'   label that it follows most.
#' @param sets Optionally, sets for [test_enrichment()].
#' @param diagnosis The result of [diagnose_factors()], if you have it; by default it is
#'   run, which takes six refits.
#' @return The file's path, invisibly.
#' @examplesIf requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available()
#' \donttest{
#' fit <- bayesSYNC(simulate_cohort(Q = 1, seed = 1)$data, Q = 2, model = "robust")
#' sync_report(fit, tempfile(fileext = ".html"), effects = ~group)
#' }
#' @export
sync_report <- function(fit, file, title = "Longitudinal factor analysis", effects = NULL,
                        sets = NULL, diagnosis = NULL, factor_threshold = 0.5) {
  q <- kept_factors(fit, factor_threshold)
  check_report_file(file)
  if (!rlang::is_string(title)) fail("argument", "`title` must be one string.")
  findings <- suppressMessages(classes = "bayesSYNC_message_no_factor", list(
    fit = fit, title = title, q = q, threshold = factor_threshold,
    diagnosis = diagnosis %||% diagnose_factors(fit, factor_threshold = factor_threshold),
    associations = report_associations(fit, q),
    effects = if (is.null(effects) || inherits(effects, "sync_effects")) {
      effects
    } else {
      factor_effects(fit, effects, q)
    },
    enrichment = if (!is.null(sets)) test_enrichment(fit, sets, q, direction = "each")
  ))
  diagnosis <- findings$diagnosis
  if (!inherits(diagnosis, "sync_diagnosis") || !setequal(diagnosis$factor, names(q))) {
    fail("argument", "`diagnosis` must come from diagnose_factors(), for this fit's kept factors.")
  }
  # The template is knitted in a folder of its own, as the package's may be read-only.
  folder <- withr::local_tempdir()
  file.copy(
    list.files(system.file("report", package = "bayesSYNC"), full.names = TRUE), folder,
    copy.mode = FALSE
  )
  withr::local_options(knitr.duplicate.label = "allow")
  page <- rmarkdown::render(
    file.path(folder, "report.Rmd"), envir = list2env(list(findings = findings), parent = topenv()),
    quiet = TRUE
  )
  html <- readLines(page, encoding = "UTF-8")
  html[grep("^<title>", html)[1]] <- paste0("<title>", html_text(title), "</title>")
  writeLines(html, file, useBytes = TRUE)
  invisible(normalizePath(file))
}

check_report_file <- function(file) {
  if (!rlang::is_string(file) || dir.exists(file) || file.access(dirname(file), 2) != 0) {
    fail("argument", "`file` must be a path in a folder that exists and can be written.")
  }
  if (!requireNamespace("rmarkdown", quietly = TRUE) || !rmarkdown::pandoc_available("2.0")) {
    fail("argument", "A report needs the rmarkdown package, and pandoc 2 or later.")
  }
}

# Labels that cannot be tested, such as sample ids, are no concern of a report.
report_associations <- function(fit, q) {
  tryCatch(
    suppressMessages(test_association(fit, factors = q), "bayesSYNC_message_annotation"),
    bayesSYNC_error_annotation = function(error) NULL
  )
}

# Everything on the page goes through this, and then past pandoc as raw HTML, so that no
# name is read as markup.
html_text <- function(x) {
  x <- gsub("&", "&amp;", as_utf8(as.character(x)), fixed = TRUE)
  for (character in c("<", ">", "\"", "'", "`", "\n", "\r")) {
    x <- gsub(character, paste0("&#", utf8ToInt(character), ";"), x, fixed = TRUE)
  }
  x
}

put_html <- function(...) cat("\n\n```{=html}\n", ..., "\n```\n\n", sep = "")

put_text <- function(..., tag = "p", class = "text") {
  put_html(
    paste0(
      "<", tag, " class=\"", class, "\">", html_text(paste0(...)), "</", tag, ">", collapse = "\n"
    )
  )
}

put_table <- function(table, most = 10) {
  if (NROW(table) == 0) {
    return(invisible())
  }
  cells <- lapply(utils::head(table, most), function(x) {
    text <- if (is.double(x) && !is.object(x)) {
      vapply(x, format, "", digits = 2)
    } else {
      as.character(x)
    }
    paste0(
      if (is.numeric(x)) "<td class=\"number\">" else "<td>",
      html_text(replace(text, is.na(x), "")), "</td>"
    )
  })
  numeric <- ifelse(vapply(table, is.numeric, NA), " class=\"number\"", "")
  put_html(
    "<table><tr>",
    paste0("<th", numeric, ">", html_text(gsub("_", " ", names(table))), "</th>", collapse = ""),
    "</tr>\n",
    paste0("<tr>", do.call(paste0, unname(cells)), "</tr>\n", collapse = ""), "</table>"
  )
  if (nrow(table) > most) {
    put_text("The first ", most, " of ", big_number(nrow(table)), ".", class = "note")
  }
}

# Figures differ in height within a chunk, so each is saved by hand; pandoc embeds them.
put_plot <- function(plot, description, height = 5) {
  path <- basename(tempfile("figure", ".", ".png"))
  ggplot2::ggsave(path, plot, width = 7, height = height, dpi = 120)
  put_html("<img src=\"", path, "\" alt=\"", html_text(description), "\">")
}

# The label by which to split a factor's curves; NULL if none is worth it.
splitting_label <- function(findings, factor) {
  tests <- findings$associations
  chosen <- c(
    findings$effects$labels,
    tests$annotation[which(tests$factor == factor & tests$p_adjusted < 0.05)]
  )
  Find(function(label) nlevels(visit_groups(findings$fit$data, label)) <= 7, unique(chosen))
}

put_factor <- function(findings, factor) {
  fit <- findings$fit
  verdict <- findings$diagnosis[findings$diagnosis$factor == factor, ]
  variance <- variance_explained(fit)
  put_text(factor, tag = "h3")
  put_text(
    if (verdict$trusted) "Trusted: it " else "Not trusted: it ", verdict$reason, ". It has ",
    counted(verdict$n_variables, "variable"), " and explains ",
    percent(variance$share[variance$source == factor]),
    " of the average variable's variance.",
    class = if (verdict$trusted) "trusted" else "doubted"
  )
  put_plot(
    plot(fit, "top_loadings", factors = factor, n_top = 14), paste("Loadings of", factor), 3.2
  )
  put_plot(
    plot(fit, "groups", factors = factor, colour_by = splitting_label(findings, factor)),
    paste("Curves of", factor), 3.6
  )
  found <- function(table, columns) {
    table[which(table$factor == factor & table$p_adjusted < 0.05), c(columns, "p_adjusted")]
  }
  put_table(found(findings$associations, c("annotation", "component", "test", "r_squared")), 5)
  put_table(found(findings$enrichment, c("set", "direction", "n_overlap", "n_matched")), 5)
}

model_descriptions <- c(
  paper = "",
  extended = ", with a baseline per subject and variable, and visit noise on each factor",
  robust = paste(
    ", in a robust form: each factor has visit noise, each variable drifts on its own",
    "within a subject,",
    "outlying cells and failed samples are set aside, and a factor needs three variables"
  )
)

methods_text <- function(findings) {
  fit <- findings$fit
  a <- fit$arguments
  features <- robust_features(fit$data)
  measured <- c(
    views = "Each factor had an inclusion rate per assay. ",
    counts = "Counts were Poisson, with a latent Gaussian log rate and a depth per sample. ",
    "detection limits" = "Values beyond a detection limit were censored. "
  )
  paste0(
    "We analysed ", describe_data(fit$data), " with bayesSYNC ",
    fit[["package_version"]] %||% "1.0.0",
    ", an independent implementation of the Bayesian functional factor model of ",
    "Jaoua, Temko and Ruffieux ",
    "(2026, arXiv:2603.20844)", model_descriptions[[fit$model]], ". ",
    paste(measured[features], collapse = ""),
    if (!is.null(a$adjust)) paste0(
      "Each variable was adjusted for ", deparse1(a$adjust[[2]]), " within the fit. "
    ),
    "Gaussian variables were ", if (!a$bool_scale) "not ", "scaled. The fit allowed Q = ", fit$Q,
    " factors of L = ",
    fit$L, " components on K = ", fit$K, " penalised splines. ", prior_text(fit),
    ". Variational Bayes ran from a ",
    a$init, " start, ",
    if (is.null(a$anneal)) {
      "without annealing"
    } else {
      paste("annealed from temperature", a$anneal[2], "in", a$anneal[3], "steps")
    },
    ", to tolerances of ", a$tol_abs, " (absolute) and ", a$tol_rel, " (relative). ",
    ending_text(fit$converged, fit$i_iter, fit$ELBO_iter),
    ". Factors were kept from an inclusion probability of ",
    findings$threshold,
    ", and variables selected from 0.5. A factor was trusted if its loadings replicated between ",
    "halves of the subjects, at a cosine of ", attr(findings$diagnosis, "min_replication"),
    ", and it passed checks for artefacts. ",
    "Labels were tested after the fit, allowing for unequal variances, and p-values ",
    "adjusted by the method of Benjamini and Hochberg."
  )
}
