#include "fit/climb.h"

#include "fit/snapshot.h"
#include "fit/sweep.h"
#include "fit/trace.h"

/* A fall of the ELBO within this share of it is rounding. */
static const double ROUNDING = 1e-8;

/* The drift's kernels move a step at each review, and need this many to arrive. */
static const size_t LEAST_CHAINED_SWEEPS = 6;

void bsync_begin_climb(climb *c) {
  *c = (climb){.gain = INFINITY, .turn = INFINITY, .watch = c->watch};
}

void bsync_resume_climb(climb *c) {
  c->run = 0;
  c->gain = INFINITY;
}

static bool meets_tolerance(const bsync_model *model, double gain) {
  const bsync_settings *s = &model->settings;
  const double size = fabs(model->elbo);
  return gain > -ROUNDING * size &&
         fabs(gain) < fmax(s->absolute_tolerance, s->relative_tolerance * size);
}

/* Where the loadings are watched, only convergence depends on the tolerances, so tighter ones
 * run on along the same path. */
bool bsync_has_reached(const bsync_model *model, const climb *c, climb_goal goal) {
  const stop_schedule *plan = &model->schedule.stop;
  const bool still = meets_tolerance(model, c->gain);
  if (!plan->watches_loadings) {
    return still || (goal == UNTIL_SETTLED && has_settled(model, c->gain));
  }
  if (c->n_sweeps < LEAST_CHAINED_SWEEPS || isinf(c->gain)) {
    return false;
  }
  /* A sweep that has just lost its momentum says little of those to come. */
  const bool in_stride = c->run != 1;
  if (goal == UNTIL_CONVERGED) {
    return c->turn < plan->steady || (still && c->turn < plan->calm);
  }
  return in_stride && (c->turn < plan->calm || has_settled(model, c->gain));
}

bsync_ending bsync_ending_at(const bsync_model *model, const climb *c) {
  if (!bsync_has_reached(model, c, UNTIL_CONVERGED)) {
    return BSYNC_ENDING_SWEEPS;
  }
  return meets_tolerance(model, c->gain) ? BSYNC_ENDING_ELBO : BSYNC_ENDING_LOADINGS;
}

/* Factors and loadings approach their optimum by small steps, so sweeps gather momentum, as in
 * Nesterov's method. One that lowers the ELBO is taken back. */
static bsync_status sweep_with_momentum(bsync_model *model, climb *c, sweep_kind kind) {
  const double before = model->elbo;
  TRY(bsync_save(model, kind != SWEEP_LIGHT));
  model->momentum =
      fmin((double)c->run / (double)(c->run + 3), model->schedule.sweep.most_momentum);
  const bsync_status status = bsync_advance(model, 1, kind);
  model->momentum = 0;
  if (status != BSYNC_OK || model->elbo < before) {
    bsync_restore(model);
    c->run = 0;
    return BSYNC_OK;
  }
  c->run++;
  c->gain = model->elbo - before;
  return BSYNC_OK;
}

static bsync_status sweep_once(bsync_model *model, climb *c) {
  const bool review = c->n_sweeps >= c->next_review;
  const sweep_kind kind = review ? SWEEP_REVIEW : bsync_sweep_kind(model, c->n_sweeps);
  if (model->schedule.sweep.momentum && c->run > 0) {
    TRY(sweep_with_momentum(model, c, kind));
  } else {
    const double before = model->n_elbos > 0 ? model->elbo : -INFINITY;
    TRY(bsync_advance(model, 1, kind));
    c->gain = model->elbo - before;
    c->run++;
  }
  if (review && c->run > 0) {
    c->next_review = 2 * c->n_sweeps + 4;
  }
  c->n_sweeps++;
  return bsync_count_sweep(model, 1, model->elbo);
}

static void look_if_due(const bsync_model *model, climb *c) {
  const stop_schedule *plan = &model->schedule.stop;
  if (plan->watches_loadings && c->n_sweeps >= c->next_look) {
    const double turn = bsync_look(model, &c->watch);
    const size_t window = (size_t)fmin(plan->window_share * (double)c->n_sweeps,
                                       plan->window_work / cell_count(model));
    c->turn = c->next_look > 0 ? turn : INFINITY;
    c->next_look = c->n_sweeps + (window > plan->least_window ? window : plan->least_window);
  }
}

bsync_status bsync_climb(bsync_model *model, climb *c, climb_goal goal, size_t most) {
  for (size_t n = 0; n < most && sweeps_left(model) > 0 && !bsync_has_reached(model, c, goal);
       n++) {
    TRY(sweep_once(model, c));
    look_if_due(model, c);
  }
  return BSYNC_OK;
}
