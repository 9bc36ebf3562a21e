/* Lets each variable of a tile move to a neighbouring drift kernel, with the noise
 * variance that suits it there, if that raises the ELBO. Rivals are ranked by the
 * residuals alone, and only the best is checked with the coefficients' variances. */
#ifndef BSYNC_KERNEL_DRIFT_CHOICE_H
#define BSYNC_KERNEL_DRIFT_CHOICE_H

#include "variables/kernel/regression.h"

/* A move must gain this much, so that rounding decides nothing. */
static const double LEAST_DRIFT_GAIN = 0.01;

/* The ELBO's terms that depend on a variable's kernel, with the noise at its best. */
KERNEL double kernel_merit(const bsync_model *model, const variable *v, drift_kernel kernel,
                           const drift_filter *filter, double squares) {
  const size_t n = observed_count(model, v);
  const double precision = best_noise_precision(v, n, fmax(squares, 0), 1);
  double merit = variance_shape(n, 1) * log(precision) -
                 precision * (v->noise.auxiliary + squares / 2) - filter->log_det / 2;
  for (size_t axis = 0; axis < N_AXES; axis++) {
    merit += model->pass->drift_log_prior[axis][kernel.at[axis]];
  }
  return merit;
}

KERNEL void list_trial(const bsync_model *model, group_work *g) {
  drift_kernel kernels[MOST_NEIGHBOURS];
  g->n_trials = bsync_neighbours(g->kernel, kernels);
  for (size_t r = 0; r < g->n_trials; r++) {
    trial_kernel *trial = g->trials + r;
    trial->kernel = kernels[r];
    trial->has_gram = trial->has_diagonal = false;
    build_filter(&trial->filter, &model->chains, bsync_drift_of(kernels[r]), g->seen);
  }
}

/* sum_m P_mm Var(z_m) for lane t, under a trial. */
KERNEL double latent_squares(const bsync_model *model, const pass_work *w, trial_kernel *trial,
                             size_t t) {
  if (!w->tile.v[t]->latent.active) {
    return 0;
  }
  if (!trial->has_diagonal) {
    complete_filter(&trial->filter, NULL);
    trial->has_diagonal = true;
  }
  const size_t n = model->row_length;
  return padded_dot(trial->filter.diagonal, w->group.cell_variances + t * n, n);
}

KERNEL void residual_squares(const bsync_model *model, const pass_work *w,
                             const drift_filter *filter, double squares[TILE]) {
  const size_t n = model->row_length;
  for (size_t t = 0; t < w->tile.count; t += FILTERED) {
    const double *first = w->group.residuals + t * n;
    const double *const rows[FILTERED] = {first, first + n, first + 2 * n, first + 3 * n};
    filtered_squares(filter, rows, squares + t);
  }
}

/* tr(gram Cov(theta)) for lane t, less what the drift takes of the factors' variances. */
KERNEL double coefficient_trace(const bsync_model *model, const pass_work *w, const double *gram,
                                const double *squares, const double *relief, size_t t) {
  double trace = own_trace(model, &w->group, gram, t - t % LANES)[t % LANES];
  for (size_t a = 0; a < model->pass->n_live; a++) {
    const double mean = w->tile.loading[a * TILE + t];
    trace += (w->tile.loading_square[a * TILE + t] - mean * mean) * squares[a];
  }
  for (size_t a = 0; a < model->n_factors; a++) {
    trace -= w->tile.loading_square[a * TILE + t] * relief[a];
  }
  return trace;
}

typedef struct {
  trial_kernel *trial; /* NULL while none is better */
  double merit, squares, latent_squares;
} best_trial;

KERNEL void move_if_better(const bsync_model *model, pass_work *w, size_t t, best_trial best,
                           double own_merit) {
  trial_kernel *trial = best.trial;
  variable *v = w->tile.v[t];
  if (!trial->has_gram) {
    whiten(&trial->filter, model->pass->regressors, w->group.trial_whitened,
           regressor_count(model));
    form_gram(model, w->group.trial_whitened, model->n_own, trial->gram, trial->squares);
    find_relief(model, &trial->filter, w->group.seen, w->group.trial_whitened,
                w->group.absorbed + model->row_length, trial->relief);
    weigh_layers(model, &trial->filter, w->group.trial_whitened, trial->local_information);
    trial->has_gram = true;
  }
  const double squares =
      best.squares + coefficient_trace(model, w, trial->gram, trial->squares, trial->relief, t) -
      coefficient_trace(model, w, w->group.gram, w->group.squares, w->group.relief, t) +
      local_squares(model, v, trial->local_information) -
      local_squares(model, v, w->group.local_information);
  if (kernel_merit(model, v, trial->kernel, &trial->filter, squares) >
      own_merit + LEAST_DRIFT_GAIN) {
    v->drift = trial->kernel;
    v->latent.squares = best.latent_squares;
    v->stale = true;
    variance_set(&v->noise, best_noise_precision(v, observed_count(model, v), fmax(squares, 0), 1),
                 1);
  }
}

/* Follows the tile's updates, with its latent values just refreshed. */
KERNEL void choose_drift(const bsync_model *model, pass_work *w) {
  const variable_tile *x = &w->tile;
  group_work *g = &w->group;
  if (g->n_trials == 0) {
    list_trial(model, g);
  }
  double own[TILE];
  double own_merit[TILE];
  double charge[TILE]; /* for the variances, if it is to scale with P */
  best_trial best[TILE];
  form_covariances(model, w);
  form_residuals(model, w);
  residual_squares(model, w, &g->filter, own);
  for (size_t t = 0; t < x->count; t++) {
    own_merit[t] = kernel_merit(model, x->v[t], g->kernel, &g->filter, x->squares[t]);
    charge[t] =
        model->pass->steps & STEP_FAIR ? x->squares[t] - own[t] - x->v[t]->latent.squares : 0;
    best[t] = (best_trial){.merit = own_merit[t]};
  }
  for (trial_kernel *trial = g->trials; trial < g->trials + g->n_trials; trial++) {
    const double easing =
        expm1((g->filter.log_det - trial->filter.log_det) / (double)observed_count(model, x->v[0]));
    double theirs[TILE];
    residual_squares(model, w, &trial->filter, theirs);
    for (size_t t = 0; t < x->count; t++) {
      const double latent = latent_squares(model, w, trial, t);
      const double squares = x->squares[t] - own[t] - x->v[t]->latent.squares + theirs[t] + latent;
      const double eased = charge[t] * easing;
      const double merit =
          kernel_merit(model, x->v[t], trial->kernel, &trial->filter, squares + eased);
      best[t] = merit > best[t].merit ? (best_trial){trial, merit, squares, latent} : best[t];
    }
  }
  for (size_t t = 0; t < x->count; t++) {
    if (best[t].trial != NULL) {
      move_if_better(model, w, t, best[t], own_merit[t]);
    }
  }
}

#endif
