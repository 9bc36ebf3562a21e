/* The update of a variable's mean curve, nu_mu. */
#ifndef BSYNC_KERNEL_MEAN_H
#define BSYNC_KERNEL_MEAN_H

#include "variables/kernel/products.h"
#include "variables/mean_posterior.h"

/* w->shift = basis'(y - a - H b) over the observed visits. */
KERNEL void project_residual(const bsync_model *model, const variable_work *x, const pass_work *w) {
  const variable *v = x->v;
  const size_t stride = model->spline_stride;
  const size_t n_rows = model->spline_rows;
  double *explained = x->frame == FRAME_COMPLETE ? w->shift : w->spread;
  set_zero(explained + n_rows, stride - n_rows);
  dot_rows(x->cross, n_rows, padded(model->pass->n_live), x->loading, explained);
  if (model->terms.baselines) {
    padded_add(explained, explained, 1, v->baseline_projection, stride);
  }
  if (x->frame == FRAME_SPLINES) {
    set_zero(w->shift + n_rows, stride - n_rows);
    dot_rows(v->pattern->basis.coef, n_rows, stride, explained, w->shift);
  }
  padded_add(w->shift, v->projection, -1, w->shift, stride);
}

/* The ELBO's terms for nu_mu, but for the prior of its penalised part. `pull`
 * is Sigma_beta^-1 times the intercept and slope, less their prior means. */
KERNEL double mean_elbo(const variable *v, const linear_step *step, const double pull[2],
                        const double *spread) {
  const pattern *basis = v->pattern;
  const double linear_squares =
      pull[0] * pull[0] * v->linear_variance[0] + pull[1] * pull[1] * v->linear_variance[1] +
      step->flat.ii * step->inverse.ii + 2 * step->flat.is * step->inverse.is +
      step->flat.ss * step->inverse.ss;
  double log_det = -basis->linear_log_det;
  double product = 1 / step->determinant;
  for (size_t k = 0; k < basis->basis.n_curves; k++) {
    product *= spread[k];
    if (product < 1e-100 || product > 1e100) {
      log_det += log(product);
      product = 1;
    }
  }
  return (log_det + log(product) + (double)basis->basis.n_curves - linear_squares) / 2;
}

KERNEL void update_mean(const bsync_model *model, variable_work *x, const pass_work *w) {
  const variable *v = x->v;
  const pattern *basis = v->pattern;
  const size_t stride = model->spline_stride;
  project_residual(model, x, w);
  const linear_step step = mean_covariance(v, stride, w->spread);
  for (size_t k = 0; k < stride; k += LANES) {
    store(v->mean + k, v->noise.precision * load(w->spread + k) * load(w->shift + k));
  }
  const linear_matrix inverse = step.inverse;
  const double intercept = padded_dot(basis->intercept, v->mean, stride) - v->prior_intercept;
  const double slope = padded_dot(basis->slope, v->mean, stride);
  const double pull[2] = {inverse.ii * intercept + inverse.is * slope,
                          inverse.is * intercept + inverse.ss * slope};
  lanes residual = splat(0);
  lanes penalised = splat(0);
  for (size_t k = 0; k < stride; k += LANES) {
    const lanes spread = load(w->spread + k);
    const lanes i = spread * load(basis->intercept + k);
    const lanes s = spread * load(basis->slope + k);
    const lanes mean = load(v->mean + k) - i * pull[0] - s * pull[1];
    const lanes diagonal =
        spread - i * (i * inverse.ii + s * (2 * inverse.is)) - s * s * inverse.ss;
    const lanes square = mean * mean + model->pass->temperature * diagonal;
    store(v->mean + k, mean);
    residual += load(basis->gram + k) * square - 2 * mean * load(v->projection + k);
    penalised += load(basis->penalised + k) * square;
  }
  x->residual_squares = v->squares + total(residual);
  x->penalised_squares = total(penalised);
  if (model->pass->steps & STEP_ELBO) {
    x->elbo += mean_elbo(v, &step, pull, w->spread);
  }
}

/* Puts the mean in its frame and takes it off H'y. */
KERNEL void subtract_mean(const bsync_model *model, const variable_work *x, const pass_work *w) {
  const size_t n_live = model->pass->n_live;
  const size_t n_rows = model->spline_rows;
  const double *coef = x->v->mean;
  if (x->frame == FRAME_SPLINES) {
    combine_rows(x->v->pattern->basis.coef, n_rows, model->spline_stride, coef, w->shift);
    coef = w->shift;
  }
  for (size_t k = 0; k < n_rows; k += ORDER) {
    *(quad *)(x->coef + k) = *(const quad *)(coef + k);
  }
  combine_rows(x->cross, n_rows, padded(n_live), coef, w->projections);
  for (size_t a = 0; a < n_live; a++) {
    x->response[a * TILE] -= w->projections[a];
  }
}

#endif
