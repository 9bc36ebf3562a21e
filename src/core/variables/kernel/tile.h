/* A tile is TILE variables side by side in the vector lanes. This file holds what
 * every model does with one: reading it in, its two products with the data, its
 * noise variances and its share of the sums. */
#ifndef BSYNC_KERNEL_TILE_H
#define BSYNC_KERNEL_TILE_H

#include "variables/kernel/lane_arrays.h"

/* A dead factor's loadings meet only its variances. */
KERNEL_TEMPLATE void put_loadings(const pass *p, const variable_tile *x, size_t slot, size_t t,
                                  lanes slab_mean, lanes slab_variance, lanes inclusion) {
  const size_t at = slot * TILE + t;
  store(x->loading + at, slot < p->n_live ? inclusion * slab_mean : splat(0));
  store(x->loading_square + at, inclusion * (slab_mean * slab_mean + slab_variance));
  store(x->inclusion + at, inclusion);
}

/* Takes `count` variables from a list with `left` in all. Spare lanes repeat the
 * last one; they are never stored, and have no weight in the sums. */
KERNEL void open_tile(const bsync_model *model, const size_t *list, size_t count, size_t left,
                      variable_tile *x) {
  const pass *p = model->pass;
  const size_t n_factors = model->n_factors;
  x->count = count;
  for (size_t t = 0; t < TILE; t++) {
    variable *v = x->v[t] = model->variables + list[t < count ? t : count - 1];
    const variable *next = model->variables + list[count + t < left ? count + t : left - 1];
    const size_t later = count + TILE + t < left ? count + TILE + t : left - 1;
    x->values[t] = v->values;
    x->means[t] = v->mean;
    x->ahead[t] = next->values;
    x->precision[t] = v->noise.precision;
    x->squares[t] = x->elbo[t] = 0;
    if (model->chained) { /* whose lists jump about */
      fetch_bytes(model->variables + list[later], sizeof(variable));
      fetch_bytes(next->loadings, n_factors * sizeof(loading));
      fetch_bytes(next->mean, model->n_own * sizeof(double));
      fetch_bytes(next->anchor, model->n_own * sizeof(double));
      fetch_bytes(next->projection, model->n_own * sizeof(double));
    }
  }
  for (size_t a = 0; a < n_factors; a++) {
    const size_t q = p->factor_in[a];
    for (size_t t = 0; t < TILE; t += LANES) {
      lanes mean = splat(0);
      lanes variance = splat(0);
      lanes inclusion = splat(0);
#pragma GCC unroll 8
      for (size_t k = 0; k < LANES; k++) {
        const loading *b = x->v[t + k]->loadings + q;
        mean[k] = b->slab_mean;
        variance[k] = b->slab_variance;
        inclusion[k] = b->inclusion;
      }
      put_loadings(p, x, a, t, mean, variance, inclusion);
    }
  }
}

KERNEL row_set tile_rows(const variable_tile *x) {
  return (row_set){.count = x->count, .listed = x->values, .ahead = x->ahead};
}

/* out[k * TILE + t] = vector k . the values of variable t. */
KERNEL void dot_tile(const bsync_model *model, const variable_tile *x, const double *vectors,
                     size_t n_vectors, double *out) {
  dot_vectors(tile_rows(x), model->row_length, vectors, n_vectors, out, ROWS_IN_LANES);
}

/* Adds w y to each live slot's row. */
KERNEL void add_tile(const bsync_model *model, const variable_tile *x, double *rows) {
  add_to_vectors(tile_rows(x), model->row_length, rows, model->pass->n_live, x->weight,
                 ROWS_IN_LANES);
}

/* Likewise w times the means' coefficients, whose rows have this padded length. */
KERNEL void add_means(const pass *p, const variable_tile *x, size_t length, double *rows) {
  add_to_vectors((row_set){.count = x->count, .listed = x->means}, length, rows, p->n_live,
                 x->weight, ROWS_IN_LANES);
}

/* Updates lane t's noise from its expected residual squares. */
KERNEL void update_noise(const bsync_model *model, variable_tile *x, size_t t) {
  variable *v = x->v[t];
  const double temperature = model->pass->temperature;
  const size_t n = observed_count(model, v);
  const double squares = x->squares[t] < 0 ? 0 : x->squares[t];
  variance_set(&v->noise, best_noise_precision(v, n, squares, temperature), temperature);
  x->precision[t] = v->noise.precision;
  if (model->pass->steps & STEP_ELBO) {
    x->elbo[t] += variance_elbo(&v->noise, n, squares) - (double)n * LOG_TWO_PI / 2;
  }
}

/* sums[k] += the sum over the lanes of weights times entry k. */
KERNEL void add_over_lanes(const double *weights, const double *entries, size_t n, double *sums) {
  for (size_t k = 0; k < n; k++) {
    sums[k] += padded_dot(weights, entries + k * TILE, TILE);
  }
}

/* The lanes of a view are adjacent. */
KERNEL void tally_loadings(const bsync_model *model, const variable_tile *x, const tally *sums) {
  const size_t n = model->n_factors;
  for (size_t t = 0; t < x->count;) {
    const size_t view = x->v[t]->view;
    double in_view[TILE] = {0};
    for (; t < x->count && x->v[t]->view == view; t++) {
      in_view[t] = 1;
    }
    add_over_lanes(in_view, x->inclusion, n, sums->included + view * n);
    add_over_lanes(in_view, x->loading_square, n, sums->loading_squares);
  }
}

/* Sets the tile's weights, and adds all but the data's rows to the sums. The
 * second moments gather in the tile until flush_moments(). */
KERNEL void tally_tile(const bsync_model *model, variable_tile *x, const tally *sums) {
  const size_t n_live = model->pass->n_live;
  const size_t stride = padded(n_live);
  tally_loadings(model, x, sums);
  set_zero(x->precision + x->count, TILE - x->count);
  for (size_t at = 0; at < n_live * TILE; at += LANES) {
    store(x->weight + at, load(x->precision + at % TILE) * load(x->loading + at));
  }
  for (size_t t = 0; t < x->count; t++) {
    *sums->elbo += x->elbo[t];
    take_from_lane(x->loading_rows + t * stride, x->loading, t, n_live);
  }
  add_to_vectors(adjacent_rows(x->loading_rows, x->count), stride, x->product_sums, n_live,
                 x->weight, ROWS_IN_LANES);
  add_over_lanes(x->precision, x->loading_square, model->n_factors, x->square_sums);
}

/* Writes the packed sum of tau E[b b'] over the tiles since the last call. */
KERNEL void flush_moments(const bsync_model *model, const variable_tile *x, double *moments) {
  const size_t n_live = model->pass->n_live;
  for (size_t a = 0; a < model->n_factors; a++) {
    for (size_t b = 0; b < a && a < n_live; b++) {
      *moments++ = x->product_sums[a * padded(n_live) + b];
    }
    *moments++ = x->square_sums[a];
  }
  set_zero(x->product_sums, n_live * padded(n_live));
  set_zero(x->square_sums, model->n_factors);
}

#endif
