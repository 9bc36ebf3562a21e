/* The covariance of a tile's mean curves, as bands on the splines. */
#ifndef BSYNC_KERNEL_MEAN_BANDS_H
#define BSYNC_KERNEL_MEAN_BANDS_H

#include "variables/kernel/mean.h"

/* The covariance of splines a and b, for the lanes from t. The columns of D F' must
 * be in `coef` and `explained`, as curves. */
KERNEL lanes spline_covariance(const bsync_model *model, const mean_work *mu, size_t a, size_t b,
                               size_t t, const linear_step *step) {
  const lane_array basis = pattern_array(model, mu, PATTERN_BASIS);
  lanes flat = splat(0);
  for (size_t k = 0; k < model->n_splines; k++) {
    flat += load(mu->spread + k * TILE + t) * lanes_at(basis, k * model->spline_stride + a, t) *
            lanes_at(basis, k * model->spline_stride + b, t);
  }
  const linear_vector first = {load(mu->coef + a * TILE + t), load(mu->explained + a * TILE + t)};
  const linear_vector second = {load(mu->coef + b * TILE + t), load(mu->explained + b * TILE + t)};
  return flat - linear_dot(first, linear_product(step->inverse, second));
}

/* Writes each variable's band to the pass's `bands`. */
KERNEL void write_mean_bands(const bsync_model *model, const variable_tile *x, mean_work *mu) {
  const size_t n = model->n_splines;
  linear_step steps[TILE / LANES];
  open_means(model, x, mu);
  for (size_t t = 0; t < TILE; t += LANES) {
    steps[t / LANES] = mean_covariance(model, mu, t);
    for (size_t at = t; at < n * TILE; at += TILE) {
      const linear_vector reach = linear_part(model, mu, at / TILE, t, load(mu->spread + at));
      store(mu->shift + at, reach.i);
      store(mu->coordinates + at, reach.s);
    }
  }
  to_splines(model, mu, mu->shift, mu->coef);
  to_splines(model, mu, mu->coordinates, mu->explained);
  for (size_t t = 0; t < x->count; t += LANES) {
    for (size_t entry = 0; entry < ORDER * n; entry++) {
      const size_t a = entry / ORDER;
      const size_t b = a + entry % ORDER;
      const lanes covariance =
          b < n ? spline_covariance(model, mu, a, b, t, steps + t / LANES) : splat(0);
      for (size_t k = 0; k < LANES && t + k < x->count; k++) {
        band_of(model, x->v[t + k])[entry] = covariance[k];
      }
    }
  }
}

#endif
