#' Test scores against subject annotations
#'
#' Tests each kept component's scores against each annotation, leaving out
#' subjects for whom it is missing. Numbers get a correlation test; anything else
#' is taken as groups. The scores are treated as known.
#'
#' @inheritParams factor_loadings
#' @param annotations Names of the data's annotations, or a data frame as in
#'   [sync_data()]. The default is all that the data carry.
#' @param method `"linear"` for ANOVA and Pearson's correlation; `"rank"` for the
#'   Kruskal-Wallis test and Spearman's correlation.
#' @param adjust A method of [stats::p.adjust()], applied over all rows.
#' @return A data frame, smallest p-value first, of `annotation`, `factor`,
#'   `component`, `test`, `n` (subjects), `r_squared` (of the scores or their
#'   ranks), `correlation` (`NA` for groups), `p_value` and `p_adjusted`.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' test_association(fit, "group")
#' @export
test_association <- function(fit, annotations = NULL, method = c("linear", "rank"), adjust = "BH",
                             factors = NULL, factor_threshold = 0.5, pve_threshold = 0.99) {
  components <- component_table(fit, factors, factor_threshold, pve_threshold)
  method <- one_of(method, c("linear", "rank"), "method")
  adjust <- one_of(adjust, stats::p.adjust.methods, "adjust")
  columns <- testable_annotations(fit$data, annotations)
  if (nrow(components) == 0) message(no_factor_text)
  pairs <- expand.grid(component = seq_len(nrow(components)), annotation = seq_along(columns))
  results <- vapply(seq_len(nrow(pairs)), function(k) {
    component <- components[pairs$component[k], ]
    scores <- fit$list_Zeta_hat[[component$q]][, component$l]
    test_scores(scores, columns[[pairs$annotation[k]]], method)
  }, c(n = 0, r_squared = 0, correlation = 0, p_value = 0))
  tests <- if (method == "rank") c("Spearman", "Kruskal-Wallis") else c("Pearson", "ANOVA")
  table <- data.frame(
    annotation = names(columns)[pairs$annotation],
    components[pairs$component, c("factor", "component")],
    test = tests[1 + vapply(columns, is.factor, NA)][pairs$annotation], t(results)
  )
  rank_by_p_value(table, adjust)
}

rank_by_p_value <- function(table, adjust) {
  table$p_adjusted <- stats::p.adjust(table$p_value, adjust)
  table <- table[order(table$p_value), ]
  rownames(table) <- NULL
  table
}

# Each annotation as numbers or a factor.
testable_annotations <- function(data, annotations) {
  if (is.null(annotations)) annotations <- as.character(names(data$annotations))
  columns <- if (is.data.frame(annotations)) {
    align_annotations(annotations, data)
  } else {
    as.list(data$annotations)[check_annotations(data, annotations, "annotations")]
  }
  columns <- lapply(
    columns, function(x) if (is_quantity(x)) as.double(x) else factor(x, setdiff(x, ""))
  )
  testable <- vapply(columns, function(x) {
    known <- x[!is.na(x)]
    n_distinct <- length(unique(known))
    n_distinct > 1 && length(known) > (if (is.factor(x)) n_distinct else 2) && all(is.finite(known))
  }, NA)
  if (!all(testable)) {
    (if (any(testable)) message else fail)(
      "Cannot test ", listed(names(columns)[!testable]),
      ": it needs finite values that differ, and more subjects than groups."
    )
  }
  columns[testable]
}

test_scores <- function(scores, annotation, method) {
  scores <- scores[!is.na(annotation)]
  annotation <- annotation[!is.na(annotation)]
  grouped <- is.factor(annotation)
  if (method == "rank") {
    scores <- rank(scores)
    if (!grouped) annotation <- rank(annotation)
  }
  n <- length(scores)
  if (stats::var(scores) == 0) {
    return(c(n, 0, NA, 1))
  }
  correlation <- if (grouped) NA else stats::cor(scores, annotation)
  r_squared <- if (grouped) {
    stats::var(stats::ave(scores, annotation)) / stats::var(scores)
  } else {
    correlation^2
  }
  df <- length(unique(if (grouped) annotation else 1:2)) - 1
  p_value <- if (grouped && method == "rank") {
    stats::kruskal.test(scores, annotation)$p.value
  } else {
    stats::pbeta(r_squared, df / 2, (n - df - 1) / 2, lower.tail = FALSE) # the F test
  }
  c(n, r_squared, correlation, p_value)
}
