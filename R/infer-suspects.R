# What a table of tests does not show: groups that took no part in a term, and columns of the sheet
# that could account for its discoveries.

# A sentence for each term with levels that the design compares with no other, at any of `times`.
idle_groups <- function(model, times) {
  groupings <- names(Filter(is_grouping, model$frame))
  of_term <- function(name, term, part) {
    label <- term_labels(model, term)
    levels <- if (isTRUE(label %in% groupings)) colnames(model$profiles$coded[[label]])
    if (length(levels) > 2) {
      comparisons <- label_comparisons(model, label)
      wanted <- wanted_contrasts(model, comparisons, times, if (part == "change") times)
      known <- !is.na(answer_contrasts(model, typical_regression(model), wanted)$model)
      compared <- comparisons[colSums(matrix(known, length(times))) > 0]
      idle <- setdiff(levels, unlist(lapply(compared, `[[`, "levels")))
      if (length(idle) > 0 && length(compared) > 0) {
        paste0(
          listed(idle), " took no part in ", listed(name), ", for want of ",
          if (part == "change") "two times" else "a time", " at which another group was seen too."
        )
      }
    }
  }
  unlist(Map(of_term, model$tested$label, model$tested$term, model$tested$part), use.names = FALSE)
}

most_rechecked <- 40

# The annotations that the tests and the fit do not use, at the model's visits.
unused_labels <- function(tests, fit) {
  data <- fit$data
  nesting <- c(nesting_labels(data), tests$model[["cluster_label"]])
  used <- c(tests$labels, fit[["adjustment"]]$labels, nesting)
  labels <- row_annotations(data)
  rows <- which(data$used)[tests$model$rows]
  labels <- lapply(labels[setdiff(names(labels), used)], function(x) as_label(x[rows]))
  # A number may as well be a cause of the values as their effect, so only groups are suspected.
  labels <- lapply(Filter(function(x) is.factor(x) || is_code(x), labels), factor, ordered = FALSE)
  Filter(function(x) !anyNA(x) && nlevels(x) %in% 2:min(length(x) / 3, 60), labels)
}

# The model with a label of `groups` among its covariates.
with_covariate <- function(model, groups) {
  columns <- coded_label(groups)
  k <- ncol(model$design)
  model$design <- cbind(model$design, columns)
  places <- c(seq_len(k), k + ncol(columns) + seq_len(ncol(model$guards)))
  model$priors <- lapply(model$priors, function(prior) {
    wider <- diag(1 / flat_variance, nrow(prior) + ncol(columns))
    wider[places, places] <- prior
    wider
  })
  model
}

# How a term's `regression` of discoveries fares beside some `groups`: "adjust" or "cluster" if they
# have an effect of their own there, and allowing for it in that way loses over half; else NULL.
remedy_for <- function(groups, model, regression, asked, threshold) {
  wider <- with_covariate(model, groups)
  own <- seq_len(ncol(wider$design)) > ncol(model$design)
  p_values <- function(model, question) {
    judged(ask(model, regression, list(question))[[1]], regression)$p_value
  }
  effect <- p_values(wider, list(directions = diag(length(own))[, own], others = !own))
  if (!isTRUE(stats::median(effect, na.rm = TRUE) < 0.01)) {
    return(NULL)
  }
  remedy <- "adjust"
  again <- p_values(wider, term_question(wider, asked$term, asked$part))
  if (all(is.na(again)) && is_constant_within(groups, model$cluster)) {
    remedy <- "cluster"
    model$cluster <- as.integer(groups)
    again <- p_values(model, term_question(model, asked$term, asked$part))
  }
  if (isTRUE(mean(again > threshold, na.rm = TRUE) > 0.5)) remedy
}

warn_on_unused_labels <- function(tests, fit) {
  delayedAssign("labels", unused_labels(tests, fit))
  for (k in seq_len(nrow(tests$tested))) {
    asked <- tests$tested[k, ]
    table <- discovered_rows(tests, asked$label)
    if (nrow(table) < 5 || length(labels) == 0) next
    found <- full_names(table[spaced_out(nrow(table), most_rechecked), ])
    regression <- some_of(tests$regression, match(found, full_names(tests$variables)))
    threshold <- min(10 * max(table$p_value), 0.05)
    remedies <- unlist(lapply(labels, remedy_for, tests$model, regression, asked, threshold))
    for (name in names(remedies)) {
      warn(
        "confounded", listed(name), " could account for most of what ", listed(asked$label),
        " finds. ", if (remedies[[name]] == "cluster") {
          paste0("If its groups are the independent units, add (1 | ", name, ") to the formula.")
        } else {
          "If it is a batch, add it to the formula or to `adjust`."
        }
      )
    }
  }
}
