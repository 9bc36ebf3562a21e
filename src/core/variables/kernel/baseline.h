/* The update of a tile's subject baselines a and their variances v. Each variable's
 * are a row, along the subjects. Baselines are noise that is integrated over, so
 * annealing does not heat them. */
#ifndef BSYNC_KERNEL_BASELINE_H
#define BSYNC_KERNEL_BASELINE_H

#include "state/random_effect.h"
#include "variables/kernel/lane_arrays.h"

KERNEL row_set baseline_rows(const variable_tile *x) {
  return (row_set){.count = x->count, .listed = x->baselines};
}

/* Each subject's sum of mu + H b over all visits. */
KERNEL void sum_fits(const bsync_model *model, const pass_work *w) {
  const pass *p = model->pass;
  const variable_tile *x = &w->tile;
  const size_t n = model->subject_stride;
  set_zero(w->baselines.fits, x->count * n);
  add_to_vectors(adjacent_rows(p->subject_rows, model->n_splines), n, w->baselines.fits, x->count,
                 w->mean.coef, VECTORS_IN_LANES);
  add_to_vectors(adjacent_rows(p->subject_rows + model->n_splines * n, p->n_live), n,
                 w->baselines.fits, x->count, x->loading, VECTORS_IN_LANES);
}

/* Takes lane t's missing visits off its fits, and returns each subject's number of others. */
KERNEL const double *remove_gap_fits(const bsync_model *model, const pass_work *w, size_t t,
                                     double *fits) {
  const pass *p = model->pass;
  const pattern *gaps = w->tile.v[t]->pattern;
  const size_t slots = padded(p->n_live);
  double *counts = w->baselines.weight;
  if (gaps->n_missing == 0) {
    return p->visit_counts;
  }
  padded_copy(counts, p->visit_counts, model->subject_stride);
  take_from_lane(w->gaps.per_slot, w->tile.loading, t, p->n_live);
  for (size_t g = 0; g < gaps->n_missing; g++) {
    const size_t m = gaps->missing[g];
    const size_t i = model->visits[m].subject;
    fits[i] -= value_at(model, w->tile.v[t]->mean, m) +
               padded_dot(w->gaps.per_slot, p->visit_values + m * slots, slots);
    counts[i] -= 1;
  }
  return counts;
}

/* Takes them off its projections. */
KERNEL void remove_gap_projections(const bsync_model *model, const pass_work *w, size_t t) {
  const pass *p = model->pass;
  const variable *v = w->tile.v[t];
  const pattern *gaps = v->pattern;
  const size_t slots = padded(p->n_live);
  double *projections = w->baselines.projections + t;
  double *at_gaps = w->gaps.baselines;
  for (size_t span = 0, g = 0; g < gaps->n_missing; span++) {
    double sums[ORDER] = {0};
    for (const size_t end = gaps->span_end[span]; g < end; g++) {
      const size_t m = gaps->missing[g];
      at_gaps[g] = v->baseline[model->visits[m].subject];
      add_quad(sums, at_gaps[g], model->local_splines + ORDER * m);
    }
    for (size_t s = 0; s < ORDER; s++) {
      projections[(span + s) * TILE] -= sums[s];
    }
  }
  for (size_t a = 0; a < p->n_live && gaps->n_missing > 0; a += LANES) {
    lanes sum = splat(0);
    for (size_t g = 0; g < gaps->n_missing; g++) {
      sum = multiply_add(splat(at_gaps[g]), load(p->visit_values + gaps->missing[g] * slots + a),
                         sum);
    }
    for (size_t k = 0; k < LANES && a + k < p->n_live; k++) {
      projections[(model->n_splines + a + k) * TILE] -= sum[k];
    }
  }
}

KERNEL void solve_baselines(const bsync_model *model, pass_work *w, size_t t) {
  const pass *p = model->pass;
  const baseline_work b = w->baselines;
  variable *v = w->tile.v[t];
  const size_t n = model->subject_stride;
  const double precision = v->noise.precision;
  double *pulls = b.fits + t * n;
  const double *counts = remove_gap_fits(model, w, t, pulls);
  for (size_t i = 0; i < n; i += LANES) {
    const lanes pull = precision * (load(v->subject_sums + i) - load(pulls + i));
    store(pulls + i, pull);
    store(b.squared_pull + i, pull * pull);
    store(b.weight + i, precision * load(counts + i));
  }
  if (p->steps & STEP_VARIANCES) {
    v->baseline_variance = effect_variance_step(v->baseline_variance, b.weight, b.squared_pull, n,
                                                precision * p->max_visit_count);
  }
  const double prior_variance = v->baseline_variance;
  lanes squares = splat(0); /* precision * sum_i (n_i E[a_i^2] - 2 E[a_i] residual_i) */
  for (size_t i = 0; i < n; i += LANES) {
    const lanes weight = load(b.weight + i);
    const lanes pull = load(pulls + i);
    const lanes spread = prior_variance / (1 + weight * prior_variance);
    const lanes mean = spread * pull;
    store(v->baseline + i, mean);
    squares += weight * (mean * mean + spread) - 2 * mean * pull;
  }
  w->tile.squares[t] += total(squares) / precision;
  if (p->steps & STEP_ELBO) {
    w->tile.elbo[t] += effect_elbo(prior_variance, b.weight, b.squared_pull, n);
  }
}

/* Updates the baselines, and takes them off the tile's responses and squares. */
KERNEL void update_baselines(const bsync_model *model, pass_work *w) {
  const pass *p = model->pass;
  variable_tile *x = &w->tile;
  double *projections = w->baselines.projections;
  sum_fits(model, w);
  for (size_t t = 0; t < x->count; t++) {
    solve_baselines(model, w, t);
  }
  dot_vectors(baseline_rows(x), model->subject_stride, p->subject_rows,
              model->n_splines + p->n_live, projections, ROWS_IN_LANES);
  for (size_t t = 0; t < x->count; t++) {
    remove_gap_projections(model, w, t);
    take_from_lane(x->v[t]->baseline_projection, projections, t, model->n_splines);
  }
  for (size_t at = 0; at < p->n_live * TILE; at += LANES) {
    const lanes on_factor = load(projections + model->n_splines * TILE + at);
    double *squares = x->squares + at % TILE;
    store(x->response + at, load(x->response + at) - on_factor);
    /* The residuals above were net of the factors; the squares are not yet. */
    store(squares, load(squares) - 2 * load(x->loading + at) * on_factor);
  }
}

#endif
