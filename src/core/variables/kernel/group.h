/* Variables that share their missing visits and their drift kernel form a group.
 * With the drift integrated out their noise has precision tau P, so the group
 * applies P to the regressors U = (design, covariates, live factors) once, and
 * each variable then needs only the two products of any pass. */
#ifndef BSYNC_KERNEL_GROUP_H
#define BSYNC_KERNEL_GROUP_H

#include "variables/kernel/tile.h"

KERNEL size_t regressor_count(const bsync_model *model) {
  return model->n_own + model->pass->n_live;
}

KERNEL double gram_at(const bsync_model *model, const double *gram, size_t row, size_t column) {
  return gram[row * model->pass->regressor_stride + column];
}

/* whitened = P U, and the lower triangle of gram = U'P U. */
KERNEL void whiten_regressors(const bsync_model *model, const drift_filter *filter,
                              double *whitened, double *gram) {
  const pass *p = model->pass;
  const size_t n = regressor_count(model);
  const size_t length = model->row_length;
  whiten(filter, p->regressors, whitened, n);
  for (size_t r = 0; r < n; r += ROWS) {
    dot_vectors(adjacent_rows(whitened + r * length, ROWS), length, p->regressors,
                r + ROWS < n ? r + ROWS : n, gram + r * p->regressor_stride,
                (strides){p->regressor_stride, 1});
  }
}

/* Writes (I - P) 1, and how much less each factor's variances count for that
 * (factors/damping.h). */
KERNEL void find_relief(const bsync_model *model, const drift_filter *filter, const double *seen,
                        const double *whitened, double *absorbed, double *relief) {
  const pass *p = model->pass;
  const size_t n = model->row_length;
  padded_copy(absorbed, seen, n);
  for (size_t k = 0; k < constant_count(model); k++) {
    padded_add(absorbed, absorbed, -1, whitened + k * n, n);
  }
  if (p->steps & STEP_FAIR) {
    complete_filter(filter, NULL);
  }
  for (size_t a = 0; a < model->n_factors; a++) {
    const double *variances = p->value_variances + a * n;
    relief[a] = p->steps & STEP_FAIR
                    ? padded_dot(seen, variances, n) - padded_dot(filter->diagonal, variances, n)
                    : padded_dot(absorbed, p->level_variances + a * n, n);
  }
}

/* E[H'P H] */
KERNEL void group_moments(const bsync_model *model, const group_work *g) {
  const pass *p = model->pass;
  for (size_t a = 0; a < model->n_factors; a++) {
    const bool live = a < p->n_live;
    for (size_t b = 0; b <= a && live; b++) {
      g->moments[moment_index(p, a, b)] =
          gram_at(model, g->gram, model->n_own + a, model->n_own + b);
    }
    double *own = g->moments + moment_index(p, a, a);
    *own = (live ? *own : 0) - g->relief[a] +
           padded_dot(g->seen, p->value_variances + a * model->row_length, model->row_length);
  }
}

KERNEL void open_group(const bsync_model *model, const variable *first, pass_work *w) {
  const pass *p = model->pass;
  group_work *g = &w->group;
  g->pattern = first->pattern;
  g->kernel = first->drift;
  g->n_rivals = 0;
  mark_seen(model, g->pattern, g->seen);
  build_filter(&g->filter, &model->chains, bsync_drift_of(g->kernel), g->seen);
  if (p->steps & STEP_LATENT) {
    complete_filter(&g->filter, NULL);
  }
  whiten_regressors(model, &g->filter, g->whitened, g->gram);
  find_relief(model, &g->filter, g->seen, g->whitened, g->absorbed, g->relief);
  group_moments(model, g);
  share_moments(p, g->moments, &w->tile);
}

KERNEL void leave_piece(const bsync_model *model, group_work *g) {
  const pass *p = model->pass;
  const size_t at = g->piece * model->visit_stride;
  padded_copy(p->piece_moments + g->piece++ * padded(p->n_moments), g->moments,
              padded(p->n_moments));
  for (size_t m = 0; m < model->n_visits; m++) {
    p->piece_absorbed[at + m] = g->absorbed[model->chains.slot_of[m]];
  }
  for (size_t m = 0; m < model->n_visits && model->n_patterns > 0; m++) {
    p->piece_seen[at + m] = g->seen[model->chains.slot_of[m]];
  }
}

/* Adds the group's sum_j tau_j P E[b_j (z_j - U theta_j)] to the data's rows: the
 * gradient of the ELBO in each factor's values. */
KERNEL void close_group(const bsync_model *model, pass_work *w, const tally *sums) {
  const pass *p = model->pass;
  const group_work *g = &w->group;
  const size_t n = regressor_count(model);
  const size_t length = model->row_length;
  set_zero(g->moments, padded(p->n_moments));
  flush_moments(p, &w->tile, g->moments);
  padded_add(sums->moments, sums->moments, 1, g->moments, padded(p->n_moments));
  leave_piece(model, &w->group);
  for (size_t k = 0; k < n; k++) {
    for (size_t a = 0; a < p->n_live; a++) {
      g->fit_weights[k * p->n_live + a] =
          k < model->n_own ? -drain_lanes(g->cross_sums + (k * p->n_live + a) * TILE)
                           : -g->moments[moment_index(p, a, k - model->n_own)];
    }
  }
  add_to_vectors(adjacent_rows(p->regressors, n), length, g->data_sums, p->n_live, g->fit_weights,
                 (strides){p->n_live, 1});
  whiten(&g->filter, g->data_sums, g->data_sums, p->n_live);
  padded_add(sums->data, sums->data, 1, g->data_sums, p->n_live * length);
  set_zero(g->data_sums, p->n_live * length);
}

/* Each variable's z - U E[theta], as adjacent rows. */
KERNEL void form_residuals(const bsync_model *model, const pass_work *w) {
  const pass *p = model->pass;
  const variable_tile *x = &w->tile;
  const group_work *g = &w->group;
  const size_t n = regressor_count(model);
  const size_t length = model->row_length;
  for (size_t t = 0; t < round_up(x->count, FILTERED); t++) {
    padded_copy(g->residuals + t * length, x->v[t]->values, length);
  }
  for (size_t at = 0; at < n * TILE; at += LANES) {
    const size_t own = model->n_own * TILE;
    store(g->fit_weights + at, -load(at < own ? g->coef + at : x->loading + (at - own)));
  }
  add_to_vectors(adjacent_rows(p->regressors, n), length, g->residuals, x->count, g->fit_weights,
                 VECTORS_IN_LANES);
}

#endif
