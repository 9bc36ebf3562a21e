# What the results of factor_effects() and test_variables() share.

check_test_settings <- function(df, level, adjust) {
  if (!is.null(df)) check_count(df, "df", most = most_nodes)
  check_level(level)
  one_of(adjust, stats::p.adjust.methods, "adjust")
}

# A result may be sent on, so it holds no id, no date and nothing of the formula's environment.
new_result <- function(class, model, formula, df, level, adjust) {
  attr(model$frame, "terms") <- NULL
  curves <- curve_comparisons(model)
  term_of <- vapply(curves, `[[`, "", "term")
  # A curve goes by the test of its change, if there is one.
  tested <- model$tested[order(model$tested$part != "change"), ]
  structure(class = class, list(
    formula = deparse1(formula), df = df, level = level, n_subjects = max(model$subject),
    labels = names(model$labels), label_codes = label_codes(model$labels), adjust = adjust,
    hidden = model$hidden, timed = model$timed, pairs = level_pairs(model$frame),
    tested = model$tested, term_of = term_of, data = model$outline,
    tested_as = stats::setNames(
      tested$label[match(term_of, tested$term)], vapply(curves, `[[`, "", "name")
    ),
    model = model[names(model) != "labels"], format_version = format_version
  ))
}

# Enough of the labels to tell later whether they have changed.
label_codes <- function(labels) {
  lapply(labels, function(x) if (is_quantity(x)) as.double(x) else match(x, unique(x)))
}

# Adds the table of `tests`, each term's `sizes`, and how far its change is measured `within`
# subjects. Factors also get the tests that their members have `opposed`, and counts the
# discoveries that are `mixed`.
with_tests <- function(result, n_threads = 1) {
  times <- peak_times(result$model)
  terms <- test_terms(result$model, result$regression, times, n_threads)
  each <- function(name, of = terms) unlist(lapply(of, `[[`, name), use.names = FALSE)
  largest <- lapply(terms, `[[`, "largest")
  n <- nrow(result$units)
  peak <- replace(as.double(each("time", largest)), !each("varies", largest), NA)
  adjusted <- lapply(terms, function(own) stats::p.adjust(own$p_value, result$adjust))
  tests <- c(lapply(result$units, rep, length(terms)), list(
    term = rep(names(terms), each = n), p_value = each("p_value"),
    p_adjusted = unlist(adjusted, use.names = FALSE),
    contrast = each("contrast", largest), peak_time = time_as_given(peak, result$data$time_unit),
    estimate = each("estimate", largest), expected = each("expected", largest)
  ))
  if (ncol(result$model$guards) > 0) tests$disagree <- each("disagree")
  tests <- list2DF(tests)
  if (!is.null(result[["members"]])) {
    members <- Map(term_contrasts(result$model, times), terms, f = function(wanted, own) {
      member_estimates(result, wanted)[cbind(seq_along(own$p_value), own$largest$position)]
    })
    result$opposed <- tests[is_opposed(cbind(tests, members = unlist(members))), 1:2]
  }
  if (!is.null(result[["patchy"]])) {
    result$mixed <- mixed_discoveries(result, terms, times)
    if (length(result$mixed) > 0) inform("mixed", mixed_text(result$mixed))
  }
  result$tests <- take_rows(tests, order(tests$p_value))
  result$sizes <- lapply(largest, function(own) abs(own$expected))
  result$within <- vapply(terms, `[[`, 1, "within")[result$tested$part == "change"]
  result$idle <- idle_groups(result$model, times)
  for (text in result$idle) inform("left_out", text)
  report_untested(result)
  for (text in disagreement_text(result$tests)) warn("disagreement", text)
  result
}

untested_terms <- function(result) {
  setdiff(unique(result$tests$term), result$tests$term[!is.na(result$tests$p_value)])
}

# One in a hundred disagree by chance.
disagreement_text <- function(tests) {
  found <- which(tests$p_adjusted < 0.05)
  disagree <- split(tests[["disagree"]][found] %||% logical(length(found)), tests$term[found])
  doubted <- Filter(function(x) mean(x) > 0.25, disagree)
  if (length(doubted) > 0) {
    paste0(
      "Change within subjects and differences between them disagree in ",
      sum(unlist(doubted)), " of the ", length(unlist(doubted)), " discoveries of ",
      listed(names(doubted)), ", as when who is seen late depends on their values. Those rows ",
      "have `disagree` set, and the more cautious of the two answers."
    )
  }
}

# A warning, or an error if the formula has time and the result would be of no use. Terms that
# `adjust` hides have had their warning.
report_untested <- function(result) {
  untested <- untested_terms(result)
  hidden <- result$tested$term[match(untested, result$tested$label)] %in% result$hidden
  if (result$timed && any(hidden)) {
    fail(
      "annotation", "Cannot test ", listed(untested[hidden]),
      ": the design cannot tell it from what the fit is adjusted for."
    )
  }
  if (any(!hidden)) {
    (if (result$timed && length(untested) == nrow(result$tested)) fail else warn)(
      "annotation", "Cannot test ", listed(untested[!hidden]), ": the design cannot tell it from ",
      "time and the other terms, or it rests on one ",
      result$model[["cluster_label"]] %||% "subject", ".",
      if (result$timed) " A change over time also needs two times in each group."
    )
  }
}

check_effects <- function(effects) {
  if (!inherits(effects, c("sync_effects", "sync_variable_tests"))) {
    fail("argument", "`effects` must come from factor_effects() or test_variables().")
  }
  upgraded(effects)
}

# How the result was measured, in a sentence or two.
measurement_text <- function(result) {
  within <- stats::na.omit(result[["within"]])
  how <- if (all(within > 0.98)) {
    "within subjects"
  } else if (all(within < 0.01)) {
    "between subjects"
  } else {
    "within subjects where they have repeats, and else between them"
  }
  label <- result[["model"]][["cluster_label"]]
  c(
    result[["idle"]],
    if (any(result[["responses"]]$link[["shares"]])) {
      "Changes in counts are those of their shares of the total."
    },
    if (length(within) > 0) paste0("Change is measured ", how, "."),
    disagreement_text(result$tests),
    if (!is.null(label)) {
      paste0("Errors come from ", counted(max(result$model$cluster), "cluster"), " (", label, ").")
    }
  )
}

#' @rdname factor_effects
#' @param what The table: `"tests"`, `"curves"`, or that of `variable_effects()`.
#' @param ... For `what = "variables"`, the arguments of `variable_effects()`.
#' @export
tidy.sync_effects <- function(x, what = c("tests", "curves", "variables"), ...) {
  what <- one_of(what, c("tests", "curves", "variables"), "what")
  if (what == "variables") {
    return(variable_effects(x, ...))
  }
  check_no_dots(...)
  x[[what]]
}

#' @rdname test_variables
#' @param x The result of `test_variables()`.
#' @param what The table: `"tests"`, or that of [variable_effects()].
#' @param ... For `what = "variables"`, the arguments of [variable_effects()].
#' @export
tidy.sync_variable_tests <- function(x, what = c("tests", "variables"), ...) {
  tidy.sync_effects(x, one_of(what, c("tests", "variables"), "what"), ...)
}

#' @export
as.data.frame.sync_effects <- function(x, ...) x$tests

#' @export
as.data.frame.sync_variable_tests <- as.data.frame.sync_effects

#' @export
tidy.sync_table <- function(x, ...) {
  check_no_dots(...)
  as.data.frame(x)
}

#' @export
print.sync_effects <- function(x, ...) {
  writeLines(paste0("<sync_effects> ", x$formula, ", in ", counted(x$n_subjects, "subject")))
  if (nrow(x$tests) == 0) {
    writeLines(no_factor_text)
  } else {
    shown <- utils::head(x$tests, most_printed)
    print(shown, digits = 2, row.names = FALSE)
  }
  print_rest(nrow(x$tests), "in tidy()")
  print_opposed(paste(x[["opposed"]]$factor, "for", x[["opposed"]]$term, recycle0 = TRUE))
  writeLines(strwrap(measurement_text(x), 100))
  invisible(x)
}

#' @export
print.sync_variable_tests <- function(x, ...) {
  writeLines(paste0(
    "<sync_variable_tests> ", x$formula, ", in ", counted(x$n_subjects, "subject"), " and ",
    counted(nrow(x$variables), "variable")
  ))
  for (term in x$tested$label) {
    found <- largest_discoveries(x, term)
    n_untested <- sum(x$tests$term == term & is.na(x$tests$p_value))
    text <- paste0(
      big_number(length(found)), " with an adjusted p-value under 0.05",
      if (length(found) > 0) paste0(", most of all ", toString(utils::head(found, 8))),
      if (n_untested > 0) paste0("; ", big_number(n_untested), " could not be tested")
    )
    if (term %in% untested_terms(x)) text <- "could not be tested"
    writeLines(strwrap(paste0(term, ": ", text), exdent = 2))
  }
  writeLines(strwrap(mixed_text(x[["mixed"]])))
  writeLines(strwrap(measurement_text(x), 100))
  invisible(x)
}

#' @export
#' @importFrom utils str
str.sync_variable_tests <- function(object, ...) str(unclass(object)[c("formula", "tests")], ...)
