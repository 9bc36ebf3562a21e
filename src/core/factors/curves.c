#include "factors/curves.h"

#include "base/dense.h"
#include "design/splines.h"
#include "factors/damping.h"

static size_t penalised_count(const bsync_model *model) { return model->design.n_curves - 2; }

static double linear_squares(const component *psi) {
  return psi->linear_squares[0] + psi->linear_squares[1];
}

static double linear_precision(const bsync_model *model, const component *psi, size_t k) {
  const double sd = model->settings.linear_sd[k];
  return model->terms.scaled_priors ? psi->linear.precision : 1 / (sd * sd);
}

void bsync_evaluate_curve(const bsync_model *model, factor *f, size_t l) {
  const component *psi = f->components + l;
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t at = m * model->n_components + l;
    f->curve[at] = value_at(model, psi->coef, m);
    f->curve_variance[at] =
        band_quadratic(psi->band + ORDER * model->visits[m].span, model->local_splines + ORDER * m);
  }
}

/* The likelihood's precision and shift for function l, on the splines. The other
 * functions of the factor enter through E[zeta_l zeta_l'], covariance included. */
static void sum_likelihood(const bsync_model *model, const factor *f, size_t l) {
  const factor_work *w = &model->work;
  const size_t n = model->n_components;
  const size_t n_active = active_count(model, f);
  for (size_t i = 0; i < model->n_subjects; i++) {
    const double *mean = f->score_mean + i * n;
    const double *covariance = f->score_covariance + (i * n + l) * n;
    for (size_t k = 0; k < n; k++) {
      w->per_subject[i * n + k] = covariance[k] + mean[l] * mean[k];
    }
    w->own_square[i] = w->per_subject[i * n + l];
    w->per_subject[i * n + l] = 0;
  }
  set_zero(w->band, ORDER * model->n_splines);
  set_zero(w->spline_shift, model->n_splines);
  for (size_t m = 0; m < model->n_visits;) {
    const size_t span = model->visits[m].span;
    double band[ORDER * ORDER] = {0}; /* one span's sums stay in registers */
    double shift[ORDER] = {0};
    for (; m < model->n_visits && model->visits[m].span == span; m++) {
      const size_t i = model->visits[m].subject;
      const double *local = model->local_splines + ORDER * m;
      const double others = dot(w->per_subject + i * n, f->curve + m * n, n_active);
      band_add(band, w->damped_weight[m] * w->own_square[i], local);
      add_quad(shift,
               w->damped_response[m] * f->score_mean[i * n + l] - w->damped_weight[m] * others,
               local);
    }
    add_scaled(w->band + ORDER * span, 1, band, ORDER * ORDER);
    add_scaled(w->spline_shift + span, 1, shift, ORDER);
  }
}

/* Where the drifts follow the levels, nu's mean has less precision than its covariance shows.
 * Writes that precision, and adds the other functions' part of c'h to the shift. */
static void relieve_curve(const bsync_model *model, double *precision) {
  const factor_work *w = &model->work;
  const size_t n = model->design.n_curves;
  const size_t n_components = model->n_components;
  copy_doubles(precision, w->matrix, n * n);
  bsync_take_off_relief(model, w->own_square, precision);
  for (size_t i = 0; i < model->n_subjects; i++) {
    const size_t at = i * n_components;
    padded_add(w->shift, w->shift, dot(w->per_subject + at, w->curve_relief + at, n_components),
               w->design_relief + i * model->spline_stride, n);
  }
}

/* Solves for nu given the likelihood's sums, and keeps it as spline coefficients. */
static bsync_status solve_curve(const bsync_model *model, component *psi, double temperature,
                                bool relieved) {
  const factor_work *w = &model->work;
  const curve_set *design = &model->design;
  const size_t n = design->n_curves;
  double *lesser = w->matrix + n * n;
  double unused = 0;
  bsync_band_gram(design, w->band, w->matrix, w->solution);
  for (size_t k = 0; k < n; k++) {
    w->matrix[k * (n + 1)] += k < 2 ? linear_precision(model, psi, k) : psi->smoothing.precision;
    w->shift[k] = dot(design->coef + k * design->stride, w->spline_shift, model->n_splines);
  }
  if (relieved) {
    relieve_curve(model, lesser);
  }
  if (!bsync_gaussian(w->matrix, w->shift, n, temperature, w->solution, &psi->log_det) ||
      (relieved && !bsync_gaussian(lesser, w->shift, n, 1, w->solution, &unused))) {
    return BSYNC_ERROR_NUMERIC;
  }
  keep_squares(psi, w->solution, w->matrix, n);
  set_zero(psi->coef, design->stride);
  for (size_t k = 0; k < n; k++) {
    padded_add(psi->coef, psi->coef, w->solution[k], design->coef + k * design->stride,
               design->stride);
  }
  bsync_covariance_band(design, w->matrix, psi->band, w->shift);
  return BSYNC_OK;
}

bsync_status bsync_update_curves(bsync_model *model, factor *f, double temperature) {
  const factor_work *w = &model->work;
  if (follows_levels(model)) {
    bsync_relieve_design(model);
    bsync_relieve_curves(model, f);
  }
  for (size_t l = 0; l < model->n_components; l++) {
    component *psi = f->components + l;
    if (psi->pruned) {
      continue;
    }
    sum_likelihood(model, f, l);
    TRY(solve_curve(model, psi, temperature, follows_levels(model)));
    bsync_evaluate_curve(model, f, l);
    for (size_t i = 0; i < model->n_subjects && follows_levels(model); i++) {
      w->curve_relief[i * model->n_components + l] =
          dot(w->design_relief + i * model->spline_stride, w->solution, model->design.n_curves);
    }
    variance_update(&psi->smoothing, penalised_count(model), psi->penalised_squares, temperature);
    if (model->terms.scaled_priors) {
      variance_update(&psi->linear, 2, linear_squares(psi), temperature);
    }
  }
  return BSYNC_OK;
}

/* Where the updates end when no data bear on a curve: at the prior, with each
 * learnt variance at its A^2. */
bsync_status bsync_rest_curve(const bsync_model *model, factor *f, size_t l, bool pruned) {
  component *psi = f->components + l;
  set_zero(model->work.band, ORDER * model->n_splines);
  set_zero(model->work.spline_shift, model->n_splines);
  variance_set(&psi->smoothing, psi->smoothing.prior_precision, 1);
  variance_set(&psi->linear, psi->linear.prior_precision, 1);
  TRY(solve_curve(model, psi, 1, false));
  psi->pruned = pruned;
  set_zero(psi->band, pruned ? ORDER * model->n_splines : 0);
  bsync_evaluate_curve(model, f, l);
  return BSYNC_OK;
}

double bsync_curves_elbo(const bsync_model *model, const factor *f) {
  double elbo = 0;
  for (size_t l = 0; l < model->n_components; l++) {
    const component *psi = f->components + l;
    elbo += (psi->log_det + (double)model->design.n_curves) / 2 +
            variance_elbo(&psi->smoothing, penalised_count(model), psi->penalised_squares);
    if (model->terms.scaled_priors) {
      elbo += variance_elbo(&psi->linear, 2, linear_squares(psi));
      continue;
    }
    for (size_t k = 0; k < 2; k++) {
      const double precision = linear_precision(model, psi, k);
      elbo += (log(precision) - precision * psi->linear_squares[k]) / 2;
    }
  }
  return elbo;
}

/* At rest, each of a curve's variances is at its A^2, and its n coordinates at their prior. */
static double resting_elbo(size_t n) {
  learnt_variance v = {.prior_precision = 1};
  variance_set(&v, 1, 1);
  return (double)n / 2 + variance_elbo(&v, n, (double)n);
}

double bsync_curves_cost(const bsync_model *model, const factor *f) {
  return bsync_curves_elbo(model, f) -
         (double)model->n_components * (resting_elbo(2) + resting_elbo(penalised_count(model)));
}

scale_effect bsync_curve_scale_effect(const bsync_model *model, const component *psi) {
  scale_effect effect = {0};
  if (penalised_count(model) > 0) {
    effect = (scale_effect){1, 2 * psi->smoothing.auxiliary * psi->smoothing.prior_precision};
  }
  if (model->terms.scaled_priors) {
    effect.gain += 1;
    effect.cost += 2 * psi->linear.auxiliary * psi->linear.prior_precision;
    return effect;
  }
  for (size_t k = 0; k < 2; k++) {
    effect.gain += 1;
    effect.cost += linear_precision(model, psi, k) * psi->linear_squares[k];
  }
  return effect;
}

void bsync_scale_curve(const bsync_model *model, factor *f, size_t l, double x) {
  component *psi = f->components + l;
  scale_by(psi->coef, sqrt(x), model->n_splines);
  scale_by(psi->band, x, ORDER * model->n_splines);
  scale_by(psi->linear_squares, x, 2);
  psi->penalised_squares *= x;
  psi->log_det += (double)model->design.n_curves * log(x);
  variance_scale(&psi->smoothing, x);
  if (model->terms.scaled_priors) {
    variance_scale(&psi->linear, x);
  }
  for (size_t at = l; at < model->n_visits * model->n_components; at += model->n_components) {
    f->curve[at] *= sqrt(x);
    f->curve_variance[at] *= x;
  }
}
