#include "factors/shortcuts.h"

#include "base/threads.h"
#include "factors/average.h"
#include "factors/curves.h"
#include "factors/scores.h"
#include "factors/visit_noise.h"

/* A mean has vanished when its square is below this share of the second moment.
 * It would go on shrinking geometrically, through slow subnormal numbers, to
 * zero, which the updates never leave. */
static const double VANISHED = 1e-12;
/* While annealing, the ELBO is free to fall, so a factor can be given up sooner. */
static const double FADED = 1e-6;
/* Below this expected number of variables, the data do not move a resting factor. */
static const double UNUSED = 1e-4;

static void clear_vanished_component(const bsync_model *model, factor *f, size_t l) {
  const size_t n = model->n_components;
  component *psi = f->components + l;
  double variances = 0;
  for (size_t s = 0; s < model->n_splines; s++) {
    variances += psi->band[ORDER * s];
  }
  if (dot(psi->coef, psi->coef, model->n_splines) > VANISHED * VANISHED * variances) {
    return;
  }
  set_zero(psi->coef, model->n_splines);
  for (size_t m = 0; m < model->n_visits; m++) {
    f->curve[m * n + l] = 0;
  }
  for (size_t i = 0; i < model->n_subjects; i++) {
    double *covariance = f->score_covariance + i * n * n;
    f->score_mean[i * n + l] = 0;
    for (size_t k = 0; k < n; k++) {
      if (k != l) {
        covariance[l * n + k] = covariance[k * n + l] = 0;
      }
    }
  }
}

/* Under annealing a dead factor's variances would grow without bound and take
 * hundreds of sweeps to come back, so it is put to rest until temperature 1. */
bsync_status bsync_retire_vanished(bsync_model *model, factor *f, double temperature) {
  double squares = 0;
  for (size_t m = 0; m < model->n_visits; m++) {
    squares += f->square[m];
  }
  for (size_t l = 0; l < model->n_components; l++) {
    clear_vanished_component(model, f, l);
  }
  const double least = temperature > 1 ? FADED : VANISHED;
  if (f->dead || !(dot(f->value, f->value, model->n_visits) <= least * squares)) {
    return BSYNC_OK;
  }
  f->dead = true;
  set_zero(f->value, model->n_visits);
  return temperature > 1 || !model->schedule.sweep.revive ? bsync_rest_factor(model, f) : BSYNC_OK;
}

bsync_status bsync_rest_factor(bsync_model *model, factor *f) {
  for (size_t l = 0; l < model->n_components; l++) {
    TRY(bsync_rest_curve(model, f, l, false));
  }
  bsync_rest_scores(model, f);
  set_zero(f->sampling_band, ORDER * model->n_splines);
  if (model->free_means) {
    bsync_start_average(model, f, NULL);
  }
  bsync_smooth_values(model, f);
  f->visit_variance = f->visit_elbo = 0;
  f->dead = f->resting = true;
  f->confirmed = false;
  return BSYNC_OK;
}

bool bsync_needs_update(const bsync_model *model, factor *f, double temperature) {
  f->resting =
      f->resting && (temperature > 1 || f->included < UNUSED || !model->schedule.sweep.revive);
  return !(f->resting || (f->dead && temperature > 1));
}

/* Curves are multiplied by sqrt(x) while `count` standard normal partners, with
 * this sum of squares, are divided by it. The likelihood does not change, and
 * this x maximises the rest of the ELBO. */
static double best_scale(scale_effect curves, double count, double squares) {
  const double excess = count - curves.gain;
  const double root = sqrt(excess * excess + 4 * curves.cost * squares);
  return excess > 0 ? 2 * squares / (excess + root) : (root - excess) / (2 * curves.cost);
}

static void rescale_scores(const bsync_model *model, factor *f, size_t l) {
  const double x = best_scale(bsync_curve_scale_effect(model, f->components + l),
                              (double)model->n_subjects, bsync_score_squares(model, f, l));
  bsync_scale_curve(model, f, l, x);
  bsync_scale_scores(model, f, l, 1 / x);
}

/* Returns the gain of the factor's values, by which its loadings must be divided. */
static double rescale_factor(const bsync_model *model, size_t q) {
  factor *f = model->factors + q;
  scale_effect curves = {0};
  for (size_t l = 0; l < model->n_components; l++) {
    const scale_effect effect = bsync_curve_scale_effect(model, f->components + l);
    curves.gain += f->components[l].pruned ? 0 : effect.gain;
    curves.cost += f->components[l].pruned ? 0 : effect.cost;
  }
  if (!f->dead && f->included < 2 * curves.gain &&
      model->n_elbos < model->schedule.sweep.patience_with_small) {
    return 1;
  }
  const double x = best_scale(curves, f->included, f->loading_squares);
  const double gain = sqrt(x);
  for (size_t l = 0; l < model->n_components; l++) {
    bsync_scale_curve(model, f, l, f->components[l].pruned ? 1 : x);
  }
  scale_by(f->value, gain, model->n_visits);
  scale_by(f->last_response, gain, model->n_visits);
  scale_by(f->square, x, model->n_visits);
  scale_by(f->level_variance, x, model->n_visits);
  f->visit_variance *= x;
  return f->dead ? 1 : gain;
}

/* Call it between the factors' updates and the pass: it outdates the pass's sums. */
void bsync_rescale(bsync_model *model) {
  double gains[BSYNC_MAX_FACTORS];
  PARALLEL_FOR(model->n_threads, 1)
  for (size_t q = 0; q < model->n_factors; q++) {
    factor *f = model->factors + q;
    for (size_t l = 0; l < model->n_components && !f->resting; l++) {
      if (!f->components[l].pruned) {
        rescale_scores(model, f, l);
      }
    }
    gains[q] = f->resting || model->free_means ? 1 : rescale_factor(model, q);
  }
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < model->n_variables; j++) {
    for (size_t q = 0; q < model->n_factors; q++) {
      model->variables[j].loadings[q].slab_mean /= gains[q]; /* the pass resets the rest */
    }
  }
}
