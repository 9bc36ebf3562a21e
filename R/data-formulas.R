# Formulas over annotations.

# The terms that `+` joins, as a list.
summands <- function(x) {
  if (rlang::is_call(x, "+", 2)) c(summands(x[[2]]), summands(x[[3]])) else list(x)
}

as_bar <- function(term) {
  bar <- if (rlang::is_call(term, "(")) term[[2]] else term
  if (rlang::is_call(bar, c("|", "||"))) bar
}

subject_terms <- function(data) {
  setdiff(c(data$subject_label, "subject"), names(row_annotations(data)))
}

# The annotation that is a test's independent unit; NULL for the subject. Of those that the data and
# terms such as (1 | cage) name, it is the one that holds the others.
formula_cluster <- function(formula, data) {
  bars <- lapply(summands(formula[[2]]), as_bar)
  groups <- lapply(bars, function(bar) all.vars(bar[[3]]))
  groups <- lapply(groups, function(own) own[cumsum(own %in% subject_terms(data)) == 0])
  labels <- unique(c(data[["cluster_label"]], unlist(groups)))
  codes <- lapply(labels, cluster_codes, data = data)
  widest <- which.min(vapply(codes, max, 1))
  if (!all(vapply(codes, function(code) is_constant_within(codes[[widest]], code), NA))) {
    fail("argument", "The clusters ", listed(labels), " cross. One must hold the others.")
  }
  if (length(labels) > 0) labels[widest]
}

# A term of lme4's, such as (1 | plate), as a list of plain ones. Any other stays as it is.
without_bar <- function(term, data, name) {
  bar <- as_bar(term)
  if (is.null(bar)) {
    return(list(term))
  }
  groups <- all.vars(bar[[3]])
  subjects <- subject_terms(data)
  if (any(groups %in% subjects) && (name == "adjust" || groups[1] %in% subjects)) {
    inform(
      "ignored", "`", name, "` needs no ", deparse1(term), ": each subject's repeated visits are ",
      "allowed for already."
    )
    groups <- if (rlang::is_call(bar[[3]], "/")) setdiff(groups, subjects)
    if (length(groups) == 0) {
      return(list())
    }
  }
  if (name != "adjust") { # formula_cluster() reads it
    return(list())
  }
  if (!identical(bar[[2]], 1)) {
    fail(
      "argument", "`adjust` takes no random slopes such as ", deparse1(term), ". To remove a ",
      "batch, fit with adjust = ~ ", groups[1], ", whose effects are shrunken as random ones are."
    )
  }
  factors <- lapply(groups, function(group) call("factor", as.name(group)))
  nested <- Reduce(function(a, b) call(":", a, b), factors, accumulate = TRUE)
  if (rlang::is_call(bar[[3]], "/")) as.list(nested) else nested[length(groups)]
}

# A user's formula, checked and in plain terms. NULL if none is left.
read_formula <- function(formula, data, name) {
  if (!inherits(formula, "formula") || length(formula) != 2 || length(all.vars(formula)) == 0) {
    fail("argument", "`", name, "` must be a formula of annotations, such as ~ plate + sex.")
  }
  if (any(c(".", "offset") %in% setdiff(all.names(formula), names(row_annotations(data))))) {
    fail("argument", "`", name, "` takes neither `.` nor offset(). Name each annotation.")
  }
  formula[[2]] <- rlang::zap_srcref(formula[[2]]) # of a function written in it
  terms <- do.call(c, lapply(summands(formula[[2]]), without_bar, data, name))
  if (length(terms) > 0) formula[[2]] <- Reduce(function(a, b) call("+", a, b), terms)
  if (length(terms) > 0 && length(all.vars(formula)) > 0) formula
}

# What stands for the study's time in a formula. "time" does, unless it is an annotation and the
# formula has the time column's own name too.
time_names <- function(formula, data) {
  annotations <- names(row_annotations(data))
  own <- setdiff(data$time_label, annotations)
  if (!"time" %in% intersect(annotations, all.vars(formula))) {
    return(c("time", own))
  }
  if (any(own %in% all.vars(formula))) {
    return(own)
  }
  inform(
    "annotation", "In `formula`, time is the study's time, ", listed(data$time_label), ". To test ",
    "the annotation \"time\" instead, give it another name."
  )
  "time"
}

# Takes time out of a formula: one of these `names`, or the variable `standing` for it. Gives the
# `formula` of its other terms, and the terms to test: each one's `label`, the `term` of that
# formula which it is about ("" for time itself), and the `part` of its curve: "all" of it if there
# is no time, else its "level" or its "change".
without_time <- function(formula, names = NULL, standing = NULL) {
  terms <- stats::terms(formula)
  variables <- as.list(attr(terms, "variables"))[-1]
  timed <- vapply(variables, function(x) any(all.vars(x) %in% names) || identical(x, standing), NA)
  if (!any(timed)) {
    tested <- data.frame(label = labels(terms), term = labels(terms), part = "all")
    return(list(formula = formula, tested = tested))
  }
  if (is.null(standing) && (sum(timed) > 1 || !is.name(variables[timed][[1]]))) {
    fail(
      "argument", "`formula` takes time once and as it is, as in ~ arm * time, not as ",
      listed(vapply(variables[timed], deparse1, "")), ". `df` sets how freely its curves bend."
    )
  }
  members <- attr(terms, "factors") > 0
  others <- lapply(matrix_columns(members), function(own) rownames(members)[own & !timed])
  rest <- unique(c("1", vapply(Filter(length, others), paste, "", collapse = ":")))
  rest <- stats::reformulate(rest, env = environment(formula))
  known <- attr(stats::terms(rest), "factors") > 0
  term <- vapply(others, FUN.VALUE = "", function(own) {
    c(
      Filter(function(label) setequal(rownames(known)[known[, label]], own), colnames(known)), ""
    )[1]
  })
  list(formula = rest, tested = data.frame(
    label = labels(terms), term = term, part = ifelse(members[timed, ], "change", "level"),
    row.names = NULL
  ))
}

# Names that are no annotations may be settings, as `k` is in ns(age, k). Values per row or
# subject may not, as they could be paired by position only.
formula_settings <- function(formula, data) {
  labels <- names(row_annotations(data))
  variables <- lapply(as.list(attr(stats::terms(formula), "variables"))[-1], all.vars)
  alone <- unlist(Filter(function(names) !any(names %in% labels), variables))
  Filter(x = setdiff(all.vars(formula), c(labels, alone)), function(name) {
    value <- get0(name, environment(formula))
    is.function(value) || (is.atomic(value) && length(value) %in% 1:20 &&
      (length(value) == 1 || !length(value) %in% c(nrow(data), length(data$subjects))))
  })
}

fail_on_unknown_label <- function(unknown, data, name) {
  labels <- names(row_annotations(data))
  reason <- if (unknown[1] %in% c(data$time_label, "time")) {
    "the study's time. The mean curves allow for that already."
  } else if (unknown[1] %in% c(data$subject_label, "subject")) {
    "the subjects' id. Each subject's repeated visits are allowed for already, so leave it out."
  }
  if (!is.null(reason)) fail("annotation", "`", name, "` has ", listed(unknown[1]), ", ", reason)
  fail(
    "annotation", "`", name, "` has ", listed(unknown), ", which is not among the annotations",
    if (length(labels) > 0) paste0(" (", listed(labels), ")"),
    ". See add_annotations()."
  )
}

# The annotations that a formula names, with an entry per row of the data.
formula_frame <- function(formula, data, name, needed = NULL) {
  labels <- row_annotations(data)
  if (length(all.vars(formula)) == 0) needed <- character()
  needed <- needed %||% setdiff(all.vars(formula), formula_settings(formula, data))
  unknown <- setdiff(needed, names(labels))
  if (length(unknown) > 0) fail_on_unknown_label(unknown, data, name)
  labels <- Map(not_survival, labels[needed], needed)
  lapply(labels, function(x) if (is_quantity(x)) as.double(x) else x)
}

# A model frame in which all that is not a number is a factor.
labelled_frame <- function(formula, labels, n = length(labels[[1]])) {
  frame <- tryCatch(
    stats::model.frame(formula, list2DF(labels, n), na.action = stats::na.pass),
    error = function(error) {
      fail(
        "annotation", "Cannot work out ", deparse1(stats::formula(formula)), ": ",
        conditionMessage(error), "."
      )
    }
  )
  Map(warn_on_numbers_as_text, frame, names(frame))
  frame[] <- lapply(frame, function(x) if (is.numeric(x) || is.factor(x)) x else factor(x))
  infinite <- vapply(frame, function(x) any(is.infinite(x)), NA)
  if (any(infinite)) fail("annotation", listed(names(frame)[infinite]), " has infinite values.")
  frame
}

warn_on_numbers_as_text <- function(x, name) {
  values <- if (is.character(x)) unique(x[!is.na(x)])
  if (length(values) > 5 && mean(looks_like_number(values)) > 0.75) {
    odd <- values[is.na(suppressWarnings(as.double(values)))]
    warn(
      "labels", listed(name), " is text, such as ", listed(c(odd, values)[1]), ", so each of its ",
      length(values), " values is a group. Convert it to numbers, or write factor(", name, ")."
    )
  }
}

# Terms that mean the same for any data, in any process. They carry the functions and settings
# that they name, and nothing else of the caller's.
portable_terms <- function(terms, labels) {
  home <- environment(terms)
  attr(terms, "predvars") <- with_summaries_fixed(attr(terms, "predvars"), labels, home)
  code <- attr(terms, "predvars")
  names <- setdiff(all.names(code), names(labels))
  found <- Map(get0, names, list(home), ifelse(names %in% all.vars(code), "any", "function"))
  found <- found[!mapply(identical, found, lapply(names, get0, baseenv())) & lengths(found) > 0]
  environment(terms) <- portable_home(list2env(found, NULL, globalenv()))
  terms
}

# Puts the value of a summary, such as mean(age), in its place.
with_summaries_fixed <- function(code, labels, home) {
  for (k in seq_along(code)[-1]) {
    if (!is.call(code[[k]]) || !any(all.vars(code[[k]]) %in% names(labels))) next
    value <- tryCatch(suppressWarnings(eval(code[[k]], labels, home)), error = function(error) NULL)
    code[[k]] <- if (!is.null(value) && is.atomic(value) && NROW(value) != length(labels[[1]])) {
      value
    } else {
      with_summaries_fixed(code[[k]], labels, home)
    }
  }
  code
}

# The variables, such as rank(age), whose value in a row depends on the other rows.
relative_variables <- function(terms, labels, frame) {
  plain <- function(x) if (is.numeric(x)) as.double(x) else as.character(x)
  relative <- Map(as.list(attr(terms, "predvars"))[-1], frame, f = function(code, whole) {
    any(vapply(spaced_out(nrow(frame), 8), FUN.VALUE = NA, function(row) {
      expected <- plain(if (is.matrix(whole)) whole[row, ] else whole[row])
      alone <- tryCatch(
        suppressWarnings(plain(eval(code, lapply(labels, `[`, row), environment(terms)))),
        error = function(error) expected
      )
      !isTRUE(all.equal(alone, expected))
    }))
  })
  names(frame)[unlist(relative)]
}

is_code <- function(x) {
  distinct <- unique(x[!is.na(x)])
  is.numeric(x) && !is.matrix(x) && length(distinct) %in% 3:20 && all(distinct %% 1 == 0) &&
    diff(range(distinct)) < 2 * length(distinct)
}

report_codes <- function(frame, used) {
  codes <- names(frame)[vapply(frame, function(x) is_code(x[used]), NA)]
  if (length(codes) > 0) {
    inform(
      "annotation", listed(codes), " is taken as a number, with a linear effect. If its values ",
      "are codes, write factor(", codes[1], ")."
    )
  }
}
