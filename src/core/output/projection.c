#include "output/projection.h"

#include "base/arena.h"
#include "factors/curves.h"
#include "factors/factor.h"
#include "variables/pass.h"

static void load_own_terms(const bsync_model *model, const bsync_population *population, size_t j) {
  variable *v = model->variables + j;
  const double *drift = population->drift + 5 * j;
  const double *typical = population->typical + 3 * j;
  v->drift = bsync_nearest_kernel((bsync_drift){drift[0], drift[1], drift[2], drift[3], drift[4]});
  v->average = typical[0];
  v->latent.spread = typical[1];
  v->latent.least_departure = typical[2];
  for (size_t s = 0; s < model->n_splines; s++) {
    v->mean[s] = population->mean_coef[s + j * model->n_splines] - v->average;
  }
  for (size_t r = 0; r < model->n_covariates; r++) {
    v->mean[model->n_splines + r] = population->covariate_coef[r + j * model->n_covariates];
  }
}

bsync_status bsync_load_population(bsync_model *model, const bsync_population *population) {
  if (model->chained && (population->drift == NULL || population->typical == NULL ||
                         (model->n_covariates > 0 && population->covariate_coef == NULL))) {
    return BSYNC_ERROR_NULL;
  }
  const size_t p = model->n_variables;
  const size_t n = model->n_splines;
  for (size_t j = 0; j < p; j++) {
    variable *v = model->variables + j;
    v->noise.precision = population->noise_precision[j];
    v->baseline_variance = population->baseline_variance[j];
    if (model->chained) {
      load_own_terms(model, population, j);
    }
    for (size_t q = 0; q < model->n_factors; q++) {
      const size_t at = j + q * p;
      v->loadings[q] = (loading){population->slab_mean[at], population->slab_variance[at],
                                 population->inclusion[at]};
    }
  }
  for (size_t q = 0; q < model->n_factors; q++) {
    factor *f = model->factors + q;
    f->visit_variance = model->terms.visit_noise ? population->visit_variance[q] : 0;
    for (size_t l = 0; l < model->n_components; l++) {
      const size_t at = l + q * model->n_components;
      copy_doubles(f->components[l].coef, population->curve_coef + at * n, n);
      copy_doubles(f->components[l].band, population->curve_band + at * ORDER * n, ORDER * n);
      bsync_evaluate_curve(model, f, l);
    }
  }
  return BSYNC_OK;
}

bsync_status bsync_fit_projection(bsync_model *model, bsync_outcome *outcome) {
  const size_t period = model->schedule.projection.outlier_period;
  const size_t n_scores = model->n_subjects * model->n_components;
  double *before = bsync_take_doubles(&model->memory, n_scores, 1);
  TRY(memory_status(model));
  while (outcome->n_sweeps < model->settings.max_sweeps && !outcome->converged) {
    const size_t phase = outcome->n_sweeps % period;
    outcome->converged = outcome->n_sweeps > 0 && (!model->terms.latent_cells || phase == 0);
    model->momentum = outcome->n_sweeps > 0 ? model->schedule.projection.momentum : 0;
    for (size_t q = 0; q < model->n_factors; q++) {
      const double *scores = model->factors[q].score_mean;
      copy_doubles(before, scores, n_scores);
      TRY(bsync_update_factor(model, q, 1));
      for (size_t k = 0; k < n_scores; k++) {
        if (!isfinite(scores[k])) {
          return BSYNC_ERROR_NUMERIC;
        }
        outcome->converged &= fabs(scores[k] - before[k]) <= model->settings.absolute_tolerance;
      }
    }
    if (model->chained) {
      /* The factors get a start on the outliers, which they may explain. */
      const bool latent =
          phase == period - 1 || (model->always_latent && outcome->n_sweeps >= period);
      bsync_run_pass(model, latent ? STEP_LATENT : 0, 1);
    } else if (model->terms.baselines) { /* else the pass's sums do not change */
      bsync_run_pass(model, STEP_BASELINE, 1);
    }
    model->progress.n_sweeps = ++outcome->n_sweeps;
    TRY(report_progress(model));
  }
  return BSYNC_OK;
}
