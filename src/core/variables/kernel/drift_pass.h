/* The body of a pass for models with drift. The list holds each group's variables
 * together, and those of one family together within it. */
#ifndef BSYNC_KERNEL_DRIFT_PASS_H
#define BSYNC_KERNEL_DRIFT_PASS_H

#include "variables/kernel/bends.h"
#include "variables/kernel/counts.h"
#include "variables/kernel/drift_choice.h"
#include "variables/kernel/group_tally.h"
#include "variables/kernel/loadings.h"
#include "variables/kernel/outliers.h"

/* Lanes cannot stop apart, so settling takes a fixed number of steps. */
static const size_t SETTLING_STEPS = 8;

KERNEL void update_latent(const bsync_model *model, pass_work *w, const tally *sums) {
  const variable_tile *x = &w->tile;
  const group_work *g = &w->group;
  const size_t n = model->row_length;
  form_residuals(model, w);
  whiten(&g->filter, g->residuals, g->residuals, x->count);
  if (holds_counts(model, x->v[0])) {
    update_count_cells(model, &g->filter, x, g->residuals, g->cell_variances, sums);
    return;
  }
  for (size_t t = 0; t < x->count; t++) {
    update_gaussian_cells(model, &g->filter, x->v[t], g->residuals + t * n,
                          g->cell_variances + t * n, sums);
  }
}

/* Each variable keeps its own regressors' U'P z and its z'P z until z or P changes. */
KERNEL void load_projections(const bsync_model *model, pass_work *w) {
  const variable_tile *x = &w->tile;
  group_work *g = &w->group;
  bool stale = false;
  for (size_t t = 0; t < x->count; t++) {
    stale |= x->v[t]->stale;
  }
  if (stale) {
    dot_tile(model, x, g->whitened, model->n_own, g->projection);
    for (size_t t = 0; t < x->count; t += FILTERED) {
      filtered_squares(&g->filter, x->values + t, g->data_squares + t);
    }
  }
  for (size_t t = 0; t < TILE; t++) {
    variable *v = x->v[t];
    for (size_t k = 0; k < model->n_own; k++) {
      v->projection[k] = v->stale ? g->projection[k * TILE + t] : v->projection[k];
      g->projection[k * TILE + t] = v->projection[k];
    }
    v->squares = v->stale ? g->data_squares[t] : v->squares;
    g->data_squares[t] =
        v->squares + v->latent.squares + local_squares(model, v, g->local_information);
    v->stale = false;
  }
}

KERNEL void update_own_lanes(const bsync_model *model, pass_work *w) {
  for (size_t t = 0; t < w->tile.count; t += LANES) {
    update_own(model, w, t);
  }
}

/* The mean goes first, or local effects would take what all subjects share, and be slow to yield
 * it.
 */
KERNEL void update_own_terms(const bsync_model *model, pass_work *w) {
  update_own_lanes(model, w);
  if (model->local.n_columns > 0) {
    update_local(model, w);
    load_projections(model, w);
    update_own_lanes(model, w);
  }
}

KERNEL void update_drift_variances(const bsync_model *model, pass_work *w) {
  for (size_t t = 0; t < w->tile.count; t++) {
    update_noise(model, &w->tile, t);
    update_own_variances(model, w, t);
    w->tile.elbo[t] += w->tile.v[t]->latent.elbo - w->group.filter.log_det / 2;
  }
}

/* The noise can follow only while there is no factor to take off its squares. */
KERNEL void settle_own(const bsync_model *model, pass_work *w) {
  for (size_t step = 0; step < SETTLING_STEPS; step++) {
    update_own_terms(model, w);
    for (size_t t = 0; t < w->tile.count; t++) {
      if (model->pass->n_live == 0) {
        update_noise(model, &w->tile, t);
      }
      update_own_variances(model, w, t);
    }
  }
}

KERNEL void run_drift_tile(const bsync_model *model, pass_work *w, const tally *sums) {
  const pass *p = model->pass;
  variable_tile *x = &w->tile;
  const group_work *g = &w->group;
  for (size_t t = 0; t < TILE; t++) {
    put_in_lane(g->coef, t, x->v[t]->mean, model->n_own);
  }
  take_off_local(model, w);
  if (p->steps & STEP_LATENT) {
    update_latent(model, w, sums);
    take_off_local(model, w);
  }
  if (updates_means(p)) {
    load_projections(model, w);
    if (p->steps & STEP_SHAPES) {
      tally_bends(model, w, sums->shapes);
    }
    if (p->steps & STEP_SETTLE) {
      settle_own(model, w);
    }
    update_own_terms(model, w);
    for (size_t t = 0; t < x->count; t++) {
      take_from_lane(x->v[t]->mean, g->coef, t, model->n_own);
    }
  }
  if (uses_responses(p)) {
    dot_tile(model, x, g->whitened + model->n_own * model->row_length, p->n_live, x->response);
    for (size_t t = 0; t < x->count; t += LANES) {
      subtract_own(model, w, t);
    }
    update_loadings(model, x);
  }
  if (p->steps & STEP_VARIANCES) {
    update_drift_variances(model, w);
  }
  if (p->steps & STEP_DRIFT) {
    choose_drift(model, w);
  }
  tally_in_group(model, w, p->steps & STEP_DRIFT, sums);
}

/* `sums` is NULL when the pass only writes bands. */
KERNEL void run_drift_pass(const bsync_model *model, const size_t *list, size_t count, pass_work *w,
                           const tally *sums) {
  const pass *p = model->pass;
  const variable *variables = model->variables;
  const size_t *group_of = p->group_of + (list - p->order);
  const bool with_moments = sums == NULL || updates_means(p) || uses_responses(p);
  for (size_t first = 0, end = 0; first < count;) {
    while (end < count && group_of[end] == group_of[first]) {
      end++;
    }
    open_group(model, variables + list[first], end - first, with_moments, w);
    while (first < end) {
      const bool counts = holds_counts(model, variables + list[first]);
      size_t n = 1;
      while (n < TILE && first + n < end &&
             holds_counts(model, variables + list[first + n]) == counts) {
        n++;
      }
      open_tile(model, list + first, n, count - first, &w->tile);
      if (sums == NULL) {
        write_bands(model, w);
      } else {
        run_drift_tile(model, w, sums);
      }
      first += n;
    }
    if (sums != NULL) {
      close_group(model, w, sums);
    }
  }
}

#endif
