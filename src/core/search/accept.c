#include "search/accept.h"

#include "factors/shortcuts.h"
#include "fit/climb.h"
#include "fit/snapshot.h"
#include "fit/sweep.h"
#include "fit/trace.h"
#include "search/stable.h"
#include "variables/pass.h"

/* A variable belongs to a factor from this probability. */
static const double SELECTED = 0.5;

bool bsync_is_too_small(const bsync_model *model, size_t q) {
  const size_t least = model->terms.least_variables;
  size_t n_selected = 0;
  for (size_t j = 0; j < model->n_variables && n_selected < least; j++) {
    n_selected += model->variables[j].loadings[q].inclusion >= SELECTED;
  }
  return !model->factors[q].dead && n_selected < least && n_selected < model->n_variables;
}

bsync_status bsync_clear_factor(bsync_model *model, size_t q) {
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].loadings[q] = (loading){0};
  }
  for (size_t k = 0; k < model->n_views; k++) {
    model->views[k].included[q] = 0;
  }
  return bsync_rest_factor(model, model->factors + q);
}

static bsync_status drop_factor(bsync_model *model, size_t q) {
  TRY(bsync_clear_factor(model, q));
  bsync_run_pass(model, sweep_steps(model), 1);
  return BSYNC_OK;
}

/* Drift kernels follow a move at its second sweep, and now and then. */
static sweep_kind trial_kind(const bsync_model *model, size_t step) {
  return step % 4 == 1 && model->chained ? SWEEP_REVIEW : bsync_sweep_kind(model, step);
}

/* What a trial's sweep would have gained without the move. Each further review gains less. */
static double unearned(const bsync_model *model, const search *s, size_t step) {
  const bool light = bsync_is_lightest(model, trial_kind(model, step));
  return fmax(s->light, light ? 0 : s->review / (double)step);
}

static bsync_status trial_sweep(bsync_model *model, size_t step, double momentum, double *gain) {
  const double before = model->elbo;
  model->momentum = momentum;
  TRY(bsync_advance(model, 1, trial_kind(model, step)));
  model->momentum = 0;
  *gain = model->elbo - before;
  return BSYNC_OK;
}

/* Later trials need a state that has stopped climbing. With no momentum it cannot fall. Past the
 * deadline, a new factor is given little time, and so further ones must gain the more. */
static bsync_status settle_move(bsync_model *model, search *s, bool filled, size_t step,
                                double gain) {
  const move_schedule *plan = &model->schedule.moves;
  const bool hurried = filled && (double)model->n_passes > s->deadline;
  const size_t most = hurried ? step + plan->hurried_sweeps : plan->most_sweeps;
  for (; step < most && !has_settled(model, gain) && gain > s->light && sweeps_left(model) > 1;
       step++) {
    TRY(trial_sweep(model, step, 0, &gain));
    TRY(bsync_count_sweep(model, 1, model->elbo));
  }
  s->light = fmax(gain, 0);
  s->measured = false;
  s->n_kept++;
  return BSYNC_OK;
}

/* Sweeps on from a move at slot q, and puts the saved state back unless the ELBO ends
 * higher. `start` is the saved one's, which the record repeats meanwhile. */
static bsync_status judge(bsync_model *model, search *s, size_t q, double start, bool *kept) {
  const move_schedule *plan = &model->schedule.moves;
  const bool filled = !model->factors[q].dead;
  const size_t least_sweeps = filled ? plan->probation : 1;
  double goal =
      start + plan->least_gain - (filled && model->factors[q].confirmed ? plan->benefit : 0);
  double gain = 0;
  double reviewed = 0; /* what the last review earned, as the next one may */
  size_t step = 0;
  *kept = false;
  for (bool hopeful = true;
       hopeful && !*kept && step < plan->most_sweeps && sweeps_left(model) > 1;) {
    TRY(trial_sweep(model, step, step > 0 ? plan->momentum : 0, &gain));
    /* The first sweep's gain also holds what the move cost. */
    const double due = step > 0 ? fmin(unearned(model, s, step), fmax(gain, 0)) : s->light;
    goal += due;
    reviewed = trial_kind(model, step) == SWEEP_REVIEW ? gain - due : reviewed;
    step++;
    const double behind = goal - model->elbo;
    /* A factor that only the benefit keeps must have stopped losing variables. */
    const bool proven = model->elbo > start || has_settled(model, gain);
    *kept = behind < 0 && proven && step >= least_sweeps && !bsync_is_too_small(model, q) &&
            (!filled || model->factors[q].included >= 1);
    const bool closing =
        behind > 0 ? behind < fmax(plan->patience * (gain - s->light), filled ? 0 : reviewed)
                   : !proven;
    hopeful = step < 2 || step < least_sweeps || (closing && !bsync_is_too_small(model, q));
    if (*kept && model->elbo < start) {
      restart_trace(model);
    }
    TRY(bsync_count_sweep(model, 1, *kept ? model->elbo : start));
  }
  if (!*kept) {
    bsync_restore(model);
  }
  return *kept ? settle_move(model, s, filled, step, gain) : BSYNC_OK;
}

/* Saves the state that a trial must beat, and sees what a review would gain from there. */
static bsync_status open_trial(bsync_model *model, search *s) {
  const double start = model->elbo;
  TRY(bsync_save(model, true));
  if (model->chained && !s->measured && sweeps_left(model) > 1) {
    TRY(trial_sweep(model, 1, 0, &s->review));
    TRY(bsync_count_sweep(model, 1, start));
    bsync_restore(model);
    s->measured = true;
  }
  return BSYNC_OK;
}

bsync_status bsync_try_dropping(bsync_model *model, search *s, size_t q, bool *kept) {
  TRY(open_trial(model, s));
  const double start = model->elbo;
  /* The climb's last gain had momentum, and no light sweep from rest outdoes a review. Too high a
   * bar would keep a false factor here, where for a new one it only errs on the safe side. */
  s->light = s->measured ? fmin(s->light, fmax(s->review, 0)) : s->light;
  TRY(drop_factor(model, q));
  return judge(model, s, q, start, kept);
}

bsync_status bsync_try_filling(bsync_model *model, search *s, refill_request request, bool *kept) {
  TRY(open_trial(model, s));
  const double start = model->elbo;
  bool confirmed = false;
  TRY(request.stable ? bsync_test_stable(model, request.view, &confirmed) : BSYNC_OK);
  TRY(bsync_refill(model, request));
  model->factors[request.first].confirmed = confirmed;
  model->factors[request.first].tested_view = request.view;
  return judge(model, s, request.first, start, kept);
}
