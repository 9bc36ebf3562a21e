#include "search/accept.h"

#include "fit/snapshot.h"
#include "fit/sweep.h"
#include "fit/trace.h"
#include "search/stable.h"
#include "search/worth.h"
#include "variables/pass.h"

/* By then a new factor has shed the variables that are only noise. */
static const size_t TRIAL_SWEEPS = 6;
static const double TRIAL_MOMENTUM = 0.5;
/* In nats: what a move must gain, and the prior log odds of a factor that a test has confirmed. */
static const double LEAST_GAIN = 0.5;
static const double CONFIRMED_ODDS = 60;

static double score(const bsync_model *model) {
  double sum = model->elbo;
  for (size_t q = 0; q < model->n_factors; q++) {
    sum += model->factors[q].confirmed ? CONFIRMED_ODDS : 0;
  }
  return sum;
}

static bsync_status make_move(bsync_model *model, const proposal *move) {
  if (move->n_dropped > 0) {
    for (size_t k = 0; k < move->n_dropped; k++) {
      TRY(bsync_clear_factor(model, move->dropped[k]));
    }
    bsync_run_pass(model, sweep_steps(model), 1);
    return BSYNC_OK;
  }
  const refill_request added = move->added;
  bool confirmed = false;
  TRY(added.stable ? bsync_test_stable(model, added.view, &confirmed) : BSYNC_OK);
  TRY(bsync_refill(model, added));
  model->factors[added.first].confirmed = confirmed;
  model->factors[added.first].tested_view = added.view;
  return BSYNC_OK;
}

static bool has_lost_factor(const bsync_model *model, const proposal *move) {
  const size_t q = move->added.first;
  return move->n_dropped == 0 && (bsync_is_too_small(model, q) || model->factors[q].included < 1);
}

/* Sets *end to the score after the `move`, which may be NULL, and the trial's sweeps; to -infinity
 * once their pace cannot bring it to the `bar`. Meanwhile the record repeats its last ELBO. */
static bsync_status run_trial(bsync_model *model, const proposal *move, double bar, double *end) {
  const double start = model->elbo;
  TRY(move != NULL ? make_move(model, move) : BSYNC_OK);
  *end = 0;
  for (size_t step = 0; step < TRIAL_SWEEPS && isfinite(*end); step++) {
    const double before = model->elbo;
    const bool review = step % 2 == 1; /* in which the drifts follow the move */
    model->momentum = step > 0 && model->schedule.sweep.momentum ? TRIAL_MOMENTUM : 0;
    TRY(bsync_advance(model, 1, review ? SWEEP_REVIEW : bsync_sweep_kind(model, step)));
    model->momentum = 0;
    TRY(bsync_count_sweep(model, 1, start));
    const double to_come = (double)(TRIAL_SWEEPS - 1 - step) * fmax(model->elbo - before, 0);
    const bool hopeless =
        move != NULL && review && (score(model) + to_come < bar || has_lost_factor(model, move));
    *end = hopeless ? -INFINITY : score(model);
  }
  return BSYNC_OK;
}

/* Most moves end below where they began, so the control waits for one that does not. There is room
 * for one saved state, so a move that then beats it is made again. */
bsync_status bsync_propose(bsync_model *model, search *s, const proposal *move, bool *kept) {
  const double start = model->elbo;
  double moved = -INFINITY;
  *kept = false;
  if (sweeps_left(model) <= 3 * TRIAL_SWEEPS) {
    return BSYNC_OK;
  }
  s->control = s->has_control ? s->control : score(model);
  TRY(bsync_save(model, true));
  TRY(run_trial(model, move, s->control + LEAST_GAIN, &moved));
  if (isfinite(moved) && !s->has_control) {
    bsync_restore(model);
    TRY(run_trial(model, NULL, 0, &s->control));
    s->has_control = true;
    if (moved > s->control + LEAST_GAIN) {
      bsync_restore(model);
      TRY(run_trial(model, move, s->control + LEAST_GAIN, &moved));
    }
  }
  *kept = moved > s->control + LEAST_GAIN;
  if (!*kept) {
    bsync_restore(model);
    return BSYNC_OK;
  }
  *s = (search){.n_kept = s->n_kept + 1};
  if (model->elbo < start) {
    restart_trace(model);
  }
  return BSYNC_OK;
}
