# What a statistician who knew the design of a drawn_study() would run. Each `method` takes the
# values, a design and its tested columns, and gives p-values for each set of those.

limma_p_values <- function(values, design, columns, sheet, counts) {
  values <- t(values)
  if (counts) values <- limma::voom(edgeR::calcNormFactors(edgeR::DGEList(values)), design)
  block <- if (anyDuplicated(sheet$id)) sheet$id
  correlation <- if (!is.null(block)) {
    limma::duplicateCorrelation(utils::tail(values, 40), design, block = block)$consensus
  }
  fit <- limma::eBayes(limma::lmFit(values, design, block = block, correlation = correlation))
  lapply(columns, function(k) limma::topTable(fit, k, Inf, sort.by = "none")$P.Value)
}

edger_p_values <- function(values, design, columns, ...) {
  counts <- edgeR::estimateDisp(edgeR::calcNormFactors(edgeR::DGEList(t(values))), design)
  fit <- edgeR::glmQLFit(counts, design)
  lapply(columns, function(k) edgeR::glmQLFTest(fit, k)$table$PValue)
}

# Wald tests, with the df that the subjects and the design leave.
lme4_p_values <- function(values, design, columns, sheet, counts) {
  if (counts) values <- t(edgeR::cpm(edgeR::calcNormFactors(edgeR::DGEList(t(values))), log = TRUE))
  control <- lme4::lmerControl(calc.derivs = FALSE, check.rankX = "silent.drop.cols")
  p_values <- apply(values, 2, function(y) {
    if (sum(!is.na(y)) < length(unique(sheet$id[!is.na(y)])) + ncol(design)) {
      return(rep(NA, length(columns)))
    }
    fit <- lme4::lmer(y ~ 0 + design + (1 | cage / id), sheet, control = control)
    coef <- lme4::fixef(fit)
    covariance <- as.matrix(stats::vcov(fit))
    vapply(columns, FUN.VALUE = 1, function(k) {
      k <- intersect(paste0("design", k), names(coef))
      wald <- if (length(k) > 0) sum(coef[k] * solve(covariance[k, k], coef[k])) / length(k) else NA
      df <- max(sum(!is.na(y)) - length(coef) - length(unique(sheet$id)), 1)
      stats::pf(wald, max(length(k), 1), df, lower.tail = FALSE)
    })
  })
  split(p_values, row(p_values))
}

# A level per planned day, or else a spline. A group that was seen once is left out.
textbook_analysis <- function(study) {
  rows <- study$sheet$arm != "healthy"
  sheet <- study$sheet[rows, ]
  n_planned <- length(unique(sheet[["planned"]]))
  curve <- if (n_planned %in% 2:12) {
    stats::model.matrix(~ factor(planned), sheet)[, -1, drop = FALSE]
  } else {
    splines::ns(sheet$day, if (n_planned > 0) 7 else 4)
  }
  arms <- scale(stats::model.matrix(~arm, sheet)[, -1, drop = FALSE], scale = FALSE)
  phased <- study$traits$timing == "phases"
  blocks <- list(cbind(rep(1, nrow(sheet))), arms, curve, if (!phased) {
    do.call(cbind, lapply(seq_len(ncol(arms)), function(k) arms[, k] * curve))
  })
  design <- unname(do.call(cbind, blocks))
  block <- rep(seq_along(blocks), lengths(blocks) / nrow(sheet))
  kept <- sort(utils::head(qr(design)$pivot, qr(design)$rank))
  columns <- lapply(if (phased) 2 else 3:4, function(k) which(block[kept] == k))
  counts <- study$traits$assay == "counts"
  method <- "limma"
  if (counts && !anyDuplicated(sheet$id)) method <- "edgeR"
  if (study$traits$extra == "cages") method <- "lme4"
  run <- list(limma = limma_p_values, edgeR = edger_p_values, lme4 = lme4_p_values)[[method]]
  values <- study$assay$x[rows, ]
  if (study$traits$assay == "fractions") values <- stats::qlogis(values)
  if (study$traits$assay == "intensities") {
    values <- t(limma::normalizeCyclicLoess(t(log2(replace(values, values == 0, NA)))))
  }
  p_values <- run(values, design[, kept], columns, sheet, counts)
  list(p_values = p_values, estimate = NA, margin = NA, method = method)
}
