/* The body of a pass, compiled once per instruction set. A tile of variables is
 * read from memory for Y'H, updated, and added to Y (tau B) while still in cache.
 * Each step runs over the whole tile, so that its variables overlap in the
 * processor. */
#ifndef BSYNC_KERNEL_TILE_H
#define BSYNC_KERNEL_TILE_H

#include "variables/kernel/baseline.h"
#include "variables/kernel/gap_tally.h"
#include "variables/kernel/gaps.h"
#include "variables/kernel/loadings.h"
#include "variables/kernel/mean.h"
#include "variables/kernel/products.h"
#include "variables/kernels.h"

/* The mean alone has settled once its smoothing variance moves less than this. */
static const double SETTLED = 0.01;
static const size_t MOST_SETTLING_STEPS = 200;

KERNEL void fetch_bytes(const void *start, size_t n_bytes) {
  for (size_t byte = 0; byte < n_bytes; byte += 64) {
    __builtin_prefetch((const char *)start + byte, 0, 2);
  }
}

/* Listed variables are scattered in memory, beyond the hardware's foresight. So
 * a variable is fetched two tiles ahead, and what it points to one tile ahead. */
KERNEL void fetch_states(const bsync_model *model, const size_t *list, size_t left) {
  if (2 * TILE < left) {
    fetch_bytes(model->variables + list[2 * TILE], sizeof(variable));
  }
  if (TILE < left) {
    const variable *v = model->variables + list[TILE];
    fetch_bytes(v->loadings, model->n_factors * sizeof(loading));
    fetch_bytes(v->projection, variable_room(model) * sizeof(double));
    fetch_bytes(v->pattern->missing, v->pattern->n_missing * sizeof(uint32_t));
  }
}

KERNEL void begin_variable(const bsync_model *model, variable *v, variable_work *x) {
  const pass *p = model->pass;
  x->v = v;
  x->elbo = 0;
  for (size_t a = 0; a < p->n_live; a++) {
    x->loading[a] = loading_mean(v->loadings + p->factor_in[a]);
  }
  if (v->pattern->n_missing > 0) {
    fetch_bytes(v->pattern->gram, pattern_room(model) * sizeof(double));
  }
  observe_factors(model, x);
}

KERNEL void update_variances(const bsync_model *model, variable_work *x) {
  variable *v = x->v;
  const double temperature = model->pass->temperature;
  const size_t n = observed_count(model, v);
  const size_t n_penalised = v->pattern->n_penalised;
  const double squares = x->residual_squares < 0 ? 0 : x->residual_squares;
  const double precision = variance_optimum(&v->noise, n, squares, temperature);
  variance_set(&v->noise, precision > v->max_noise_precision ? v->max_noise_precision : precision,
               temperature);
  variance_update(&v->smoothing, n_penalised, x->penalised_squares, temperature);
  if (model->pass->steps & STEP_ELBO) {
    x->elbo += variance_elbo(&v->noise, n, squares) - (double)n * LOG_TWO_PI / 2 +
               variance_elbo(&v->smoothing, n_penalised, x->penalised_squares);
  }
}

KERNEL void settle_mean(const bsync_model *model, variable_work *x, const pass_work *w) {
  for (size_t step = 0; step < MOST_SETTLING_STEPS; step++) {
    const double before = x->v->smoothing.precision;
    update_mean(model, x, w);
    update_variances(model, x);
    if (step > 0 && fabs(x->v->smoothing.precision - before) < SETTLED * before) {
      break;
    }
  }
}

KERNEL void take_power_step(const pass *p, const variable_work *x) {
  for (size_t a = 0; a < p->n_live; a++) {
    x->loading[a] = x->response[a];
    x->v->loadings[p->factor_in[a]] = (loading){.slab_mean = x->response[a], .inclusion = 1};
  }
}

KERNEL void tally_variable(const bsync_model *model, const variable_work *x, const pass_work *w,
                           const tally *sums) {
  const pass *p = model->pass;
  const double precision = x->v->noise.precision;
  double *moments = x->weights + padded(p->n_live);
  bool idle = true;
  for (size_t a = 0; a < model->n_factors; a++) {
    const double inclusion = x->v->loadings[p->factor_in[a]].inclusion;
    idle &= inclusion < IDLE_INCLUSION;
    sums->included[a] += inclusion;
    sums->loading_squares[a] += moments[moment_index(p, a, a)];
  }
  p->idle[x->v - model->variables] = idle;
  for (size_t k = 0; k < p->n_moments; k++) {
    moments[k] *= precision;
    sums->moments[k] += moments[k];
  }
  for (size_t a = 0; a < p->n_live; a++) {
    const double weight = x->weights[a] = precision * x->loading[a];
    double *mean = sums->mean[x->frame] + a * model->spline_stride;
    double *baseline = sums->baseline + a * model->subject_stride;
    padded_add(mean, mean, weight, x->coef, model->spline_stride);
    padded_add(baseline, baseline, weight, x->v->baseline, model->subject_stride);
  }
  *sums->elbo += x->elbo;
  if (x->frame == FRAME_SPLINES) {
    tally_gaps(model, x, w->gap_fits, sums->gaps);
  }
}

KERNEL void update_tile(const bsync_model *model, size_t count, pass_work *w) {
  const pass *p = model->pass;
  variable_work *tile = w->tile;
  for (size_t t = 0; t < count; t++) {
    if (p->steps & STEP_SETTLE) {
      settle_mean(model, tile + t, w);
    } else if (p->steps & STEP_MEAN) {
      update_mean(model, tile + t, w);
    }
  }
  for (size_t t = 0; t < count; t++) {
    subtract_mean(model, tile + t);
  }
  for (size_t t = 0; t < count && p->steps & STEP_BASELINE; t++) {
    update_baselines(model, tile + t, w);
  }
  for (size_t t = 0; t < count && p->steps & STEP_POWER; t++) {
    take_power_step(p, tile + t);
  }
  for (size_t slot = 0; slot < model->n_factors && p->steps & STEP_LOADINGS; slot++) {
    for (size_t t = 0; t < count; t++) {
      update_loading(model, tile + t, slot);
    }
  }
  for (size_t t = 0; t < count; t++) {
    subtract_factors(model, tile + t);
  }
  for (size_t t = 0; t < count && p->steps & STEP_VARIANCES; t++) {
    update_variances(model, tile + t);
  }
}

/* The values of the listed variable, or of the last where the list ends first. */
KERNEL const double *row_of(const bsync_model *model, const size_t *list, size_t left, size_t t) {
  return model->values + list[t < left ? t : left - 1] * model->visit_stride;
}

/* One tile from the head of a list with `left` variables. */
KERNEL void run_tile(const bsync_model *model, const size_t *list, size_t left, pass_work *w,
                     const tally *sums) {
  const pass *p = model->pass;
  const size_t count = left < TILE ? left : TILE;
  variable_work *tile = w->tile;
  tile_rows rows;
  for (size_t t = 0; t < TILE; t++) {
    rows.row[t] = row_of(model, list, left, t);
    if (t < count) {
      fetch_states(model, list + t, left - t);
      begin_variable(model, model->variables + list[t], tile + t);
    } else {
      set_zero(tile[t].weights, p->n_live);
    }
  }
  for (size_t t = 0; t < TILE / 2; t++) {
    rows.ahead[t] = row_of(model, list, left, TILE + t);
  }
  dot_tile(rows, model->visit_stride, p->values, p->n_live, tile->response, p->slot_stride);
  update_tile(model, count, w);
  for (size_t t = 0; t < count; t++) {
    tally_variable(model, tile + t, w, sums);
  }
  for (size_t t = 0; t < TILE / 2; t++) {
    rows.ahead[t] = row_of(model, list, left, TILE + TILE / 2 + t);
  }
  add_tile(rows, model->visit_stride, sums->data, p->n_live, tile->weights, p->weight_stride);
}

static KERNEL_TARGET void update_variables(const bsync_model *model, const size_t *list,
                                           size_t count, pass_work *w, const tally *sums) {
  /* Padding must not keep what an earlier layout of the slots left there. */
  set_zero(w->weights, TILE * model->pass->weight_stride);
  for (size_t t = 0; t < TILE; t++) {
    set_zero(w->tile[t].loading, model->pass->slot_stride);
  }
  for (size_t first = 0; first < count; first += TILE) {
    run_tile(model, list + first, count - first, w, sums);
  }
}

#endif
