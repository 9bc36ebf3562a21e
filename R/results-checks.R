# The checks of diagnose_factors() that need no refit.

# The `measures` of the factors q, and for each the `doubts` that they raise and whether
# those make it an `artefact`, or it has `few` variables.
check_factors <- function(fit, q) {
  values <- fit$posterior$visit_value[, q, drop = FALSE]
  values <- less_means(values)
  loadings <- standardised_loadings(fit$posterior, q)
  selected <- fit$ppi[, q, drop = FALSE] >= 0.5
  checks <- list(
    concentration = check_concentration(fit$data, values),
    variables = check_variables(loadings, selected),
    samples = check_samples(fit, values, sign(loadings) * selected),
    twins = check_duplicates(values, loadings, names(q))
  )
  doubts <- do.call(cbind, lapply(unname(checks), `[[`, "doubts"))
  fails <- lapply(checks, function(check) rowSums(!is.na(cbind(check$doubts))) > 0)
  # A treatment can move a whole panel, and with it the depth and what is detected.
  fails$samples[checks$samples$timed] <- FALSE
  list(
    measures = data.frame(lapply(unname(checks), `[[`, "measures"), row.names = NULL),
    doubts = lapply(seq_along(q), function(k) doubts[k, !is.na(doubts[k, ])]),
    artefact = fails$concentration | fails$samples, few = fails$variables
  )
}

doubt_if <- function(failed, ...) {
  ifelse(failed %in% TRUE, paste0(..., recycle0 = TRUE), NA_character_)
}

largest_in_columns <- function(x) {
  row <- vapply(seq_len(ncol(x)), function(k) which.max(x[, k]), 1L)
  list(row = row, value = x[cbind(row, seq_along(row))])
}

column_shares <- function(x) x / by_column(pmax(colSums(x), .Machine$double.xmin), x)

check_concentration <- function(data, values) {
  rows <- which(data$used)
  shares <- column_shares(values^2)
  sample <- largest_in_columns(shares)
  subject <- largest_in_columns(rowsum(shares, data$subject[rows]))
  row <- rows[sample$row]
  on_sample <- sample$value > max(0.3, 10 / length(rows))
  quoted <- function(i) paste0("\"", subject_names(data)[i], "\"")
  list(
    measures = list(top_subject = subject$value, top_sample = sample$value),
    doubts = cbind(
      doubt_if(
        on_sample, "rests on one sample (", quoted(data$subject[row]), " at ",
        format(time_as_given(data$time[row], data$time_unit), digits = 3, trim = TRUE), ")"
      ),
      doubt_if(
        !on_sample & subject$value > max(0.5, 5 / length(data$subjects)),
        "rests on one subject (", quoted(subject$row), ")"
      )
    )
  )
}

# Those doubts, without whom they name.
without_culprits <- function(reason) {
  sub("(rests on one (sample|subject)) \\(\".*\"( at [^)]*)?\\)", "\\1", reason)
}

few_text <- "rests on one or two variables"

check_variables <- function(loadings, selected) {
  n <- unname(colSums(selected))
  shares <- column_shares(loadings^2)
  top <- vapply(seq_along(n), function(k) sum(utils::head(sort(shares[, k], TRUE), 2)), 1)
  few <- n < min(3, nrow(loadings)) | (top > 0.9 & nrow(loadings) > 3)
  list(
    measures = list(n_variables = n, top_variables = top),
    doubts = doubt_if(few, few_text)
  )
}

# Each column's absolute correlation with `x`, where that is known; NA if `x` does not vary.
follows <- function(values, x) {
  known <- is.finite(x)
  if (length(unique(x[known])) < 2 || sum(known) < 10) {
    return(rep(NA_real_, ncol(values)))
  }
  centred <- scale(values[known, , drop = FALSE], scale = FALSE)
  abs(c(cosines(centred, cbind(x[known] - mean(x[known])))))
}

# At most 200 evenly spaced variables stand for a view.
view_followers <- function(fit, values, signs, own) {
  data <- fit$data
  some <- own[spaced_out(length(own), 200)]
  columns <- variable_columns(fit, some)
  cells <- fitted_cells(fit, columns)$values
  means <- mean_moments(fit$posterior, columns, fit_splines(fit, data$time[data$used]), FALSE)$mean
  sd <- total_sd(fit$posterior)[columns]
  level <- row_medians((cells - means) / by_column(sd, cells))
  missing <- rowMeans(is.na(cells))
  one_way <- pmax(
    colMeans(signs[own, , drop = FALSE] > 0), colMeans(signs[own, , drop = FALSE] < 0)
  )
  level <- follows(values, level)
  squares <- function(x) {
    colSums((zero_unknown(less_means(x + 0 * cells)) %*% (signs[some, , drop = FALSE] / sd))^2)
  }
  list(
    timed = squares(means) / squares(cells),
    level = level, shifts = level > 0.7 & one_way > 2 / 3 & length(own) >= 10,
    depth = follows(values, log(as.double(data$library_size[data$used, view_of(data)[own[1]]]))),
    missingness = follows(values, replace(missing, missing == 1, NA))
  )
}

check_samples <- function(fit, values, signs) {
  columns <- fitted_variables(fit)
  views <- lapply(
    split(columns, view_of(fit$data)[columns]), view_followers, fit = fit, values = values,
    signs = signs
  )
  largest <- function(part) do.call(pmax, c(unname(lapply(views, `[[`, part)), na.rm = TRUE))
  measures <- sapply(c("level", "depth", "missingness"), largest, simplify = FALSE)
  list(measures = measures, timed = which(largest("timed") > 0.2), doubts = cbind(
    doubt_if(largest("shifts") > 0, "follows each sample's overall level"),
    doubt_if(measures$depth > 0.5, "follows sequencing depth"),
    doubt_if(measures$missingness > 0.5, "follows the share of missing cells")
  ))
}

# Factors are in order of size, so each is compared with those before it.
check_duplicates <- function(values, loadings, labels) {
  alike <- pmax(abs(cosines(values, values)), abs(cosines(loadings, loadings)))
  twin <- largest_in_columns(alike * upper.tri(alike))
  list(
    measures = list(duplication = twin$value),
    doubts = doubt_if(twin$value > 0.8, "duplicates ", labels[twin$row])
  )
}

# The names of those of the factors q whose average over subjects changes plainly with time. Only
# the robust model leaves that to the means.
response_holders <- function(fit, q) {
  if (fit$model == "robust" || length(q) == 0) {
    return(NULL)
  }
  values <- scale(fit$posterior$visit_value[, q, drop = FALSE], scale = FALSE)
  model <- new_model(suppressMessages(formula_visits(fit, ~time)))
  p_value <- test_terms(model, regress(model, values))[[1]]$p_value
  share <- colSums(qr.fitted(qr(model$design), values)^2) / colSums(values^2)
  names(q)[which(p_value < 1e-4 & share > 0.05)]
}

response_text <- function(factors) {
  paste0(
    "A response over time that all subjects share has gone into ", listed(factors), ", and is ",
    "missing from the mean curves. Use model = \"robust\", whose means keep it."
  )
}
