# From a formula to the curves that factor_effects() estimates and tests.

# The labels that a formula names, at the visits in use that have them all.
labelled_visits <- function(fit, formula, name) {
  data <- fit$data
  formula <- read_formula(formula, data, name)
  if (is.null(formula)) fail("argument", "`", name, "` has no term to test.")
  labels <- lapply(formula_frame(formula, data, name), `[`, data$used)
  frame <- labelled_frame(formula, labels)
  rows <- which(stats::complete.cases(frame))
  if (length(rows) == 0) fail("annotation", "No visit has all of ", listed(names(frame)), ".")
  subject <- data$subject[data$used]
  if (length(rows) < nrow(frame)) {
    inform(
      "left_out", "Left out ", counted(nrow(frame) - length(rows), "visit"), " of ",
      counted(length(unique(subject[-rows])), "subject"), " with no ",
      listed(names(frame)[vapply(frame, anyNA, NA)]), "."
    )
  }
  frame <- droplevels(frame[rows, , drop = FALSE])
  constant <- vapply(frame, function(x) NROW(unique(x)) < 2, NA)
  if (any(constant)) fail("annotation", listed(names(frame)[constant]), " has one value only.")
  report_codes(frame, TRUE)
  list(
    frame = frame, labels = labels, rows = rows, subject = subject[rows],
    time = unit_time(data$time[data$used][rows], data$time_range)
  )
}

# A column per coefficient but the intercept, with the `term` of each as an attribute.
term_columns <- function(frame) {
  terms <- attr(frame, "terms")
  attr(terms, "intercept") <- 1L
  columns <- stats::model.matrix(terms, frame)
  check_count(ncol(columns) - 1, "columns of `formula`", most = max(nrow(columns) %/% 4, 1))
  structure(columns[, -1, drop = FALSE], term = attr(columns, "assign")[-1])
}

# Adds the terms that the fit's adjustment has mostly `hidden`. Where it overlaps with any, its
# covariates are a `nuisance` here too: then only what they cannot explain counts as an effect.
with_confounding <- function(visits, fit) {
  columns <- term_columns(visits$frame)
  names <- labels(attr(visits$frame, "terms"))
  shares <- vapply(seq_along(names), FUN.VALUE = 1, function(k) {
    hidden_share(fit, columns[, attr(columns, "term") == k, drop = FALSE], names[k], visits$rows)
  })
  visits$hidden <- names[shares > mostly_hidden]
  if (any(shares > 0.1)) visits$nuisance <- fit$posterior$cells$covariates[visits$rows, ]
  visits
}

# The same visits with each label's largest group as its reference, whatever the levels' order
# and names.
with_largest_first <- function(visits) {
  for (k in which(vapply(visits$frame, is.factor, NA))) {
    x <- visits$frame[[k]]
    of_groups <- function(values, summary) round(tapply(values, x, summary), 9)
    size <- order(
      -of_groups(visits$subject, function(own) length(unique(own))), -table(x),
      of_groups(visits$time, sum), of_groups(visits$time^2, sum)
    )
    x <- factor(x, levels(x)[size], ordered = FALSE)
    visits$frame[[k]] <- stats::`contrasts<-`(x, value = stats::contr.treatment(levels(x)))
  }
  visits
}

report_lone_references <- function(visits) {
  for (name in names(Filter(function(x) is.factor(x) && !is.ordered(x), visits$frame))) {
    x <- visits$frame[[name]]
    if (nlevels(x) > 2 && length(unique(visits$subject[x == levels(x)[1]])) == 1) {
      inform(
        "annotation", "The first level of ", listed(name), ", ", listed(levels(x)[1]), ", has one ",
        "subject, so no curve can be compared with it. The test stands; for curves, relevel()."
      )
    }
  }
}

# Adds to labelled_visits() the `design` of each covariate's curve, and `simpler` ones.
effects_model <- function(model, df) {
  covariates <- model$covariates <- term_columns(model$frame)
  model$term <- attr(covariates, "term")
  model$members <- attr(attr(model$frame, "terms"), "factors") > 0
  grouping <- vapply(model$frame, function(x) NROW(unique(x)) == 2 || is.factor(x), NA)
  groups <- lapply(stats::setNames(seq_along(model$term), colnames(covariates)), function(k) {
    grouped <- any(grouping[model$members[, model$term[k]]])
    compared_groups(covariates, k, model$term, grouped)
  })
  bases_of <- function(df) {
    lapply(groups, curve_basis, time = model$time, subject = model$subject, df = df)
  }
  model$bases <- bases_of(df)
  common <- cbind(common_columns(model$time, model$subject, model$bases, df), model$nuisance)
  model$design <- curve_design(covariates, model$bases, model$time, common)
  model$simpler <- lapply(c(1, 3)[c(1, 3) < df], function(size) {
    curve_design(covariates, bases_of(size), model$time, NULL)
  })
  model
}

# The sets of visits whose difference column k measures.
compared_groups <- function(covariates, k, term, grouped) {
  x <- covariates[, k]
  if (!grouped) {
    return(list(rep(TRUE, length(x))))
  }
  if (!any(x == 0)) { # two numbers, or the contrasts of ordered groups
    return(list(x == max(x), x == min(x)))
  }
  list(x != 0, rowSums(covariates[, term == term[k], drop = FALSE] != 0) == 0)
}

# A test of the full curve alone has little power for a plain difference, and less still if
# few subjects reach its end. So simpler curves are tested too, and joined by Simes' rule: a
# constant, and then a bend or the shape in which subjects differ most.
test_terms <- function(response, factor, model) {
  term_of <- function(design) c(0, model$term)[design$owns + 1]
  members <- model$members
  shape <- svd(response$curves[model$rows, , drop = FALSE], 1, 0)$u
  results <- lapply(seq_len(ncol(members)), function(term) {
    containing <- colSums(members[members[, term], , drop = FALSE]) == sum(members[, term])
    others <- model$design$matrix[, !term_of(model$design) %in% which(containing), drop = FALSE]
    bases <- model$bases[model$term == term]
    test <- function(own, response, more = NULL) {
      regression <- regress_factor(response, cbind(own, others, more), model$rows)
      as.data.frame(test_coefficients(regression, seq_len(ncol(own))))
    }
    apart <- with_shapes_apart(response, bases, model$time, model$rows)
    tests <- lapply(c(model$simpler, list(model$design)), function(design) {
      test(design$matrix[, term_of(design) == term, drop = FALSE], apart)
    })
    if (length(tests) == 3) {
      shapes <- vapply(bases, function(basis) shape * in_domain(model$time, basis$span), model$time)
      rest <- cbind(1, model$covariates[, !model$term %in% which(containing), drop = FALSE])
      rest <- lapply(unique(matrix_columns(cbind(shape, shapes))), `*`, rest)
      along <- test(model$covariates[, model$term == term] * shapes, response, do.call(cbind, rest))
      tests[[2]] <- simes(rbind(tests[[2]], along))
    }
    simes(do.call(rbind, tests))
  })
  data.frame(factor = factor, term = colnames(members), do.call(rbind, results), row.names = NULL)
}

# The fitted covariance is trusted only where no curve allows the sandwich.
simes <- function(tests) {
  tests$p_value[tests$test %in% "GLS" & "sandwich" %in% tests$test] <- NA
  tests$p_value <- stats::p.adjust(tests$p_value, "BH")
  tests[order(tests$p_value)[1], ]
}
