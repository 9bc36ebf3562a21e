#' Test scores against subject annotations
#'
#' Tests each kept component's scores against each annotation, leaving out
#' subjects for whom it is missing. Numbers get a correlation test; anything else
#' is taken as groups. The scores are treated as known.
#'
#' @inheritParams factor_loadings
#' @param annotations Names of the data's annotations, or a data frame as in
#'   [add_annotations()]. The default is all that the data carry.
#' @param method `"welch"` for Welch's test of groups, and a test of the slope on
#'   a number with a heteroscedasticity-consistent (HC3) error. Subjects with fewer
#'   visits have scores that vary less, and these tests allow for that. `"linear"`
#'   (ANOVA and Pearson's correlation) and `"rank"` (the Kruskal-Wallis test and
#'   Spearman's correlation) do not, and reject too often when follow-up differs
#'   between groups.
#' @param adjust A method of [stats::p.adjust()], applied over all rows.
#' @return A data frame, smallest p-value first, of `annotation`, `factor`,
#'   `component`, `test`, `n` (subjects), `r_squared` (of the scores or their
#'   ranks), `correlation` (`NA` for groups), `p_value` and `p_adjusted`.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' test_association(fit, "group")
#' @export
test_association <- function(fit, annotations = NULL, method = c("welch", "linear", "rank"),
                             adjust = "BH", factors = NULL, factor_threshold = 0.5,
                             pve_threshold = 0.99) {
  components <- component_table(fit, factors, factor_threshold, pve_threshold)
  method <- one_of(method, names(test_names), "method")
  adjust <- one_of(adjust, stats::p.adjust.methods, "adjust")
  columns <- testable_annotations(fit$data, annotations, method)
  if (nrow(components) == 0) inform("no_factor", no_factor_text)
  pairs <- expand.grid(component = seq_len(nrow(components)), annotation = seq_along(columns))
  results <- vapply(seq_len(nrow(pairs)), function(k) {
    component <- components[pairs$component[k], ]
    scores <- fit$list_Zeta_hat[[component$q]][, component$l]
    test_scores(scores, columns[[pairs$annotation[k]]], method)
  }, c(n = 0, r_squared = 0, correlation = 0, p_value = 0))
  table <- data.frame(
    annotation = names(columns)[pairs$annotation],
    components[pairs$component, c("factor", "component")],
    test = test_names[[method]][1 + vapply(columns, is.factor, NA)][pairs$annotation], t(results)
  )
  rank_by_p_value(table, adjust)
}

rank_by_p_value <- function(table, adjust) {
  table$p_adjusted <- stats::p.adjust(table$p_value, adjust)
  table <- table[order(table$p_value), ]
  rownames(table) <- NULL
  table
}

test_names <- list(
  welch = c("HC3 slope", "Welch"), linear = c("Pearson", "ANOVA"),
  rank = c("Spearman", "Kruskal-Wallis")
)

# Each annotation as numbers or a factor.
testable_annotations <- function(data, annotations, method) {
  if (is_table(annotations)) {
    labels <- align_annotations(annotations, data)
    data <- set_annotations(data, labels)
    annotations <- annotation_names(labels)
  }
  annotations <- annotations %||% as.character(names(data$annotations))
  columns <- as.list(data$annotations)[check_annotations(data, annotations, "annotations")]
  columns <- lapply(
    columns, function(x) if (is_quantity(x)) as.double(x) else factor(x, setdiff(x, ""))
  )
  if (method == "welch") columns <- Map(without_lone_groups, columns, names(columns))
  testable <- vapply(columns, is_testable, NA)
  if (!all(testable)) {
    (if (any(testable)) inform else fail)(
      "annotation", "Cannot test ", listed(names(columns)[!testable]),
      ": it needs finite values that differ, and more subjects than groups."
    )
  }
  columns[testable]
}

is_testable <- function(x) {
  known <- x[!is.na(x)]
  n_distinct <- length(unique(known))
  n_distinct > 1 && length(known) > (if (is.factor(x)) n_distinct else 2) && all(is.finite(known))
}

# A group of one has no variance of its own. A number with two values is two groups.
without_lone_groups <- function(x, name) {
  if (!is.factor(x) && length(unique(stats::na.omit(x))) != 2) {
    return(x)
  }
  lone <- !is.na(x) & !x %in% x[duplicated(x)]
  rest <- replace(x, lone, NA)
  if (any(lone) && is_testable(rest)) {
    inform(
      "annotation", "Left out of the test of ", listed(name), ", with one subject each: ",
      listed(x[lone]), "."
    )
  }
  rest
}

test_scores <- function(scores, annotation, method) {
  scores <- scores[!is.na(annotation)]
  annotation <- annotation[!is.na(annotation)]
  grouped <- is.factor(annotation)
  if (method == "rank") {
    scores <- rank(scores)
    if (!grouped) annotation <- rank(annotation)
  }
  if (stats::var(scores) == 0) {
    return(c(length(scores), 0, NA, 1))
  }
  scores <- c(scale(scores))
  if (grouped) {
    r_squared <- stats::var(stats::ave(scores, annotation))
    return(c(length(scores), r_squared, NA, test_groups(scores, factor(annotation), method)))
  }
  correlation <- stats::cor(scores, annotation)
  p_value <- if (method != "welch") {
    stats::cor.test(scores, annotation)$p.value
  } else if (length(unique(annotation)) == 2) {
    test_groups(scores, factor(annotation), method)
  } else {
    test_slope(scores, annotation)
  }
  c(length(scores), correlation^2, correlation, p_value)
}

test_groups <- function(scores, group, method) {
  if (method == "rank") {
    return(stats::kruskal.test(scores, group)$p.value)
  }
  stats::oneway.test(scores ~ group, var.equal = method == "linear")$p.value
}

# The HC3 variance is a weighted sum of squared residuals, and its degrees of
# freedom are Satterthwaite's for those weights.
test_slope <- function(y, x) {
  x <- c(scale(x))
  weight <- x / sum(x^2)
  slope <- sum(weight * y)
  leverage <- 1 / length(x) + weight * x
  error <- sqrt(sum((weight * (y - mean(y) - slope * x) / (1 - leverage))^2))
  2 * stats::pt(-abs(slope / error), min(length(x) - 2, sum(weight^2)^2 / sum(weight^4)))
}
