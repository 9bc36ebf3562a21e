/* A tile is TILE variables side by side in the vector lanes. This file holds what
 * every model does with one: reading it in, its two products with the data, its
 * noise variances and its share of the sums. */
#ifndef BSYNC_KERNEL_TILE_H
#define BSYNC_KERNEL_TILE_H

#include "variables/kernel/lane_arrays.h"

/* Takes `count` variables from a list with `left` in all. Spare lanes repeat the
 * last one; they are never stored, and have no weight in the sums. */
KERNEL void open_tile(const bsync_model *model, const size_t *list, size_t count, size_t left,
                      variable_tile *x) {
  const pass *p = model->pass;
  x->count = count;
  for (size_t t = 0; t < TILE; t++) {
    variable *v = x->v[t] = model->variables + list[t < count ? t : count - 1];
    const size_t next = count + t < left ? count + t : left - 1;
    x->values[t] = v->values;
    x->baselines[t] = v->baseline;
    x->ahead[t] = model->variables[list[next]].values;
    x->precision[t] = v->noise.precision;
    x->squares[t] = x->elbo[t] = 0;
    for (size_t a = 0; a < model->n_factors; a++) {
      const loading *b = v->loadings + p->factor_in[a];
      x->loading[a * TILE + t] = a < p->n_live ? loading_mean(b) : 0;
      x->loading_square[a * TILE + t] = loading_square(b);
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

/* Gives every lane the same E[H'H]. */
KERNEL void share_moments(const pass *p, const double *moments, variable_tile *x) {
  for (size_t k = 0; k < p->n_moments; k++) {
    for (size_t t = 0; t < TILE; t += LANES) {
      store(x->moments + k * TILE + t, splat(moments[k]));
    }
  }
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

/* Sets the tile's weights, and adds all but the data's rows to the sums. The
 * second moments gather in their own lanes until flush_moments(). */
KERNEL void tally_tile(const bsync_model *model, variable_tile *x, const tally *sums) {
  const pass *p = model->pass;
  for (size_t t = 0; t < x->count; t++) {
    const variable *v = x->v[t];
    double *included = sums->included + v->view * model->n_factors;
    bool idle = true;
    for (size_t a = 0; a < model->n_factors; a++) {
      const double inclusion = v->loadings[p->factor_in[a]].inclusion;
      idle &= inclusion < IDLE_INCLUSION;
      included[a] += inclusion;
      sums->loading_squares[a] += x->loading_square[a * TILE + t];
    }
    if (!model->chained) { /* whose scattered lists would have threads share cache lines */
      p->idle[v - model->variables] = idle;
    }
    *sums->elbo += x->elbo[t];
  }
  set_zero(x->precision + x->count, TILE - x->count);
  for (size_t t = 0; t < TILE; t += LANES) {
    const lanes precision = load(x->precision + t);
    for (size_t a = 0; a < p->n_live; a++) {
      store(x->weight + a * TILE + t, precision * load(x->loading + a * TILE + t));
    }
    for (size_t at = t; at < p->n_moments * TILE; at += TILE) {
      store(x->moment_sums + at,
            multiply_add(precision, load(x->products + at), load(x->moment_sums + at)));
    }
  }
}

/* Adds w times each of n coefficients to `sums`, which have them in lanes by live slot. */
KERNEL void tally_coefficients(const pass *p, const variable_tile *x, const double *coef, size_t n,
                               double *sums) {
  const size_t n_live = p->n_live;
  const double *weight = x->weight;
  for (size_t t = 0; t < TILE; t += LANES) {
    for (size_t k = 0; k < n; k++) {
      const lanes own = load(coef + k * TILE + t);
      for (size_t a = 0; a < n_live; a++) {
        double *sum = sums + (k * n_live + a) * TILE + t;
        store(sum, multiply_add(own, load(weight + a * TILE + t), load(sum)));
      }
    }
  }
}

KERNEL void flush_moments(const pass *p, const variable_tile *x, double *moments) {
  for (size_t k = 0; k < p->n_moments; k++) {
    moments[k] += drain_lanes(x->moment_sums + k * TILE);
  }
}

#endif
