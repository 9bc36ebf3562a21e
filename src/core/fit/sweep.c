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
#include "variables/spare.h"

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

typedef struct {
  bsync_model *model;
  double temperature;
  bsync_status status;
} factor_errand;

static void run_factor_errand(void *context) {
  factor_errand *job = context;
  job->status = update_factors(job->model, job->temperature);
}

/* A crew's turn is so short that the factors' updates would hold the other threads up.
 * So both set out from the last sweep's state, whatever the number of threads. */
static bsync_status take_turn(bsync_model *model, double temperature) {
  factor_errand job = {model, temperature, BSYNC_OK};
  bsync_run_turn(model, temperature, (errand){run_factor_errand, &job});
  return job.status;
}

sweep_kind bsync_sweep_kind(const bsync_model *model, size_t n_sweeps) {
  const sweep_schedule *plan = &model->schedule.sweep;
  const bool due = model->echo >= plan->pinned || n_sweeps % plan->latent_period == 0;
  return model->always_latent && due ? SWEEP_FULL : SWEEP_LIGHT;
}

/* Without drift the kinds are all alike, and with many latent values none is light. */
bool bsync_is_lightest(const bsync_model *model, sweep_kind kind) {
  return !model->chained || kind == bsync_sweep_kind(model, 1);
}

bsync_status bsync_advance(bsync_model *model, double temperature, sweep_kind kind) {
  const bool annealing = temperature > 1;
  const unsigned while_annealing = model->schedule.sweep.spare_idle ? STEP_SPARE_IDLE : 0;
  if (annealing && bsync_crews_take_turns(model)) {
    return take_turn(model, temperature);
  }
  TRY(update_factors(model, temperature));
  if (kind == SWEEP_REVIEW && model->chained) {
    bsync_run_pass(model, STEP_REVIEW, temperature);
  }
  const unsigned steps = kind == SWEEP_FULL ? sweep_steps(model) : STEP_ALL_UPDATES;
  bsync_run_pass(model, steps | (annealing ? while_annealing : STEP_ELBO), temperature);
  if (annealing) {
    return BSYNC_OK;
  }
  model->elbo = total_elbo(model);
  return isfinite(model->elbo) ? BSYNC_OK : BSYNC_ERROR_NUMERIC;
}
