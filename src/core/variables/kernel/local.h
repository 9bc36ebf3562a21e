/* The effects u of the local covariates (design/layers.h). Each is a Gaussian of its own. The rest
 * of a pass sees z less their means, and their variances in its squares. */
#ifndef BSYNC_KERNEL_LOCAL_H
#define BSYNC_KERNEL_LOCAL_H

#include "variables/kernel/group.h"

/* Points the tile at rows of z - X E[u]. */
KERNEL void take_off_local(const bsync_model *model, pass_work *w) {
  const size_t n = model->row_length;
  for (size_t t = 0; t < TILE && model->local.n_columns > 0; t++) {
    const variable *v = w->tile.v[t];
    double *row = w->group.net_values + (t < w->tile.count ? t : 0) * n;
    for (size_t slot = 0; slot < n && t < w->tile.count; slot++) {
      row[slot] = v->values[slot] - local_effect(&model->local, n, local_means(model, v), slot);
    }
    w->tile.values[t] = row;
  }
}

/* sum_c x_c'P x_c Var(u_c), for the columns' `information` x_c'P x_c. */
KERNEL double local_squares(const bsync_model *model, const variable *v,
                            const double *information) {
  return dot(information, local_variances(model, v), model->local.n_columns);
}

/* Layer by layer. `pulls` are P times the residuals, and follow. */
KERNEL void update_local_effects(const bsync_model *model, const group_work *g, variable *v,
                                 double *pulls) {
  const covariate_layers *l = &model->local;
  const size_t n = model->row_length;
  double *means = local_means(model, v);
  double *variances = local_variances(model, v);
  double *steps = g->local_steps;
  set_zero(steps, l->n_columns + 1);
  for (size_t layer = 0; layer < l->n_layers; layer++) {
    sum_by_column(l, layer, n, pulls, steps);
    for (size_t c = 0; c < l->n_columns; c++) {
      if (l->layer[c] == layer) {
        const double prior = own_variance(model, v, model->n_own + c)->precision;
        variances[c] = 1 / (v->noise.precision * g->local_information[c] + prior);
        steps[c] = variances[c] * (v->noise.precision * steps[c] - prior * means[c]);
        means[c] += steps[c];
      }
    }
    for (size_t slot = 0; slot < n; slot++) {
      pulls[slot] -= g->whitened_layers[layer * n + slot] * steps[l->column[layer * n + slot]];
    }
  }
  v->stale = true;
}

KERNEL void update_local(const bsync_model *model, pass_work *w) {
  const group_work *g = &w->group;
  form_residuals(model, w);
  whiten(&g->filter, g->residuals, g->residuals, w->tile.count);
  for (size_t t = 0; t < w->tile.count; t++) {
    update_local_effects(model, g, w->tile.v[t], g->residuals + t * model->row_length);
  }
  take_off_local(model, w);
}

/* Their entropy, less its constants. */
KERNEL double local_entropy(const bsync_model *model, const variable *v) {
  log_product product = {.pending = 1};
  for (size_t c = 0; c < model->local.n_columns; c++) {
    multiply_by(&product, local_variances(model, v)[c]);
  }
  return (log_of(product) + (double)model->local.n_columns) / 2;
}

#endif
