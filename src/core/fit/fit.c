/* The sweep, the ladder and the stopping rule. */
#include "base/arena.h"
#include "factors/curves.h"
#include "factors/factor.h"
#include "factors/scores.h"
#include "factors/shortcuts.h"
#include "fit/projection.h"
#include "state/inclusion.h"
#include "variables/pass.h"

/* A fall of the ELBO within this share of it is rounding. */
static const double ROUNDING = 1e-8;

static double total_elbo(const bsync_model *model) {
  double elbo = *model->pass->sums.elbo;
  for (size_t q = 0; q < model->n_factors; q++) {
    const factor *f = model->factors + q;
    elbo += bsync_curves_elbo(model, f) + bsync_scores_elbo(model, f) + f->visit_elbo;
    for (size_t k = 0; k < model->n_views && !model->settings.omega_per_variable; k++) {
      const view *of = model->views + k;
      elbo += inclusion_elbo(of->inclusion_prior, of->included[q], (double)of->n_variables);
    }
  }
  return elbo;
}

static bsync_status record_elbo(bsync_model *model) {
  model->progress.elbo = total_elbo(model);
  if (!isfinite(model->progress.elbo)) {
    return BSYNC_ERROR_NUMERIC;
  }
  if (model->n_elbos == model->elbo_capacity) {
    model->elbo_capacity = 2 * model->elbo_capacity + 64;
    double *trace = bsync_take_doubles(&model->memory, model->elbo_capacity, 1);
    TRY(memory_status(model));
    copy_doubles(trace, model->elbo_trace, model->n_elbos);
    model->elbo_trace = trace;
  }
  model->elbo_trace[model->n_elbos++] = model->progress.elbo;
  return BSYNC_OK;
}

static bsync_status sweep(bsync_model *model, double temperature) {
  const bool annealing = temperature > 1;
  const bool shortcuts = model->settings.shortcuts;
  for (size_t q = 0; q < model->n_factors; q++) {
    if (!bsync_needs_update(model->factors + q, temperature)) {
      continue;
    }
    TRY(bsync_update_factor(model, q, temperature));
    TRY(shortcuts ? bsync_retire_vanished(model, model->factors + q, temperature) : BSYNC_OK);
  }
  for (size_t q = 0; q < model->n_factors && shortcuts && !annealing; q++) {
    bsync_rescale(model, q);
  }
  const unsigned while_annealing = shortcuts ? STEP_SPARE_IDLE : 0;
  bsync_run_pass(model, STEP_ALL_UPDATES | (annealing ? while_annealing : STEP_ELBO), temperature);
  TRY(annealing ? BSYNC_OK : record_elbo(model));
  model->progress.n_sweeps++;
  model->progress.temperature = temperature;
  return report_progress(model);
}

bsync_status bsync_sweep(bsync_model *model, double temperature) {
  if (model == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (model->stage != STARTED || model->projection) {
    return BSYNC_ERROR_STATE;
  }
  if (!(temperature >= 1 && temperature < 2)) {
    return BSYNC_ERROR_LADDER;
  }
  return fail_on_error(model, sweep(model, temperature));
}

/* The last sweep allowed is at temperature 1 too, so every fit has an ELBO. */
static double ladder_temperature(const bsync_settings *s, size_t step) {
  if (s->ladder == BSYNC_LADDER_NONE || step + 1 >= s->ladder_steps || step + 1 >= s->max_sweeps) {
    return 1;
  }
  const double left = 1 - (double)step / (double)(s->ladder_steps - 1);
  if (s->ladder == BSYNC_LADDER_GEOMETRIC) {
    return pow(s->first_temperature, left);
  }
  if (s->ladder == BSYNC_LADDER_HARMONIC) {
    return 1 + (s->first_temperature - 1) * left;
  }
  return 1 / (1 + (1 / s->first_temperature - 1) * left);
}

static bool has_converged(const bsync_model *model) {
  if (model->n_elbos < 2) {
    return false;
  }
  const bsync_settings *s = &model->settings;
  const double size = fabs(model->progress.elbo);
  const double change = model->progress.elbo - model->elbo_trace[model->n_elbos - 2];
  return change > -ROUNDING * size &&
         fabs(change) < fmax(s->absolute_tolerance, s->relative_tolerance * size);
}

bsync_status bsync_fit(bsync_model *model, bsync_outcome *outcome) {
  if (model == NULL || outcome == NULL) {
    return BSYNC_ERROR_NULL;
  }
  *outcome = (bsync_outcome){0};
  if (model->stage != STARTED) {
    TRY(bsync_start(model));
  }
  if (model->projection) {
    return fail_on_error(model, bsync_fit_projection(model, outcome));
  }
  while (outcome->n_sweeps < model->settings.max_sweeps && !outcome->converged) {
    const double temperature = ladder_temperature(&model->settings, outcome->n_sweeps);
    TRY(fail_on_error(model, sweep(model, temperature)));
    outcome->n_sweeps++;
    outcome->converged = temperature == 1 && has_converged(model);
  }
  return BSYNC_OK;
}
