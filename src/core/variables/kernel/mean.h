/* The posterior of a tile's mean curves, nu_mu.
 *
 * With a flat prior on the intercept and slope, it is diagonal in the pattern's
 * coordinates. Their Gaussian prior then enters as two more observations, by a
 * Kalman step: with F the 2 x K map to them and D the diagonal covariance,
 *   covariance = D - D F' S^-1 F D,   S = Sigma_beta + F D F'. */
#ifndef BSYNC_KERNEL_MEAN_H
#define BSYNC_KERNEL_MEAN_H

#include "base/lanes_math.h"
#include "variables/kernel/lane_arrays.h"

/* A vector over (intercept, slope), and a symmetric matrix. */
typedef struct {
  lanes i, s;
} linear_vector;
typedef struct {
  lanes ii, is, ss;
} linear_matrix;

typedef struct {
  linear_matrix flat;    /* F D F' */
  linear_matrix inverse; /* S^-1 */
  lanes determinant;     /* of S */
} linear_step;

KERNEL_TEMPLATE linear_vector linear_product(linear_matrix a, linear_vector x) {
  return (linear_vector){a.ii * x.i + a.is * x.s, a.is * x.i + a.ss * x.s};
}

KERNEL_TEMPLATE lanes linear_dot(linear_vector x, linear_vector y) { return x.i * y.i + x.s * y.s; }

KERNEL_TEMPLATE lane_array pattern_array(const bsync_model *model, const mean_work *mu,
                                         size_t which) {
  return from_entry(mu->pattern, which * model->spline_stride);
}

/* Column k of F, times `gain`. */
KERNEL_TEMPLATE linear_vector linear_part(const bsync_model *model, const mean_work *mu, size_t k,
                                          size_t t, lanes gain) {
  return (linear_vector){gain * lanes_at(pattern_array(model, mu, PATTERN_INTERCEPT), k, t),
                         gain * lanes_at(pattern_array(model, mu, PATTERN_SLOPE), k, t)};
}

KERNEL void load_mean_variances(mean_work *mu, const variable *v, size_t t) {
  mu->noise_precision[t] = v->noise.precision;
  mu->smoothing_precision[t] = v->smoothing.precision;
}

/* Reads in all that the means' update needs of the tile's variables. */
KERNEL void open_means(const bsync_model *model, const variable_tile *x, mean_work *mu) {
  bool shared = true;
  for (size_t t = 0; t < TILE; t++) {
    const variable *v = x->v[t];
    shared &= v->pattern == x->v[0]->pattern;
    load_mean_variances(mu, v, t);
    mu->prior_intercept[t] = v->prior_intercept;
    mu->linear_variance[0][t] = v->linear_variance[0];
    mu->linear_variance[1][t] = v->linear_variance[1];
    mu->data_squares[t] = v->squares;
    put_in_lane(mu->projection, t, v->projection, model->n_splines);
  }
  mu->pattern = (lane_array){shared ? x->v[0]->pattern->gram : mu->own_pattern, shared};
  for (size_t at = 0; at < pattern_room(model) && !shared; at += model->spline_stride) {
    for (size_t t = 0; t < TILE; t++) {
      put_in_lane(mu->own_pattern + at * TILE, t, x->v[t]->pattern->gram + at, model->spline_rows);
    }
  }
}

KERNEL void to_splines(const bsync_model *model, const mean_work *mu, const double *coordinates,
                       double *coef) {
  multiply_lanes(pattern_array(model, mu, PATTERN_BASIS), (strides){1, model->spline_stride},
                 coordinates, model->n_splines, coef, model->n_splines);
}

/* shift = basis'(y - H b) over the observed visits. */
KERNEL void project_residuals(const bsync_model *model, const variable_tile *x,
                              const mean_work *mu) {
  const size_t n = model->n_splines;
  const size_t n_live = model->pass->n_live;
  multiply_lanes(mu->cross, (strides){padded(n_live), 1}, x->loading, n_live, mu->explained, n);
  multiply_lanes(pattern_array(model, mu, PATTERN_BASIS), (strides){model->spline_stride, 1},
                 mu->explained, n, mu->shift, n);
  padded_add(mu->shift, mu->projection, -1, mu->shift, n * TILE);
}

/* Writes the diagonal of D to `spread`, for the lanes from t. */
KERNEL_TEMPLATE linear_step mean_covariance(const bsync_model *model, const mean_work *mu,
                                            size_t t) {
  linear_matrix flat = {splat(0), splat(0), splat(0)};
  for (size_t k = 0; k < model->n_splines; k++) {
    const lanes precision =
        load(mu->noise_precision + t) * lanes_at(pattern_array(model, mu, PATTERN_GRAM), k, t) +
        load(mu->smoothing_precision + t) *
            lanes_at(pattern_array(model, mu, PATTERN_PENALISED), k, t);
    const lanes spread = lanes_at(pattern_array(model, mu, PATTERN_ACTIVE), k, t) / precision;
    const linear_vector f = linear_part(model, mu, k, t, splat(1));
    store(mu->spread + k * TILE + t, spread);
    flat = (linear_matrix){flat.ii + spread * f.i * f.i, flat.is + spread * f.i * f.s,
                           flat.ss + spread * f.s * f.s};
  }
  const linear_matrix s = {flat.ii + load(mu->linear_variance[0] + t), flat.is,
                           flat.ss + load(mu->linear_variance[1] + t)};
  const lanes determinant = s.ii * s.ss - s.is * s.is;
  const lanes gain = 1 / determinant;
  return (linear_step){flat, {s.ss * gain, -s.is * gain, s.ii * gain}, determinant};
}

/* Sets the ELBO's terms for nu_mu, but for the prior of its penalised part. `pull` is
 * Sigma_beta^-1 times the intercept and slope, less their prior means. */
KERNEL void mean_elbo(const bsync_model *model, variable_tile *x, const mean_work *mu, size_t t,
                      const linear_step *step, linear_vector pull) {
  lanes twice = -lanes_log(step->determinant) - pull.i * pull.i * load(mu->linear_variance[0] + t) -
                pull.s * pull.s * load(mu->linear_variance[1] + t) -
                (step->flat.ii * step->inverse.ii + 2 * step->flat.is * step->inverse.is +
                 step->flat.ss * step->inverse.ss);
  for (size_t k = 0; k < model->n_splines; k++) {
    const lanes active = lanes_at(pattern_array(model, mu, PATTERN_ACTIVE), k, t);
    twice += active + lanes_log(load(mu->spread + k * TILE + t) + (1 - active));
  }
  for (size_t k = 0; k < LANES; k++) {
    x->elbo[t + k] = (twice[k] - x->v[t + k]->pattern->linear_log_det) / 2;
  }
}

/* Given their shifts, updates the lanes from t and sets their squares to E|y - mu|^2. */
KERNEL void solve_means(const bsync_model *model, variable_tile *x, mean_work *mu, size_t t) {
  const size_t end = model->n_splines * TILE;
  const double temperature = model->pass->temperature;
  const linear_step step = mean_covariance(model, mu, t);
  linear_vector excess = {-load(mu->prior_intercept + t), splat(0)};
  for (size_t at = t; at < end; at += TILE) {
    const lanes flat_mean =
        load(mu->noise_precision + t) * load(mu->spread + at) * load(mu->shift + at);
    const linear_vector part = linear_part(model, mu, at / TILE, t, flat_mean);
    store(mu->coordinates + at, flat_mean);
    excess = (linear_vector){excess.i + part.i, excess.s + part.s};
  }
  const linear_vector pull = linear_product(step.inverse, excess);
  lanes residual = splat(0);
  lanes penalised = splat(0);
  for (size_t at = t; at < end; at += TILE) {
    const size_t k = at / TILE;
    const lanes spread = load(mu->spread + at);
    const linear_vector reach = linear_part(model, mu, k, t, spread);
    const lanes mean = load(mu->coordinates + at) - linear_dot(reach, pull);
    const lanes variance = spread - linear_dot(reach, linear_product(step.inverse, reach));
    const lanes square = mean * mean + temperature * variance;
    store(mu->coordinates + at, mean);
    residual += lanes_at(pattern_array(model, mu, PATTERN_GRAM), k, t) * square -
                2 * mean * load(mu->projection + at);
    penalised += lanes_at(pattern_array(model, mu, PATTERN_PENALISED), k, t) * square;
  }
  store(x->squares + t, load(mu->data_squares + t) + residual);
  store(mu->penalised_squares + t, penalised);
  if (model->pass->steps & STEP_ELBO) {
    mean_elbo(model, x, mu, t, &step, pull);
  }
}

/* Sets the tile's responses to H'(y - mu). */
KERNEL void subtract_means(const bsync_model *model, const variable_tile *x, const mean_work *mu,
                           const double *data_response) {
  const size_t n_live = model->pass->n_live;
  multiply_lanes(mu->cross, (strides){1, padded(n_live)}, mu->coef, model->n_splines,
                 mu->on_factors, n_live);
  padded_add(x->response, data_response, -1, mu->on_factors, n_live * TILE);
}

#endif
