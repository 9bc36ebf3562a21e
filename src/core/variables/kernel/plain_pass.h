/* The body of a pass for models with independent noise. A tile is read from memory
 * for Y'H, updated, and added to Y (tau B) while still in cache. */
#ifndef BSYNC_KERNEL_PLAIN_PASS_H
#define BSYNC_KERNEL_PLAIN_PASS_H

#include "variables/kernel/gap_tally.h"
#include "variables/kernel/gaps.h"
#include "variables/kernel/loadings.h"
#include "variables/kernel/mean_bands.h"

/* The mean alone has settled once its smoothing variance moves less than this. */
static const double SETTLED = 0.01;
static const size_t MOST_SETTLING_STEPS = 200;

KERNEL void update_smoothing(const bsync_model *model, pass_work *w, size_t t) {
  variable *v = w->tile.v[t];
  variance_update(&v->smoothing, v->pattern->n_penalised, w->mean.penalised_squares[t],
                  model->pass->temperature);
}

KERNEL void update_variances(const bsync_model *model, pass_work *w, size_t t) {
  const variable *v = w->tile.v[t];
  update_noise(model, &w->tile, t);
  update_smoothing(model, w, t);
  if (model->pass->steps & STEP_ELBO) {
    w->tile.elbo[t] +=
        variance_elbo(&v->smoothing, v->pattern->n_penalised, w->mean.penalised_squares[t]);
  }
}

KERNEL void solve_tile_means(const bsync_model *model, pass_work *w) {
  for (size_t t = 0; t < w->tile.count; t += LANES) {
    solve_means(model, &w->tile, &w->mean, t);
  }
}

/* Iterates means and variances to convergence. A settled lane repeats its last mean,
 * so no variable depends on its neighbours. */
KERNEL void settle_means(const bsync_model *model, pass_work *w) {
  const variable_tile *x = &w->tile;
  bool settled[TILE] = {false};
  size_t left = x->count;
  for (size_t step = 0; step < MOST_SETTLING_STEPS && left > 0; step++) {
    solve_tile_means(model, w);
    for (size_t t = 0; t < x->count; t++) {
      if (settled[t]) {
        continue;
      }
      const double before = x->v[t]->smoothing.precision;
      update_variances(model, w, t);
      settled[t] = step > 0 && fabs(x->v[t]->smoothing.precision - before) < SETTLED * before;
      left -= settled[t];
    }
  }
}

KERNEL void update_means(const bsync_model *model, pass_work *w) {
  mean_work *mu = &w->mean;
  project_residuals(model, &w->tile, mu);
  (model->pass->steps & STEP_SETTLE ? settle_means : solve_tile_means)(model, w);
  to_splines(model, mu, mu->coordinates, mu->coef);
  for (size_t t = 0; t < w->tile.count; t++) {
    take_from_lane(w->tile.v[t]->mean, mu->coef, t, model->n_splines);
  }
}

/* Reads in the tile's own terms, or what their update needs. */
KERNEL void open_own_terms(const bsync_model *model, pass_work *w) {
  const variable_tile *x = &w->tile;
  if (updates_means(model->pass)) {
    open_means(model, x, &w->mean);
    return;
  }
  for (size_t t = 0; t < TILE; t++) {
    put_in_lane(w->mean.coef, t, x->v[t]->mean, model->n_splines);
  }
}

/* One round of the updates, from H'y. */
KERNEL void update_plain_tile(const bsync_model *model, pass_work *w) {
  const pass *p = model->pass;
  variable_tile *x = &w->tile;
  if (updates_means(p)) {
    update_means(model, w);
  }
  subtract_means(model, x, &w->mean, w->data_response);
  update_loadings(model, x);
  for (size_t t = 0; t < x->count && p->steps & STEP_VARIANCES; t++) {
    update_variances(model, w, t);
  }
}

KERNEL void tally_own_terms(const bsync_model *model, const pass_work *w, const tally *sums) {
  const pass *p = model->pass;
  const variable_tile *x = &w->tile;
  add_means(p, x, model->spline_stride, sums->mean);
  for (size_t t = 0; t < x->count; t++) {
    if (x->v[t]->pattern->n_missing > 0) {
      tally_gaps(model, x, t, &w->gaps, sums->gaps);
    }
  }
}

KERNEL void run_plain_tile(const bsync_model *model, pass_work *w, const tally *sums) {
  const pass *p = model->pass;
  variable_tile *x = &w->tile;
  if (p->steps != 0) {
    observe_factors(model, w);
    open_own_terms(model, w);
    dot_tile(model, x, p->values, p->n_live, w->data_response);
    update_plain_tile(model, w);
  }
  tally_tile(model, x, sums);
  tally_own_terms(model, w, sums);
  add_tile(model, x, sums->data);
}

/* `sums` is NULL when the pass only writes bands. */
KERNEL void run_plain_pass(const bsync_model *model, const size_t *list, size_t count, pass_work *w,
                           const tally *sums) {
  /* Padding must not keep what an earlier layout of the slots left there. */
  set_zero(w->gaps.weights, model->pass->weight_stride);
  set_zero(w->gaps.per_slot, model->pass->slot_stride);
  for (size_t first = 0; first < count; first += TILE) {
    const size_t left = count - first;
    open_tile(model, list + first, left < TILE ? left : TILE, left, &w->tile);
    if (sums == NULL) {
      write_mean_bands(model, &w->tile, &w->mean);
    } else {
      run_plain_tile(model, w, sums);
    }
  }
  if (sums != NULL) {
    flush_moments(model, &w->tile, sums->moments);
  }
}

#endif
