#' Compare groups, and changes since baseline, at chosen times
#'
#' The comparisons are each pair of a label's levels, each number's slope per unit and, if the
#' formula has time, the average subject. A label of 0 and 1 is two groups. All other terms are at
#' their average over the subjects. The average leaves out groups that have no data at a time.
#'
#' With `baseline`, every comparison is a change since then: the average subject's change, or how
#' much more one group has changed than another. A label whose effect is constant in time is then
#' left out. Without it, the average subject's row is a level: a variable's mean, or a factor's
#' departure from its overall mean.
#'
#' With `by`, the comparisons are made within each level of that label. Its `"average"` rows are
#' then each group's own course.
#'
#' @section Counts and limits:
#' For counts and proportions, an estimate is the natural log of a fold change. A group with no
#' reads at a time counts as having up to one read in all, so a change from there is at least as
#' large as given. The change is a typical subject's. For a taxon that many lack it can be far
#' larger than the counts themselves show; [sync_findings()] then gives the smaller size.
#'
#' A taxon can be found in more subjects while its share falls in those who have it, or the reverse.
#' One sign then misleads. Where each of the two has a p-value under 0.05, `mixed` is `TRUE`, and
#' the printout says so: plot that taxon's values before you report it.
#'
#' For yes and no, an estimate is a prevalence, or a difference between two.
#'
#' Values that are beyond a limit, or not detected, count as what they are: unknown, but beyond it.
#' If a group has few others, its mean is put a little beyond the limit, and `bound` is `TRUE`. The
#' direction of the difference then holds, but its size may be far larger.
#'
#' @param effects The result of [factor_effects()] or [test_variables()].
#' @param time The times at which to compare.
#' @param baseline Optionally, the time from which to measure changes.
#' @param by Optionally, the name of a label of groups in the formula.
#' @return A data frame with a row per factor or variable, comparison and time: `factor` or
#'   `variable`, `contrast` (such as `"treated - control"` or `"average"`), `time`, `estimate`,
#'   `se`, `p_value`, `p_adjusted` and `df`. P-values are adjusted over the factors or variables,
#'   within each comparison and time, by the method that `effects` used. Estimates are in the
#'   factor's units, or the data's. A comparison is `NA` at times when a group has no data, or one
#'   subject's only. It has a [plot()][plot.sync_variable_tests] method.
#'
#'   `expected` is the size to expect in new subjects. It draws `estimate` towards zero, by as much
#'   as all the variables' estimates show to be chance. Use it to rank, or to plan a study.
#'
#'   Where they apply, there follow `disagree`, as in [factor_effects()]; `group`, the level of
#'   `by`; `log2_fold_change` and `mixed` for
#'   counts; `bound` for detection limits; and for factors, `members`.
#'   That is the same contrast for the
#'   signed mean of the factor's 20 leading variables, in their standard deviations. Where factors
#'   overlap the two can disagree, and it is `members` that tells what those variables do. If they
#'   go against a significant contrast, the printout and the plot say so.
#' @seealso [test_enrichment()] takes the contrasts of variables.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' effects <- factor_effects(fit, ~ group * time)
#' effect_contrasts(effects, time = c(0.5, 0.8), baseline = 0.2)
#' effect_contrasts(effects, time = 0.8, baseline = 0.2, by = "group")
#' @export
effect_contrasts <- function(effects, time, baseline = NULL, by = NULL) {
  effects <- check_effects(effects)
  if (missing(time) || is.null(time)) fail("argument", "Give the `time` at which to compare.")
  if (length(baseline) > 1) fail("argument", "`baseline` must be one time.")
  time <- unique(time_grid(effects$data, 2, time, "time"))
  if (!is.null(baseline)) baseline <- time_grid(effects$data, 2, baseline, "baseline")
  found <- offered_contrasts(effects, time, baseline, by)
  units <- found$units
  k <- rep(seq_len(nrow(found$rows)), each = nrow(units))
  table <- data.frame(
    units[rep_len(seq_len(nrow(units)), length(k)), , drop = FALSE],
    contrast = found$rows$contrast[k],
    time = time_as_given(found$rows$time[k], effects$data$time_unit),
    estimate = as.double(found$estimate), se = as.double(found$se), row.names = NULL
  )
  table$p_value <- 2 * stats::pt(-abs(table$estimate / table$se), as.double(found$df))
  table$p_adjusted <- adjusted_within(table$p_value, k, effects$adjust)
  table$df <- as.double(found$df)
  table[found$rows$void[k], c("estimate", "se", "p_value", "p_adjusted")] <- list(0, 0, 1, 1)
  if (!is.null(by)) table$group <- found$rows$group[k]
  if (!is.null(found[["members"]])) table$members <- ifelse(found$rows$void[k], 0, c(found$members))
  link <- effects[["responses"]]$link
  if (any(link$counts)) table$log2_fold_change <- table$estimate / ifelse(link$counts, log(2), NA)
  censored <- is.finite(link$lower) | is.finite(link$upper) | link[["undetected"]] %||% FALSE
  if (any(censored)) table$bound <- c(censored & found$sites > 0.5) %in% TRUE
  table$mixed <- c(found[["mixed"]])
  if (!is.null(found[["expected"]])) {
    table$expected <- replace(found$expected + 0 * table$se, found$rows$void[k], 0)
  }
  if (length(effects[["model"]]$guards) > 0) table$disagree <- c(found$disagree)
  plottable(table, "sync_contrasts")
}

# The comparisons of effect_contrasts().
offered_comparisons <- function(model, by) {
  groupings <- names(Filter(is_grouping, model$frame))
  if (!is.null(by) && !rlang::is_string(by, c(groupings, ""))) {
    fail(
      "argument", "`by` must name a label of groups in the formula",
      if (length(groupings) > 0) paste0(", such as ", listed(groupings)), "."
    )
  }
  numbers <- setdiff(names(model$frame), groupings)
  between <- model[["between"]]
  labels <- c(setdiff(c(groupings, numbers), by), names(between)[!between %in% by])
  comparisons <- c(
    if (model$timed || !is.null(by)) list(everyone),
    unlist(lapply(labels, label_comparisons, model = model), FALSE)
  )
  if (is.null(by)) comparisons else within_groups(comparisons, model, by)
}

# The `units` and `rows` of a table of contrasts, and what estimate_contrasts() finds for them.
offered_contrasts <- function(effects, time, baseline, by) UseMethod("offered_contrasts")

#' @export
offered_contrasts.default <- function(effects, time, baseline, by) {
  model <- effects$model
  comparisons <- offered_comparisons(model, by)
  if (!is.null(baseline)) {
    comparisons <- comparisons[wanted_contrasts(model, comparisons, baseline)$rows$varies]
    if (length(comparisons) == 0) fail_on_baseline()
  }
  check_memory(
    as.double(length(time)) * length(comparisons) *
      (80 * nrow(effects$units) + 12 * ncol(model$design)),
    paste(counted(length(comparisons), "comparison"), "at", counted(length(time), "time"))
  )
  wanted <- wanted_contrasts(model, comparisons, time, baseline)
  found <- estimate_contrasts(model, effects$regression, wanted)
  found$expected <- expected_sizes(found$answer, effects$regression)
  if (!is.null(effects[["members"]])) found$members <- member_estimates(effects, wanted)
  if (any(effects[["responses"]]$link$counts)) {
    found$mixed <- mixed_changes(effects, wanted, seq_len(nrow(effects$units)))
  }
  c(found, list(units = effects$units, rows = wanted$rows))
}

fail_on_baseline <- function() {
  fail("argument", "No effect changes over time, so there is none since `baseline`.")
}
