# A feature can be found in more samples while it falls where it is found, or the reverse. One
# estimate then averages two opposite changes, and its sign misleads.

# For the counts among some `columns` that are often absent, at positions `k`: the chance of being
# `found` at the depth of the shallower samples, and the `level` where they are. NULL if none is.
patchy_parts <- function(data, rows, columns) {
  k <- which(holds_counts(data)[columns])
  cells <- counted_cells(data, rows, columns[k])
  reads <- cells$values
  absent <- colMeans(reads == 0, na.rm = TRUE)
  own <- which(absent > 0.1 & absent < 0.9)
  if (length(own) > 0) {
    depth <- cells$depth[, own, drop = FALSE]
    reads <- reads[, own, drop = FALSE]
    low <- by_column(apply(depth, 2, stats::quantile, 0.05, na.rm = TRUE), depth)
    list(
      k = k[own], found = 1 - (1 - pmin(low / depth, 1))^reads,
      level = log(replace(reads, reads == 0, NA) / depth)
    )
  }
}

# Responses by contrasts: whether both parts of the change are significant, and opposed. `k` has the
# positions of the tests' variables.
mixed_changes <- function(tests, wanted, k) {
  mixed <- array(FALSE, c(length(k), nrow(wanted$matrix)))
  patchy <- tests[["patchy"]]
  own <- which(k %in% patchy$k)
  if (length(own) == 0) {
    return(mixed)
  }
  signs <- function(values) {
    found <- estimate_contrasts(tests$model, regress(tests$model, values), wanted)
    clear <- abs(found$estimate) > stats::qt(0.975, found$df) * found$se
    zero_unknown(sign(found$estimate) * clear)
  }
  columns <- match(k[own], patchy$k)
  presence <- signs(patchy$found[, columns, drop = FALSE])
  moved <- which(rowSums(presence != 0) > 0)
  level <- signs(patchy$level[, columns[moved], drop = FALSE])
  mixed[own[moved], ] <- presence[moved, ] * level < 0
  mixed
}

# The discoveries whose largest effect is mixed. `terms` come from test_terms(), at these `times`.
mixed_discoveries <- function(tests, terms, times) {
  found <- Map(term_contrasts(tests$model, times), terms, f = function(wanted, own) {
    k <- which(stats::p.adjust(own$p_value, tests$adjust) < 0.05 & !is.na(own$largest$position))
    k[mixed_changes(tests, wanted, k)[cbind(seq_along(k), own$largest$position[k])]]
  })
  shown_names(tests$units)[unique(unlist(found))]
}

mixed_text <- function(names) {
  if (length(names) > 0) {
    paste0(
      "One sign misleads for ", listed(unique(names)), ": how often each is found, and its share ",
      "where it is found, move in opposite ways."
    )
  }
}
