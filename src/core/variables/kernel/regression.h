/* A tile's own coefficients under drift: the mean curve and the covariates' effects,
 * as one Gaussian. Annealing does not heat them, as directions that a variable's
 * visits cannot see would grow without bound. */
#ifndef BSYNC_KERNEL_REGRESSION_H
#define BSYNC_KERNEL_REGRESSION_H

#include "variables/kernel/local.h"

KERNEL double *covariance_at(const group_work *g, size_t i, size_t k, size_t t) {
  return g->covariance + triangle_index(i, k) * TILE + t;
}

KERNEL lanes prior_precision(const bsync_model *model, const variable_tile *x, size_t k, size_t t) {
  lanes precision = splat(0);
  for (size_t i = 0; i < LANES; i++) {
    precision[i] = own_precision(model, x->v[t + i], k);
  }
  return precision;
}

KERNEL double *root_at(const group_work *g, size_t i, size_t k, size_t t) {
  return g->root + (i * (i + 1) / 2 + k) * TILE + t;
}

/* Adds row j to the root R, given those above it. Returns the row's diagonal entry. */
KERNEL lanes extend_root(const bsync_model *model, const pass_work *w, size_t j, size_t t) {
  const group_work *g = &w->group;
  const lanes precision = load(w->tile.precision + t);
  double *cholesky = g->shift; /* that row of R^-1 */
  lanes pivot = precision * gram_at(model, g->gram, j, j) + load(g->prior + j * TILE + t);
  for (size_t i = 0; i < j; i++) {
    lanes sum = splat(0);
    for (size_t k = 0; k <= i; k++) {
      sum = multiply_add(load(root_at(g, i, k, t)), splat(gram_at(model, g->gram, j, k)), sum);
    }
    store(cholesky + i * LANES, precision * sum);
    pivot -= (precision * sum) * (precision * sum);
  }
  const lanes diagonal = 1 / lanes_sqrt(pivot);
  for (size_t k = 0; k < j; k++) {
    const double *above = root_at(g, k, k, t);
    lanes sum = splat(0);
    for (size_t i = k; i < j; above += ++i * TILE) {
      sum = multiply_add(load(cholesky + i * LANES), load(above), sum);
    }
    const lanes entry = -diagonal * sum;
    store(root_at(g, j, k, t), entry);
    store(g->variance + k * TILE + t, multiply_add(entry, entry, load(g->variance + k * TILE + t)));
  }
  store(root_at(g, j, j, t), diagonal);
  store(g->variance + j * TILE + t, diagonal * diagonal);
  return diagonal;
}

/* Finds the lower triangle R with R'R = (tau U'P U + prior)^-1, and the diagonal of that
 * covariance. Returns its log-determinant. */
KERNEL lanes own_root(const bsync_model *model, const pass_work *w, size_t t) {
  lanes log_det = splat(0);
  for (size_t j = 0; j < model->n_own; j++) {
    store(w->group.prior + j * TILE + t, prior_precision(model, &w->tile, j, t));
    const lanes diagonal = extend_root(model, w, j, t);
    log_det += model->pass->steps & STEP_ELBO ? 2 * lanes_log(diagonal) : splat(0);
  }
  return log_det;
}

/* The whole covariance from its root, which the updates themselves do without. */
KERNEL void form_covariances(const bsync_model *model, const pass_work *w) {
  const group_work *g = &w->group;
  for (size_t t = 0; t < w->tile.count; t += LANES) {
    for (size_t i = 0; i < model->n_own; i++) {
      for (size_t k = 0; k <= i; k++) {
        const double *row = root_at(g, i, 0, t);
        lanes sum = splat(0);
        for (size_t j = i; j < model->n_own; row += ++j * TILE) {
          sum = multiply_add(load(row + i * TILE), load(row + k * TILE), sum);
        }
        store(covariance_at(g, i, k, t), sum);
      }
    }
  }
}

/* coef = R'R shift */
KERNEL void solve_own(const bsync_model *model, const group_work *g, size_t t) {
  for (size_t i = 0; i < model->n_own; i++) {
    lanes sum = splat(0);
    for (size_t k = 0; k <= i; k++) {
      sum = multiply_add(load(root_at(g, i, k, t)), load(g->shift + k * LANES), sum);
    }
    store(g->coef + i * TILE + t, splat(0));
    for (size_t k = 0; k <= i; k++) {
      double *coef = g->coef + k * TILE + t;
      store(coef, multiply_add(load(root_at(g, i, k, t)), sum, load(coef)));
    }
  }
}

/* tr(gram Cov(own coefficients)) */
KERNEL lanes own_trace(const bsync_model *model, const group_work *g, const double *gram,
                       size_t t) {
  lanes trace = splat(0);
  for (size_t i = 0; i < model->n_own; i++) {
    lanes row = load(covariance_at(g, i, i, t)) * (gram_at(model, gram, i, i) / 2);
    for (size_t k = 0; k < i; k++) {
      row = multiply_add(load(covariance_at(g, i, k, t)), splat(gram_at(model, gram, i, k)), row);
    }
    trace += 2 * row;
  }
  return trace;
}

/* The normalising constants of the fixed priors, for the lanes from t. */
KERNEL lanes fixed_prior_elbo(const bsync_model *model, const group_work *g, size_t t) {
  lanes sum = splat(0);
  for (size_t k = 0; k < fixed_count(model); k++) {
    sum += lanes_log(load(g->prior + k * TILE + t));
  }
  return sum / 2;
}

/* Updates the lanes from t, and sets their squares to E|z - own terms|^2 under P. */
KERNEL void update_own(const bsync_model *model, pass_work *w, size_t t) {
  variable_tile *x = &w->tile;
  const group_work *g = &w->group;
  const size_t n = model->n_own;
  const lanes log_det = own_root(model, w, t);
  for (size_t k = 0; k < n; k++) {
    lanes shift = load(g->projection + k * TILE + t);
    for (size_t a = 0; a < model->pass->n_live; a++) {
      shift -= gram_at(model, g->gram, n + a, k) * load(x->loading + a * TILE + t);
    }
    lanes anchor = splat(0);
    for (size_t i = 0; i < LANES; i++) {
      anchor[i] = x->v[t + i]->anchor[k];
    }
    store(g->shift + k * LANES,
          load(x->precision + t) * shift + load(g->prior + k * TILE + t) * anchor);
  }
  solve_own(model, g, t);
  lanes squares = load(g->data_squares + t);
  lanes determined = splat(0); /* tr(tau U'P U Cov) */
  for (size_t i = 0; i < n; i++) {
    const lanes coef = load(g->coef + i * TILE + t);
    determined += 1 - load(g->prior + i * TILE + t) * load(g->variance + i * TILE + t);
    lanes row = coef * (gram_at(model, g->gram, i, i) / 2) - load(g->projection + i * TILE + t);
    for (size_t k = 0; k < i; k++) {
      row = multiply_add(load(g->coef + k * TILE + t), splat(gram_at(model, g->gram, i, k)), row);
    }
    squares = multiply_add(2 * coef, row, squares);
  }
  store(x->squares + t, squares + determined / load(x->precision + t));
  if (model->pass->steps & STEP_ELBO) {
    store(x->elbo + t, (log_det + (double)n) / 2 + fixed_prior_elbo(model, g, t));
  }
}

/* Takes the own terms off H'P z. */
KERNEL void subtract_own(const bsync_model *model, const pass_work *w, size_t t) {
  const group_work *g = &w->group;
  for (size_t a = 0; a < model->pass->n_live; a++) {
    lanes response = load(w->tile.response + a * TILE + t);
    for (size_t k = 0; k < model->n_own; k++) {
      response -= gram_at(model, g->gram, model->n_own + a, k) * load(g->coef + k * TILE + t);
    }
    store(w->tile.response + a * TILE + t, response);
  }
}

/* Of lane t's coefficient k, which may be local. */
KERNEL double own_spread(const bsync_model *model, const pass_work *w, size_t k, size_t t) {
  return k < model->n_own ? w->group.variance[k * TILE + t]
                          : local_variances(model, w->tile.v[t])[k - model->n_own];
}

/* About the prior's centre. */
KERNEL double own_square(const bsync_model *model, const pass_work *w, size_t k, size_t t) {
  const variable *v = w->tile.v[t];
  const double departure =
      k < model->n_own ? w->group.coef[k * TILE + t] - v->anchor[k] : v->mean[k];
  return departure * departure + own_spread(model, w, k, t);
}

/* The learnt variances of lane t's own coefficients, and their priors' terms. */
KERNEL void update_own_variances(const bsync_model *model, pass_work *w, size_t t) {
  variable *v = w->tile.v[t];
  const bool with_elbo = model->pass->steps & STEP_ELBO;
  const size_t n_fixed = fixed_count(model);
  double *elbo = w->tile.elbo + t;
  const size_t n = model->n_own + model->local.n_columns;
  *elbo += with_elbo && n > model->n_own ? local_entropy(model, v) : 0;
  for (size_t k = n_fixed; k < n;) {
    const size_t first = k;
    double squares = 0;
    double variances = 0;
    for (; k < n && model->block_of[k] == model->block_of[first]; k++) {
      squares += own_square(model, w, k, t);
      variances += own_spread(model, w, k, t);
    }
    learnt_variance *learnt = own_variance(model, v, first);
    if (model->pass->steps & STEP_SETTLE) {
      variance_leap(learnt, k - first, fmax(squares - variances, 0), variances);
    } else {
      variance_update(learnt, k - first, squares, 1);
    }
    *elbo += with_elbo ? variance_elbo(learnt, k - first, squares) : 0;
  }
  for (size_t k = 0; k < n_fixed && with_elbo; k++) {
    *elbo -= own_square(model, w, k, t) * w->group.prior[k * TILE + t] / 2;
  }
}

/* Writes each variable's band of the mean curve to the pass's `bands`. Under q, latent values
 * count as if they were observed, so it is widened by the share that they only echo. */
KERNEL void write_bands(const bsync_model *model, const pass_work *w) {
  const variable_tile *x = &w->tile;
  const group_work *g = &w->group;
  const size_t n = model->design.n_curves;
  for (size_t t = 0; t < x->count; t += LANES) {
    own_root(model, w, t);
  }
  form_covariances(model, w);
  for (size_t t = 0; t < x->count; t++) {
    for (size_t k = 0; k < n * n; k++) {
      g->square_matrix[k] =
          *covariance_at(g, k / n, k % n, t) / (1 - fmin(echoed_share(model, x->v[t]), 0.9));
    }
    bsync_covariance_band(&model->mean_design, g->square_matrix, band_of(model, x->v[t]), g->shift);
  }
}

#endif
