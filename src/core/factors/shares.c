#include "factors/shares.h"

/* The curves' inner products are sums over this many even times. */
enum { N_TIMES = 32 };

/* gram = psi'psi, and spread = the scores' sums of squares about their means. */
static void sum_products(const bsync_model *model, const factor *f, double *gram, double *spread,
                         double *work) {
  const size_t n = model->n_components;
  set_zero(gram, n * n);
  set_zero(spread, n * n);
  for (size_t k = 0; k < N_TIMES; k++) {
    double local[ORDER];
    const size_t span =
        bsync_local_splines(model->knots, model->n_splines, ((double)k + 0.5) / N_TIMES, local);
    for (size_t l = 0; l < n; l++) {
      work[l] = local_value(f->components[l].coef + span, local);
    }
    for (size_t l = 0; l < n; l++) {
      add_scaled(gram + l * n, work[l], work, n);
    }
  }
  set_zero(work, n);
  for (size_t i = 0; i < model->n_subjects; i++) {
    const double *score = f->score_mean + i * n;
    add_scaled(work, 1, score, n);
    for (size_t l = 0; l < n; l++) {
      add_scaled(spread + l * n, score[l], score, n);
    }
  }
  for (size_t l = 0; l < n; l++) {
    add_scaled(spread + l * n, -work[l] / (double)model->n_subjects, work, n);
  }
}

/* With spread = R R', the components' variances are the eigenvalues of R' gram R. */
bsync_status bsync_component_shares(const bsync_model *model, const factor *f, double *shares) {
  const size_t n = model->n_components;
  double *gram = model->work.matrix;
  double *root = gram + n * n;
  double *product = root + n * n;
  double *work = product + n * n;
  sum_products(model, f, gram, root, work);
  if (!bsync_eigen(root, n, shares, work)) {
    return BSYNC_ERROR_NUMERIC;
  }
  for (size_t l = 0; l < n; l++) {
    scale_by(root + l * n, sqrt(fmax(shares[l], 0)), n);
    for (size_t k = 0; k < n; k++) {
      work[k] = dot(gram + k * n, root + l * n, n);
    }
    for (size_t k = 0; k < n; k++) {
      product[k + l * n] = k <= l ? dot(root + k * n, work, n) : 0;
    }
  }
  if (!bsync_eigen(product, n, shares, work)) {
    return BSYNC_ERROR_NUMERIC;
  }
  /* Curves that are negligible beside the visit noise have no shares worth waiting for. */
  const double negligible = 1e-3 * N_TIMES * (double)model->n_subjects * f->visit_variance;
  const double sum = sum_of(shares, n) + negligible;
  scale_by(shares, sum > 0 ? 1 / sum : 0, n);
  return BSYNC_OK;
}
