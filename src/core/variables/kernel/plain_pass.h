/* The body of a pass for models with independent noise. A tile is read from memory
 * for Y'H, updated, and added to Y (tau B) while still in cache. Means and
 * baselines are updated a variable at a time, along their own coefficients. */
#ifndef BSYNC_KERNEL_PLAIN_PASS_H
#define BSYNC_KERNEL_PLAIN_PASS_H

#include "variables/kernel/baseline.h"
#include "variables/kernel/gap_tally.h"
#include "variables/kernel/gaps.h"
#include "variables/kernel/loadings.h"
#include "variables/kernel/mean.h"
#include "variables/kernel/tile.h"

/* The mean alone has settled once its smoothing variance moves less than this. */
static const double SETTLED = 0.01;
static const size_t MOST_SETTLING_STEPS = 200;

/* Returns whether the variable has missing cells. */
KERNEL bool begin_variable(const bsync_model *model, const variable_tile *x, size_t t,
                           variable_work *own) {
  own->v = x->v[t];
  own->elbo = 0;
  for (size_t a = 0; a < model->pass->n_live; a++) {
    own->loading[a] = x->loading[a * TILE + t];
  }
  if (own->v->pattern->n_missing > 0) {
    fetch_bytes(own->v->pattern->gram, pattern_room(model) * sizeof(double));
  }
  observe_factors(model, own);
  return own->frame == FRAME_SPLINES;
}

KERNEL void update_variances(const bsync_model *model, variable_tile *x, size_t t,
                             const variable_work *own) {
  variable *v = x->v[t];
  const size_t n_penalised = v->pattern->n_penalised;
  update_noise(model, x, t);
  variance_update(&v->smoothing, n_penalised, own->penalised_squares, model->pass->temperature);
  if (model->pass->steps & STEP_ELBO) {
    x->elbo[t] += variance_elbo(&v->smoothing, n_penalised, own->penalised_squares);
  }
}

/* Iterates means and variances to convergence. The variables take turns, so that
 * they overlap in the processor. */
KERNEL void settle_means(const bsync_model *model, variable_tile *x, pass_work *w) {
  bool settled[TILE] = {false};
  size_t left = x->count;
  for (size_t step = 0; step < MOST_SETTLING_STEPS && left > 0; step++) {
    for (size_t t = 0; t < x->count; t++) {
      if (settled[t]) {
        continue;
      }
      const double before = x->v[t]->smoothing.precision;
      update_mean(model, w->own + t, w);
      x->squares[t] = w->own[t].residual_squares;
      update_variances(model, x, t, w->own + t);
      settled[t] = step > 0 && fabs(x->v[t]->smoothing.precision - before) < SETTLED * before;
      left -= settled[t];
    }
  }
}

/* Takes each variable's own terms off its responses and squares. */
KERNEL void update_own_terms(const bsync_model *model, variable_tile *x, pass_work *w) {
  const pass *p = model->pass;
  if (p->steps & STEP_SETTLE) {
    settle_means(model, x, w);
  }
  for (size_t t = 0; t < x->count && p->steps & STEP_MEAN; t++) {
    update_mean(model, w->own + t, w);
  }
  for (size_t t = 0; t < x->count; t++) {
    subtract_mean(model, w->own + t, w);
  }
  for (size_t t = 0; t < x->count && p->steps & STEP_BASELINE; t++) {
    update_baselines(model, w->own + t, w);
  }
  for (size_t t = 0; t < x->count; t++) {
    x->squares[t] = w->own[t].residual_squares;
    x->elbo[t] = w->own[t].elbo;
  }
}

KERNEL void tally_own_terms(const bsync_model *model, const variable_tile *x, const pass_work *w,
                            const tally *sums) {
  const pass *p = model->pass;
  for (size_t t = 0; t < x->count; t++) {
    const variable_work *own = w->own + t;
    for (size_t a = 0; a < p->n_live; a++) {
      double *mean = sums->mean[own->frame] + a * model->spline_stride;
      for (size_t k = 0; k < model->spline_rows; k += ORDER) {
        add_quad(mean + k, x->weight[a * TILE + t], own->coef + k);
      }
    }
    if (own->frame == FRAME_SPLINES) {
      tally_gaps(model, x, t, w, sums->gaps);
    }
  }
  for (size_t t = 0; t < x->count && model->terms.baselines; t += ROWS) {
    variable *const *v = x->v + t;
    const row_set rows = {.row = {v[0]->baseline, v[1]->baseline, v[2]->baseline, v[3]->baseline}};
    add_to_vectors(rows, model->subject_stride, sums->baseline, p->n_live, x->weight + t,
                   (strides){1, TILE});
  }
}

KERNEL void run_plain_tile(const bsync_model *model, pass_work *w, const tally *sums) {
  const pass *p = model->pass;
  variable_tile *x = &w->tile;
  bool gaps = false;
  for (size_t t = 0; t < x->count; t++) {
    gaps |= begin_variable(model, x, t, w->own + t);
  }
  /* Lanes keep the complete moments until a variable with gaps displaces them. */
  for (size_t t = 0; t < x->count && gaps; t++) {
    for (size_t k = 0; k < p->n_moments; k++) {
      x->moments[k * TILE + t] = w->own[t].moments[k];
    }
  }
  if (!gaps && !w->moments_are_shared) {
    share_moments(p, p->moments, x);
  }
  w->moments_are_shared = !gaps;
  dot_tile(model, x, p->values, p->n_live, x->response);
  update_own_terms(model, x, w);
  update_loadings(model, x);
  for (size_t t = 0; t < x->count && p->steps & STEP_VARIANCES; t++) {
    update_variances(model, x, t, w->own + t);
  }
  tally_tile(model, x, sums);
  tally_own_terms(model, x, w, sums);
  add_tile(model, x, sums->data);
}

KERNEL void run_plain_pass(const bsync_model *model, const size_t *list, size_t count, pass_work *w,
                           const tally *sums) {
  /* Padding must not keep what an earlier layout of the slots left there. */
  set_zero(w->gap_weights, model->pass->weight_stride);
  for (size_t t = 0; t < TILE; t++) {
    set_zero(w->own[t].loading, model->pass->slot_stride);
  }
  w->moments_are_shared = false;
  for (size_t first = 0; first < count; first += TILE) {
    const size_t left = count - first;
    open_tile(model, list + first, left < TILE ? left : TILE, left, &w->tile);
    run_plain_tile(model, w, sums);
  }
  flush_moments(model->pass, &w->tile, sums->moments);
}

#endif
