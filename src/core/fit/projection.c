#include "fit/projection.h"

#include "base/arena.h"
#include "factors/curves.h"
#include "factors/factor.h"
#include "variables/pass.h"

void bsync_load_population(bsync_model *model, const bsync_population *population) {
  const size_t p = model->n_variables;
  const size_t n = model->n_splines;
  for (size_t j = 0; j < p; j++) {
    variable *v = model->variables + j;
    v->noise.precision = population->noise_precision[j];
    v->baseline_variance = population->baseline_variance[j];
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
}

bsync_status bsync_fit_projection(bsync_model *model, bsync_outcome *outcome) {
  const size_t n_scores = model->n_subjects * model->n_components;
  double *before = bsync_take_doubles(&model->memory, n_scores, 1);
  TRY(memory_status(model));
  while (outcome->n_sweeps < model->settings.max_sweeps && !outcome->converged) {
    outcome->converged = outcome->n_sweeps > 0;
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
    if (model->terms.baselines) { /* without baselines, the pass's sums do not change */
      bsync_run_pass(model, STEP_BASELINE, 1);
    }
    model->progress.n_sweeps = ++outcome->n_sweeps;
    TRY(report_progress(model));
  }
  return BSYNC_OK;
}
