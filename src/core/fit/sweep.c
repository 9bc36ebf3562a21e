#include "fit/sweep.h"

#include "factors/average.h"
#include "factors/curves.h"
#include "factors/factor.h"
#include "factors/scores.h"
#include "factors/shortcuts.h"
#include "factors/team.h"
#include "state/inclusion.h"
#include "variables/drift_setup.h"
#include "variables/pass.h"

double bsync_factor_elbo(const bsync_model *model, size_t q) {
  const factor *f = model->factors + q;
  double elbo = bsync_curves_elbo(model, f) + bsync_scores_elbo(model, f) + f->visit_elbo;
  elbo += model->free_means && !f->resting ? bsync_average_elbo(model, f) : 0;
  for (size_t k = 0; k < model->n_views && !model->settings.omega_per_variable; k++) {
    const view_state *of = model->views + k;
    elbo +=
        inclusion_elbo(inclusion_prior_of(model, k, q), of->included[q], (double)of->n_variables);
  }
  return elbo;
}

static double total_elbo(const bsync_model *model) {
  double elbo = *model->pass->sums.elbo + (model->chained ? bsync_drift_elbo(model) : 0);
  for (size_t q = 0; q < model->n_factors; q++) {
    elbo += bsync_factor_elbo(model, q);
  }
  return elbo;
}

static bsync_status retire_if_vanished(bsync_model *model, size_t q, double temperature) {
  const bool retire = model->schedule.sweep.retire;
  return retire ? bsync_retire_vanished(model, model->factors + q, temperature) : BSYNC_OK;
}

static bsync_status update_in_turn(bsync_model *model, double temperature) {
  for (size_t q = 0; q < model->n_factors; q++) {
    if (bsync_needs_update(model, model->factors + q, temperature)) {
      TRY(bsync_update_factor(model, q, temperature));
      TRY(retire_if_vanished(model, q, temperature));
    }
  }
  return BSYNC_OK;
}

static bsync_status begin_if_needed(bsync_model *model, size_t q, bool *unfinished) {
  if (!bsync_needs_update(model, model->factors + q, 1)) {
    return BSYNC_OK;
  }
  TRY(bsync_begin_update(model, q, unfinished));
  return retire_if_vanished(model, q, 1);
}

/* A sweep with momentum is one that may lower the ELBO, and so can use the team. */
static bsync_status update_factors(bsync_model *model, double temperature) {
  const sweep_schedule *plan = &model->schedule.sweep;
  const factor_job job = {.lead = begin_if_needed, .follow = bsync_finish_update};
  TRY(model->momentum > 0 ? bsync_side_by_side(model, 0, model->n_factors, job)
                          : update_in_turn(model, temperature));
  if (plan->rescale && temperature == 1) {
    bsync_rescale(model);
  }
  return BSYNC_OK;
}

sweep_kind bsync_sweep_kind(const bsync_model *model, size_t n_sweeps) {
  const sweep_schedule *plan = &model->schedule.sweep;
  const bool due = model->echo >= plan->pinned || n_sweeps % plan->latent_period == 0;
  return model->always_latent && due ? SWEEP_FULL : SWEEP_LIGHT;
}

bsync_status bsync_advance(bsync_model *model, double temperature, sweep_kind kind) {
  const bool annealing = temperature > 1;
  TRY(update_factors(model, temperature));
  if (kind == SWEEP_FACTORS) {
    return BSYNC_OK;
  }
  if (kind == SWEEP_REVIEW && model->chained) {
    bsync_run_pass(model, STEP_REVIEW, temperature);
  }
  const unsigned steps = kind == SWEEP_FULL ? sweep_steps(model) : STEP_ALL_UPDATES;
  bsync_run_pass(model, steps | (annealing ? 0 : STEP_ELBO), temperature);
  if (annealing) {
    return BSYNC_OK;
  }
  model->elbo = total_elbo(model);
  return isfinite(model->elbo) ? BSYNC_OK : BSYNC_ERROR_NUMERIC;
}
