#' Align a fit to a simulated truth
#'
#' Matches each true factor to the fitted one whose inclusion probabilities are
#' nearest to `B != 0`, and each of its components to the fitted one whose scores
#' correlate best. Signs are then set to agree with the truth, and each loading
#' column is scaled to the true norm, with scores, covariances and trajectories
#' rescaled to match. Where the truth names its variables or subjects, they are
#' matched by name. `list_cumulated_pve` keeps the fit's order of components.
#'
#' @param B,Zeta The true loadings and scores, as from [generate_bayesSYNC_data()].
#' @param B_hat,ppi,factor_ppi,list_Zeta_hat,list_list_Phi_hat Fields of a fit.
#' @param list_cumulated_pve,list_Cov_zeta_hat Fields of the fit.
#' @param list_h_hat,list_var_vec Optional fields of the fit; bands need both.
#' @return A list of `best_perm` (the fitted factor of each true one),
#'   `perm_sign_factor` and `perm_sign_fpca` (true factors x true components),
#'   and the aligned fields under the prefix `perm_`.
#'
#'   `B_hat`, `ppi`, `list_Zeta_hat`, `list_list_Phi_hat`, `list_h_hat`,
#'   `list_h_low` and `list_h_upp` have the matched factors only, and come again
#'   with the suffix `_untrimmed` and the other factors after them. `factor_ppi`,
#'   `list_cumulated_pve`, `list_Cov_zeta_hat` and `list_var_vec` have all
#'   factors, matched ones first.
#' @examples
#' truth <- simulate_cohort(seed = 1)
#' fit <- bayesSYNC(truth$data, bool_scale = FALSE)
#' aligned <- match_factor_and_sign(
#'   truth$B, fit$B_hat, fit$ppi, fit$factor_ppi, truth$Zeta, fit$list_Zeta_hat,
#'   fit$list_list_Phi_hat, fit$list_cumulated_pve, fit$list_Cov_zeta_hat
#' )
#' diag(cor(truth$B, aligned$perm_B_hat))
#' @export
match_factor_and_sign <- function(B, B_hat, ppi, factor_ppi, Zeta, list_Zeta_hat, list_list_Phi_hat,
                                  list_cumulated_pve, list_Cov_zeta_hat, list_h_hat = NULL,
                                  list_var_vec = NULL) {
  check_truth(B, B_hat, ppi, Zeta, list_Zeta_hat)
  B <- in_order_of(B, rownames(B_hat), "B", "those of `B_hat`")
  Zeta <- lapply(Zeta, function(scores) {
    in_order_of(as.matrix(scores), rownames(list_Zeta_hat[[1]]), "Zeta", "the fitted subjects")
  })
  matched <- seq_len(ncol(B))
  distance <- outer(colSums(B != 0), colSums(ppi^2), `+`) - 2 * crossprod(B != 0, ppi)
  best <- assign_rows(distance)
  order <- c(best, setdiff(seq_len(ncol(B_hat)), best))
  estimate <- B_hat[, best, drop = FALSE]
  sign_factor <- agreement(B, estimate)
  norm_ratio <- unname(sqrt(colSums(B^2) / colSums(estimate^2)))
  # Loadings are multiplied by `gain`, and the factor is divided by it.
  gain <- rep(1, length(order))
  gain[matched] <- sign_factor * ifelse(is.finite(norm_ratio) & norm_ratio > 0, norm_ratio, 1)

  n_shared <- min(vapply(c(Zeta, list_Zeta_hat), NCOL, 1))
  signs <- lapply(seq_along(order), function(k) rep(1, ncol(list_Zeta_hat[[1]])))
  for (k in matched) {
    q <- best[k]
    pairs <- pair_components(Zeta[[k]][, seq_len(n_shared), drop = FALSE], list_Zeta_hat[[q]])
    signs[[k]][seq_len(n_shared)] <- sign_factor[k] * pairs$sign
    list_Zeta_hat[[q]][] <- list_Zeta_hat[[q]][, pairs$order]
    list_list_Phi_hat[[q]][] <- list_list_Phi_hat[[q]][, pairs$order]
    list_Cov_zeta_hat[[q]] <- lapply(
      list_Cov_zeta_hat[[q]], `[`, pairs$order, pairs$order, drop = FALSE
    )
  }
  score_gains <- Map(`/`, signs, gain)
  variances <- if (!is.null(list_var_vec)) {
    Map(function(by_subject, g) lapply(by_subject, `/`, g^2), as.list(list_var_vec)[order], gain)
  }
  full <- c(
    list(
      B_hat = scale_leading(B_hat[, order, drop = FALSE], gain), ppi = ppi[, order, drop = FALSE],
      list_Zeta_hat = Map(scale_leading, list_Zeta_hat[order], score_gains),
      list_list_Phi_hat = Map(scale_leading, list_list_Phi_hat[order], signs)
    ),
    aligned_trajectories(list_h_hat, variances, order, gain)
  )
  trimmed <- Map(trim_factors, full, names(full), list(matched))
  whole <- list(
    factor_ppi = factor_ppi[order], list_cumulated_pve = list_cumulated_pve[order],
    list_Cov_zeta_hat = Map(
      function(by_subject, g) lapply(by_subject, `*`, tcrossprod(g)),
      list_Cov_zeta_hat[order], score_gains
    ),
    list_var_vec = variances
  )
  aligned <- c(trimmed, stats::setNames(full, paste0(names(full), "_untrimmed")), whole)
  c(
    list(
      best_perm = best, perm_sign_factor = sign_factor,
      perm_sign_fpca = do.call(rbind, signs)[matched, seq_len(n_shared), drop = FALSE]
    ),
    stats::setNames(aligned, paste0("perm_", names(aligned)))
  )
}

check_truth <- function(B, B_hat, ppi, Zeta, list_Zeta_hat) {
  if (!is.matrix(B) || !is.matrix(B_hat) || nrow(B) != nrow(B_hat) ||
    !identical(dim(B_hat), dim(ppi))) {
    fail("argument", "`B`, `B_hat` and `ppi` must be matrices with the same variables.")
  }
  if (ncol(B) > ncol(B_hat)) fail("argument", "`B` has more factors than `B_hat`.")
  if (length(Zeta) != ncol(B) || NROW(Zeta[[1]]) != NROW(list_Zeta_hat[[1]])) {
    fail(
      "argument", "`Zeta` must have a matrix per true factor, with the subjects of `list_Zeta_hat`."
    )
  }
}

# The fitted components in the order of the true ones, the others after them, and
# the signs of the pairs' correlations.
pair_components <- function(truth, scores) {
  correlations <- cosines(scale(truth, scale = FALSE), scale(scores, scale = FALSE))
  partner <- assign_rows(-abs(correlations))
  list(
    order = union(partner, seq_len(ncol(scores))),
    sign = ifelse(correlations[cbind(seq_along(partner), partner)] < 0, -1, 1)
  )
}

# 1 for each column of y that points the way of x's, else -1.
agreement <- function(x, y) unname(ifelse(colSums(x * y) < 0, -1, 1))

aligned_trajectories <- function(list_h_hat, variances, order, gain) {
  means <- if (!is.null(list_h_hat)) {
    lapply(list_h_hat, function(by_factor) Map(`/`, as.list(by_factor)[order], gain))
  }
  bound <- function(side) {
    if (!is.null(means) && !is.null(variances)) {
      Map(function(by_factor, i) {
        Map(
          function(mean, variance) mean + side * band_half_width(variance[[i]]), by_factor,
          variances
        )
      }, means, seq_along(means))
    }
  }
  list(list_h_hat = means, list_h_low = bound(-1), list_h_upp = bound(1))
}

trim_factors <- function(field, name, matched) {
  if (is.matrix(field)) {
    return(field[, matched, drop = FALSE])
  }
  if (startsWith(name, "list_h_") && !is.null(field)) {
    lapply(field, `[`, matched)
  } else {
    field[matched]
  }
}

#' Reverse the signs of one factor's components, in loose matrices
#'
#' [flip_factor()] does this for a whole fit.
#'
#' @param vec_flip 1 or -1 for each of the leading components.
#' @param list_Psi_hat The factor's eigenfunctions, a grid x components matrix.
#' @param Zeta_hat Its scores, a subjects x components matrix.
#' @param zeta_ellipse Its list of score ellipses, if any.
#' @return A list of the last three arguments, with their columns multiplied.
#' @examples
#' fit <- bayesSYNC(simulate_cohort(seed = 1)$data)
#' flipped <- flip_sign(c(-1, 1), fit$list_list_Phi_hat[[1]], fit$list_Zeta_hat[[1]])
#' head(flipped$Zeta_hat)
#' @export
flip_sign <- function(vec_flip, list_Psi_hat, Zeta_hat, zeta_ellipse = NULL) {
  if (!is.matrix(list_Psi_hat) || !is.matrix(Zeta_hat)) {
    fail("argument", "`list_Psi_hat` and `Zeta_hat` must be one factor's matrices.")
  }
  if (!is.numeric(vec_flip) || !all(vec_flip %in% c(-1, 1)) || length(vec_flip) > ncol(Zeta_hat)) {
    fail(
      "argument", "`vec_flip` must hold 1 or -1, for at most ",
      counted(ncol(Zeta_hat), "component"), "."
    )
  }
  list(
    list_Psi_hat = scale_leading(list_Psi_hat, vec_flip),
    Zeta_hat = scale_leading(Zeta_hat, vec_flip),
    zeta_ellipse = if (!is.null(zeta_ellipse)) lapply(zeta_ellipse, scale_leading, vec_flip)
  )
}
