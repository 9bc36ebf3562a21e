#include "factors/average.h"

#include "factors/damping.h"
#include "factors/first_curves.h"

/* The prior sd of the intercept and slope, in typical sds of the data. */
static const double FLAT = 100;

static double prior_precision(const bsync_model *model, const factor *f, size_t k) {
  return k < 2 ? 1 / pow(FLAT * model->typical_sd, 2) : f->average.smoothing.precision;
}

static void evaluate(const bsync_model *model, factor *f) {
  const curve_set *design = &model->design;
  component *m = &f->average;
  set_zero(m->coef, design->stride);
  for (size_t k = 0; k < design->n_curves; k++) {
    padded_add(m->coef, m->coef, f->average_coordinates[k], design->coef + k * design->stride,
               design->stride);
  }
  for (size_t at = 0; at < model->n_visits; at++) {
    f->average_value[at] = value_at(model, m->coef, at);
    f->average_variance[at] =
        band_quadratic(m->band + ORDER * model->visits[at].span, model->local_splines + ORDER * at);
  }
}

void bsync_start_average(const bsync_model *model, factor *f, const double *coordinates) {
  const double size = sqrt(sum_of(f->square, model->n_visits) / (double)model->n_visits);
  for (size_t k = 0; k < model->design.n_curves; k++) {
    f->average_coordinates[k] = coordinates ? coordinates[k] : 0;
  }
  f->average.smoothing.prior_precision =
      1 / pow(model->terms.mean_roughness * model->typical_sd, 2);
  variance_set(&f->average.smoothing, 1 / pow(10 * ROUGH_START * (size > 0 ? size : 1), 2), 1);
  set_zero(f->average.band, ORDER * model->n_splines);
  evaluate(model, f);
}

/* For each subject, F = psi' J W design. */
static void cross_with_curves(const bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  const size_t n = model->n_components;
  const size_t stride = model->spline_stride;
  for (size_t at = 0; at < model->n_subjects * n; at++) {
    double *row = w->design_cross + at * stride;
    set_zero(row, stride);
    padded_add(row, row, -w->curve_relief[at], w->design_relief + at / n * stride, stride);
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    for (size_t l = 0; l < n; l++) {
      double *row = w->design_cross + (model->visits[m].subject * n + l) * stride;
      padded_add(row, row, w->damped_weight[m] * f->curve[m * n + l],
                 model->design_values + m * stride, model->design.n_curves);
    }
  }
}

/* Takes F'Cov(zeta) F off the precision and F'E[zeta] off the shift. Sets `followed` to
 * Cov(zeta) F: how the scores' means follow m. */
static void integrate_scores(const bsync_model *model, const factor *f, double *precision) {
  const factor_work *w = &model->work;
  const size_t n = model->n_components;
  const size_t n_rows = model->n_subjects * n;
  const size_t size = model->design.n_curves;
  const size_t stride = model->spline_stride;
  set_zero(w->followed, n_rows * stride);
  for (size_t at = 0; at < n_rows; at++) {
    double *row = w->followed + at * stride;
    for (size_t other = 0; other < n; other++) {
      padded_add(row, row, f->score_covariance[at * n + other],
                 w->design_cross + (at / n * n + other) * stride, size);
    }
    add_scaled(w->shift, -f->score_mean[at], w->design_cross + at * stride, size);
  }
  bsync_take_off_products(model, w->design_cross, w->followed, n_rows, precision);
}

/* design' d D design + prior, and the ELBO's slope in m were the scores zero. */
static void sum_likelihood(const bsync_model *model, const factor *f, double *precision) {
  const factor_work *w = &model->work;
  const size_t size = model->design.n_curves;
  set_zero(w->band, ORDER * model->n_splines);
  set_zero(w->shift, size);
  for (size_t m = 0; m < model->n_visits; m++) {
    band_add(w->band + ORDER * model->visits[m].span, w->damped_weight[m],
             model->local_splines + ORDER * m);
    add_scaled(w->shift, w->damped_response[m], model->design_values + m * model->spline_stride,
               size);
  }
  bsync_band_gram(&model->design, w->band, precision, w->solution);
  for (size_t k = 0; k < size; k++) {
    precision[k * (size + 1)] += prior_precision(model, f, k);
    w->shift[k] -= prior_precision(model, f, k) * f->average_coordinates[k];
  }
}

/* `joint` is the covariance of m with the scores integrated out. */
static void update_smoothing(const bsync_model *model, factor *f, const double *joint) {
  const size_t size = model->design.n_curves;
  const double *bends = f->average_coordinates + 2;
  double variances = 0;
  for (size_t k = 2; k < size; k++) {
    variances += joint[k * (size + 1)];
  }
  if (model->average_smoothing == SMOOTHING_STEPS) {
    variance_update(&f->average.smoothing, size - 2, f->average.penalised_squares, 1);
  } else if (model->average_smoothing == SMOOTHING_LEAPS) {
    variance_leap(&f->average.smoothing, size - 2, dot(bends, bends, size - 2), variances);
  }
}

bsync_status bsync_update_average(const bsync_model *model, factor *f) {
  const factor_work *w = &model->work;
  const size_t size = model->design.n_curves;
  component *m = &f->average;
  double *own = w->matrix; /* q(m) is independent of the scores, but its mean allows for them */
  double *joint = own + model->spline_stride * model->spline_stride;
  double unused = 0;
  sum_likelihood(model, f, own);
  copy_doubles(joint, own, size * size);
  bsync_relieve_curves(model, f);
  bsync_relieve_design(model);
  bsync_take_off_relief(model, NULL, joint);
  cross_with_curves(model, f);
  integrate_scores(model, f, joint);
  if (!bsync_gaussian(own, w->shift, size, 1, w->solution, &m->log_det) ||
      !bsync_gaussian(joint, w->shift, size, 1, w->solution, &unused)) {
    return BSYNC_ERROR_NUMERIC;
  }
  for (size_t at = 0; at < model->n_subjects * model->n_components; at++) {
    f->score_mean[at] -= dot(w->followed + at * model->spline_stride, w->solution, size);
  }
  add_scaled(f->average_coordinates, 1, w->solution, size);
  keep_squares(m, f->average_coordinates, own, size);
  bsync_covariance_band(&model->design, own, m->band, w->shift);
  bsync_covariance_band(&model->design, joint, f->sampling_band, w->shift);
  evaluate(model, f);
  update_smoothing(model, f, joint);
  return BSYNC_OK;
}

double bsync_average_elbo(const bsync_model *model, const factor *f) {
  const component *m = &f->average;
  const size_t size = model->design.n_curves;
  const double flat = prior_precision(model, f, 0);
  return (m->log_det + (double)size - flat * sum_of(m->linear_squares, 2)) / 2 + log(flat) +
         variance_elbo(&m->smoothing, size - 2, m->penalised_squares);
}
