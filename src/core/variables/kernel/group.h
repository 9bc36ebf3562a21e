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

/* The lower triangle of the first n rows of U'P U, and the diagonal of H'P H, from whitened = P U.
 */
KERNEL void form_gram(const bsync_model *model, const double *whitened, size_t n, double *gram,
                      double *squares) {
  const pass *p = model->pass;
  const size_t length = model->row_length;
  for (size_t r = 0; r < n; r += ROWS) {
    dot_vectors(adjacent_rows(whitened + r * length, ROWS), length, p->regressors,
                r + ROWS < n ? r + ROWS : n, gram + r * p->regressor_stride,
                (strides){p->regressor_stride, 1});
  }
  for (size_t a = 0, k = model->n_own; a < p->n_live; a++, k++) {
    squares[a] = k < n ? gram_at(model, gram, k, k)
                       : padded_dot(whitened + k * length, p->regressors + k * length, length);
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

/* Writes P times the layers of local covariates, and x'P x for each of their columns. */
KERNEL void weigh_layers(const bsync_model *model, const drift_filter *filter, double *whitened,
                         double *information) {
  const covariate_layers *l = &model->local;
  whiten(filter, l->values, whitened, l->n_layers);
  set_zero(information, l->n_columns + 1);
  for (size_t layer = 0; layer < l->n_layers; layer++) {
    sum_by_column(l, layer, model->row_length, whitened + layer * model->row_length, information);
  }
}

/* For `count` variables like the `first`. Their sums alone need no moments. */
KERNEL void open_group(const bsync_model *model, const variable *first, size_t count,
                       bool with_moments, pass_work *w) {
  const pass *p = model->pass;
  group_work *g = &w->group;
  g->pattern = first->pattern;
  g->kernel = first->drift;
  g->small = count < p->n_live || p->steps & STEP_HEED;
  g->n_trials = 0;
  mark_seen(model, g->pattern, g->seen);
  build_filter(&g->filter, &model->chains, bsync_drift_of(g->kernel), g->seen);
  if (p->steps & STEP_LATENT) {
    complete_filter(&g->filter, NULL);
  }
  whiten(&g->filter, p->regressors, g->whitened, regressor_count(model));
  find_relief(model, &g->filter, g->seen, g->whitened, g->absorbed, g->relief);
  if (with_moments) {
    form_gram(model, g->whitened, regressor_count(model), g->gram, g->squares);
    group_moments(model, g);
    weigh_layers(model, &g->filter, g->whitened_layers, g->local_information);
  }
  w->tile.moments = (lane_array){g->moments, true};
}

/* Each variable's z - U E[theta], as adjacent rows. */
KERNEL void form_residuals(const bsync_model *model, const pass_work *w) {
  const pass *p = model->pass;
  const variable_tile *x = &w->tile;
  const group_work *g = &w->group;
  const size_t n = regressor_count(model);
  const size_t length = model->row_length;
  for (size_t t = 0; t < round_up(x->count, FILTERED); t++) {
    padded_copy(g->residuals + t * length, x->values[t], length);
  }
  for (size_t at = 0; at < n * TILE; at += LANES) {
    const size_t own = model->n_own * TILE;
    store(g->fit_weights + at, -load(at < own ? g->coef + at : x->loading + (at - own)));
  }
  add_to_vectors(adjacent_rows(p->regressors, n), length, g->residuals, x->count, g->fit_weights,
                 VECTORS_IN_LANES);
}

#endif
