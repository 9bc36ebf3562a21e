# The R side of the mixed model per variable: one call fits it, and another asks it questions.
#
# A `regression` has the core's `parameters` and `values`, with a column per response, and for
# counts and limits its `site_variance` and `group_scale`. A response also has a `view`, and those
# that are moderated have a `trend`, and the `gain` and `scale_df` of their moderated scale.

# The first rows of bsync_parameter, and all of bsync_answer_part.
parameter_names <- c("noise", "level", "wander", "prior", "latent", "scale", "df")
answer_parts <- c(
  "estimate", "unguarded", "disagreement", "model", "doubt", "posterior", "sites", "ratio_noise",
  "own", "own_df", "even", "even_df", "second", "third", "anisotropy", "clusters", "between"
)

parameter <- function(regression, name) regression$parameters[match(name, parameter_names), ]

core_visits <- function(model, values) {
  list(
    values = values, subject = model$subject - 1L, time = model$time,
    n_subjects = max(model$subject)
  )
}

core_design <- function(model) {
  list(
    columns = cbind(model$design, model$guards), priors = unlist(model$priors),
    n_priors = length(model$priors), n_guards = ncol(model$guards), series = model$series - 1L,
    cluster = model$cluster - 1L, group = model$group - 1L, n_groups = max(model$group)
  )
}

core_execution <- function(n_threads) list(n_threads = n_threads, kernel = kernel_setting())

# `measures` has the members of bsync_data that make some `values` counts or limits.
regress <- function(model, values, view = rep(1L, ncol(values)), measures = NULL,
                    n_threads = thread_count(NULL, ncol(values))) {
  if (ncol(values) == 0) {
    return(some_of(regress(model, cbind(NA * model$time)), integer()))
  }
  data <- c(core_visits(model, values), measures, list(n_views = max(view), view = view - 1L))
  design <- c(core_design(model), latent = length(measures) > 0)
  regression <- .Call(C_regress, data, design, core_execution(n_threads))
  regression$values <- regression$values %||% values
  c(regression, list(view = view))
}

# The responses at positions k.
some_of <- function(regression, k) {
  lapply(regression, function(x) if (is.matrix(x)) x[, k, drop = FALSE] else x[k])
}

# Each of the `questions` is a test, with `others`, or else has a contrast for each column of its
# `directions`. Gives for each a list of matrices, responses by tests or contrasts, named by the
# parts of an answer; and the `scores` of one that has `n_folds`.
ask <- function(model, regression, questions,
                n_threads = thread_count(NULL, length(regression$view))) {
  p <- length(regression$view)
  if (p == 0) {
    found <- ask(model, typical_regression(model), questions)
    return(lapply(found, lapply, function(x) if (is.matrix(x)) x[0, , drop = FALSE] else x))
  }
  design <- core_design(model)
  questions <- lapply(questions, function(question) {
    directions <- question$directions
    question$directions <- rbind(directions, matrix(0, design$n_guards, ncol(directions)))
    if (!is.null(question[["others"]])) {
      question$others <- as.raw(c(question$others, rep(TRUE, design$n_guards)))
    }
    question
  })
  data <- core_visits(model, regression$values)
  found <- .Call(C_answer, data, design, regression, questions, core_execution(n_threads))
  lapply(stats::setNames(found, names(questions)), function(own) {
    names(own) <- c(answer_parts[seq_len(length(own) - 1)], "scores")
    cautious(own, parameter(regression, "df"))
  })
}

# Change within subjects is misled if they leave after a high or low value, and the plain mixed
# model if those who are high stay longer. The data cannot tell which. So where the two `disagree`,
# the estimate is the one nearer to zero, and its interval reaches the other.
cautious <- function(answer, df) {
  answer$disagree <- array(FALSE, dim(answer$model))
  disagree <- which(answer$disagreement > 6.6)
  if (length(disagree) == 0) {
    return(answer)
  }
  df <- df[(disagree - 1) %% length(df) + 1]
  disagree <- disagree[stats::pt(-sqrt(answer$disagreement[disagree]), df) < 0.005]
  guarded <- answer$estimate[disagree]
  plain <- answer$unguarded[disagree]
  answer$estimate[disagree] <- ifelse(abs(plain) < abs(guarded), plain, guarded)
  answer$doubt[disagree] <- answer$doubt[disagree] + (guarded - plain)^2 / 4
  answer$disagree[disagree] <- TRUE
  answer
}

# That of a response with every value, which shows what the design itself can answer.
typical_regression <- function(model) {
  repeated <- anyDuplicated(model$subject) > 0
  variances <- c(1, repeated, repeated / 2)
  usual <- min(length(model$priors) - 1, 1) # the straightest would reach too far beyond the data
  parameters <- c(variances, usual, latent = 0, scale = 1, df = length(model$time), variances)
  list(parameters = matrix(c(parameters, numeric(9))), values = cbind(0 * model$time), view = 1L)
}

# The model's variance of each row of some `contrasts` for that response; NA if it has no estimate.
typical_variances <- function(model, contrasts) {
  found <- ask(model, typical_regression(model), list(list(directions = t(contrasts))))[[1]]
  c(found$model + found$doubt)
}
