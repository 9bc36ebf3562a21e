# The tests of factor_effects().

# A test of the full curve alone has little power for a plain difference, and less still if
# few subjects reach its end. So simpler curves are tested too, and joined by Simes' rule: a
# constant or a line, and then a bend or the shape in which subjects differ most.
test_term <- function(test, response, model) {
  others <- model$design$matrix[, adjusting_columns(model, test), drop = FALSE]
  bases <- model$bases[model$term == test$term]
  run <- function(own, response, more = NULL) {
    if (ncol(own) == 0) {
      return(data.frame(p_value = NA_real_, test = NA_character_))
    }
    regression <- regress_factor(response, cbind(own, others, more), model$rows)
    as.data.frame(test_coefficients(regression, seq_len(ncol(own))))
  }
  apart <- with_shapes_apart(response, bases, model$time, model$rows)
  owns <- lapply(c(if (test$part != "level") model$simpler, list(model$design)), function(design) {
    design$matrix[, tested_columns(model, design, test), drop = FALSE]
  })
  if (test$part == "change") owns <- owns[!duplicated(vapply(owns, ncol, 1L), fromLast = TRUE)]
  tests <- lapply(owns, run, apart)
  if (length(tests) == 3 && test$part == "all") {
    shape <- svd(response$curves[model$rows, , drop = FALSE], 1, 0)$u
    shapes <- vapply(bases, function(basis) shape * in_domain(model$time, basis$span), model$time)
    kept <- unique(model$design$owns[adjusting_columns(model, test)])
    rest <- cbind(1, model$covariates[, kept[kept > 0], drop = FALSE])
    rest <- lapply(unique(matrix_columns(cbind(shape, shapes))), `*`, rest)
    along <- run(
      model$covariates[, model$term == test$term] * shapes, response, do.call(cbind, rest)
    )
    tests[[2]] <- simes(rbind(tests[[2]], along))
  }
  simes(do.call(rbind, tests))
}

test_terms <- function(response, factor, model) {
  results <- lapply(split(model$tested, seq_len(nrow(model$tested))), test_term, response, model)
  data.frame(factor = factor, term = model$tested$label, do.call(rbind, results), row.names = NULL)
}

# The fitted covariance is trusted only where no curve allows the sandwich.
simes <- function(tests) {
  tests$p_value[tests$test %in% "GLS" & "sandwich" %in% tests$test] <- NA
  tests$p_value <- stats::p.adjust(tests$p_value, "BH")
  tests[order(tests$p_value)[1], ]
}
