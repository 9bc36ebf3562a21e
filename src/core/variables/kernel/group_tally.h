/* What a group adds to the sums. The data's rows get sum_j tau_j P E[b_j (z_j - U theta_j)]: the
 * gradient of the ELBO in each factor's values. Taking off U theta and applying P costs as much for
 * a variable as for a factor. So a large group sums first, and one with fewer variables than
 * factors sums last. */
#ifndef BSYNC_KERNEL_GROUP_TALLY_H
#define BSYNC_KERNEL_GROUP_TALLY_H

#include "state/heed.h"
#include "variables/kernel/group.h"

/* Multiplies the `pulls` P r of each subject by their heed. It overwrites the `residuals` r. */
KERNEL void heed_pulls(const bsync_model *model, const double *seen, double precision,
                       double *residuals, double *pulls) {
  const double *carry = model->chains.carry;
  for (size_t c = 0; c < CHAINS; c += LANES) {
    lanes squares = splat(0);
    lanes n = splat(0);
    for (size_t at = c; at < model->row_length; at += CHAINS) {
      squares = load(carry + at) * squares + load(residuals + at) * load(pulls + at);
      n = load(carry + at) * n + load(seen + at);
      store(residuals + at, heed_of(precision * squares, n));
    }
    lanes heed = splat(1);
    lanes goes_on = splat(0);
    for (size_t end = model->row_length; end > 0; end -= CHAINS) {
      const size_t at = end - CHAINS + c;
      heed = if_below(splat(0), goes_on, heed, load(residuals + at));
      goes_on = load(carry + at);
      store(pulls + at, heed * load(pulls + at));
    }
  }
}

/* `has_residuals` says that form_residuals() has followed the tile's updates. */
KERNEL void tally_in_group(const bsync_model *model, pass_work *w, bool has_residuals,
                           const tally *sums) {
  const pass *p = model->pass;
  const group_work *g = &w->group;
  variable_tile *x = &w->tile;
  tally_tile(model, x, sums);
  if (!g->small) {
    add_means(p, x, padded(model->n_own), g->own_sums);
    add_tile(model, x, g->data_sums);
    return;
  }
  if (!has_residuals) {
    form_residuals(model, w);
  }
  const size_t n = model->row_length;
  double *pulls = p->steps & STEP_HEED ? g->cell_variances : g->residuals;
  whiten(&g->filter, g->residuals, pulls, x->count);
  for (size_t t = 0; t < x->count && p->steps & STEP_HEED; t++) {
    heed_pulls(model, g->seen, x->precision[t], g->residuals + t * n, pulls + t * n);
  }
  add_to_vectors((row_set){.count = x->count, .first = pulls, .ahead = x->ahead}, n, sums->data,
                 p->n_live, x->weight, ROWS_IN_LANES);
}

/* The residuals of a small group lack only the variances of its loadings. */
KERNEL void add_loading_variances(const bsync_model *model, const pass_work *w, double *rows) {
  const size_t n_live = model->pass->n_live;
  const size_t length = model->row_length;
  for (size_t a = 0; a < n_live; a++) {
    const double variance = w->tile.square_sums[a] - w->tile.product_sums[a * (padded(n_live) + 1)];
    padded_add(rows + a * length, rows + a * length, -variance,
               w->group.whitened + (model->n_own + a) * length, length);
  }
}

/* `moments` are the group's tau E[b b']. */
KERNEL void add_large_group(const bsync_model *model, const group_work *g, const double *moments,
                            double *rows) {
  const pass *p = model->pass;
  const size_t n = regressor_count(model);
  const size_t length = model->row_length;
  const size_t own_stride = padded(model->n_own);
  for (size_t k = 0; k < n; k++) {
    for (size_t a = 0; a < p->n_live; a++) {
      g->fit_weights[k * p->n_live + a] = k < model->n_own
                                              ? -g->own_sums[a * own_stride + k]
                                              : -moments[triangle_index(a, k - model->n_own)];
    }
  }
  add_to_vectors(adjacent_rows(p->regressors, n), length, g->data_sums, p->n_live, g->fit_weights,
                 (strides){p->n_live, 1});
  whiten(&g->filter, g->data_sums, g->data_sums, p->n_live);
  padded_add(rows, rows, 1, g->data_sums, p->n_live * length);
  set_zero(g->data_sums, p->n_live * length);
  set_zero(g->own_sums, p->n_live * own_stride);
}

KERNEL void leave_piece(const bsync_model *model, group_work *g) {
  const pass *p = model->pass;
  const size_t at = g->piece++ * model->visit_stride;
  for (size_t m = 0; m < model->n_visits; m++) {
    p->piece_absorbed[at + m] = g->absorbed[model->chains.slot_of[m]];
  }
  for (size_t m = 0; m < model->n_visits && model->n_patterns > 0; m++) {
    p->piece_seen[at + m] = g->seen[model->chains.slot_of[m]];
  }
}

KERNEL void close_group(const bsync_model *model, pass_work *w, const tally *sums) {
  const pass *p = model->pass;
  group_work *g = &w->group;
  double *moments = p->piece_moments + g->piece * padded(p->n_moments);
  if (g->small) {
    add_loading_variances(model, w, sums->data);
  }
  flush_moments(model, &w->tile, moments);
  if (!g->small) {
    add_large_group(model, g, moments, sums->data);
  }
  add_scaled(sums->moments, 1, moments, p->n_moments);
  leave_piece(model, g);
}

#endif
