/* The body of a pass, compiled once per instruction set. A tile of variables is
 * read from memory for Y'H, updated, and added to Y (tau B) while still in cache.
 * Each step runs over the whole tile, so that its variables overlap in the
 * processor. */
#ifndef BSYNC_KERNEL_TILE_H
#define BSYNC_KERNEL_TILE_H

#include "baseline.h"
#include "gaps.h"
#include "loadings.h"
#include "mean.h"
#include "products.h"

/* The mean alone has settled once its smoothing variance moves less than this. */
static const double SETTLED = 0.01;
static const size_t MOST_SETTLING_STEPS = 200;

KERNEL void begin_variable(const bsync_model *model, variable *v, variable_work *x,
                           const pass_work *w) {
  const pass *p = model->pass;
  x->v = v;
  x->elbo = 0;
  for (size_t a = 0; a < p->n_live; a++) {
    x->loading[a] = loading_mean(v->loadings + p->factor_in[a]);
  }
  observe_factors(model, x, w);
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

KERNEL void tally_variable(const bsync_model *model, const variable_work *x, const tally *sums) {
  const pass *p = model->pass;
  const double precision = x->v->noise.precision;
  double *moments = x->weights + padded(p->n_live);
  for (size_t a = 0; a < model->n_factors; a++) {
    sums->included[a] += x->v->loadings[p->factor_in[a]].inclusion;
    sums->loading_squares[a] += moments[moment_index(p, a, a)];
  }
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
  tally_gaps(model, x, sums);
}

KERNEL void update_tile(const bsync_model *model, size_t count, pass_work *w) {
  const pass *p = model->pass;
  for (size_t t = 0; t < count; t++) {
    if (p->steps & STEP_SETTLE) {
      settle_mean(model, w->tile + t, w);
    } else if (p->steps & STEP_MEAN) {
      update_mean(model, w->tile + t, w);
    }
  }
  for (size_t t = 0; t < count; t++) {
    subtract_mean(model, w->tile + t);
  }
  for (size_t t = 0; t < count && p->steps & STEP_BASELINE; t++) {
    update_baselines(model, w->tile + t, w);
  }
  for (size_t t = 0; t < count && p->steps & STEP_POWER; t++) {
    take_power_step(p, w->tile + t);
  }
  for (size_t slot = 0; slot < model->n_factors && p->steps & STEP_LOADINGS; slot++) {
    for (size_t t = 0; t < count; t++) {
      update_loading(model, w->tile + t, slot);
    }
  }
  for (size_t t = 0; t < count; t++) {
    subtract_factors(model, w->tile + t);
  }
  for (size_t t = 0; t < count && p->steps & STEP_VARIANCES; t++) {
    update_variances(model, w->tile + t);
  }
}

static KERNEL_TARGET void update_variables(const bsync_model *model, size_t first, size_t end,
                                           pass_work *w, const tally *sums) {
  const pass *p = model->pass;
  const size_t n = model->visit_stride;
  /* Padding must not keep what an earlier layout of the slots left there. */
  set_zero(w->weights, TILE * p->weight_stride);
  for (size_t t = 0; t < TILE; t++) {
    set_zero(w->tile[t].loading, p->slot_stride);
  }
  for (size_t j = first; j < end; j += TILE) {
    const size_t count = end - j < TILE ? end - j : TILE;
    const double *rows = model->values + j * n;
    const double *next = j + TILE < end ? rows + TILE * n : rows;
    dot_tile(rows, n, p->values, p->n_live, w->responses, p->slot_stride, next);
    for (size_t t = 0; t < count; t++) {
      begin_variable(model, model->variables + j + t, w->tile + t, w);
    }
    update_tile(model, count, w);
    for (size_t t = 0; t < count; t++) {
      tally_variable(model, w->tile + t, sums);
    }
    add_tile(rows, n, sums->data, p->n_live, w->weights, p->weight_stride, next + TILE / 2 * n);
  }
}

#endif
