#include "fit/moves.h"

#include "base/threads.h"
#include "factors/shortcuts.h"
#include "fit/levels.h"
#include "fit/refill.h"
#include "fit/snapshot.h"
#include "fit/sweep.h"
#include "fit/tight_set.h"
#include "fit/trace.h"
#include "variables/pass.h"

/* A variable belongs to a factor from this probability. */
static const double SELECTED = 0.5;

typedef struct {
  size_t n_kept;
  /* What sweeps would still gain without a move: a light one, and a review once that is
   * `measured`. */
  double light, review;
  bool measured;
} search;

static bool is_lean(const bsync_model *model, size_t q) {
  const size_t least = model->terms.least_variables;
  size_t n_selected = 0;
  for (size_t j = 0; j < model->n_variables && n_selected < least; j++) {
    n_selected += model->variables[j].loadings[q].inclusion >= SELECTED;
  }
  return !model->factors[q].dead && n_selected < least && n_selected < model->n_variables;
}

static bsync_status clear_factor(bsync_model *model, size_t q) {
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].loadings[q] = (loading){0};
  }
  for (size_t k = 0; k < model->n_views; k++) {
    model->views[k].included[q] = 0;
  }
  return bsync_rest_factor(model, model->factors + q);
}

static bsync_status drop_factor(bsync_model *model, size_t q) {
  TRY(clear_factor(model, q));
  bsync_run_pass(model, sweep_steps(model), 1);
  return BSYNC_OK;
}

/* What the factor's loadings add to the ELBO, with all else as it is. */
static double loadings_gain(const bsync_model *model, size_t q) {
  double gain = 0;
  for (size_t j = 0; j < model->n_variables; j++) {
    const loading *b = model->variables[j].loadings + q;
    if (b->inclusion > IDLE_INCLUSION) {
      gain += b->inclusion *
              (b->slab_mean * b->slab_mean / b->slab_variance + log(b->slab_variance)) / 2;
    }
  }
  return gain;
}

static bool resembles_another(const bsync_model *model, size_t q) {
  const move_schedule *plan = &model->schedule.moves;
  const size_t n = model->visit_stride;
  const double *own = model->factors[q].value;
  bool alike = false;
  for (size_t other = 0; other < model->n_factors; other++) {
    const double *theirs = model->factors[other].value;
    const double shared = padded_dot(own, theirs, n);
    alike |= other != q && shared * shared > plan->alike * plan->alike * padded_dot(own, own, n) *
                                                 padded_dot(theirs, theirs, n);
  }
  return alike;
}

/* The live factors in turn, from the one that adds least. */
typedef struct {
  bool tried[BSYNC_MAX_FACTORS];
  double gains[BSYNC_MAX_FACTORS];
  bool weighed;
  size_t n_kept; /* by the search, when they were weighed */
} ranking;

/* The next of them; n_factors if there is none. */
static size_t weakest(const bsync_model *model, const search *s, ranking *r) {
  if (!r->weighed || r->n_kept != s->n_kept) {
    PARALLEL_FOR(model->settings.n_threads, 1)
    for (size_t q = 0; q < model->n_factors; q++) {
      r->gains[q] = loadings_gain(model, q);
    }
    r->weighed = true;
    r->n_kept = s->n_kept;
  }
  size_t found = model->n_factors;
  double least = INFINITY;
  for (size_t q = 0; q < model->n_factors; q++) {
    const double worth = r->tried[q] || model->factors[q].dead
                             ? INFINITY
                             : r->gains[q] + bsync_factor_elbo(model, q);
    if (worth < least) {
      least = worth;
      found = q;
    }
  }
  return found;
}

/* Under vague priors a factor's cost says more of the priors than of the factor. */
static bool is_in_doubt(const bsync_model *model, size_t q, double gain) {
  const move_schedule *plan = &model->schedule.moves;
  return (model->terms.scaled_priors && !model->factors[q].vouched &&
          gain < -plan->ample * bsync_factor_elbo(model, q)) ||
         resembles_another(model, q);
}

/* Drift kernels follow a move at its second sweep, and now and then. */
static sweep_kind trial_kind(const bsync_model *model, size_t step) {
  return step % 4 == 1 && model->chained ? SWEEP_REVIEW : bsync_sweep_kind(model, step);
}

/* What a trial's sweep would have gained without the move. Each further review gains less. */
static double unearned(const bsync_model *model, const search *s, size_t step) {
  const bool light = trial_kind(model, step) == bsync_sweep_kind(model, 1);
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

/* Later trials need a state that has stopped climbing. With no momentum it cannot fall. */
static bsync_status settle_move(bsync_model *model, search *s, size_t step, double gain) {
  for (; step < model->schedule.moves.most_sweeps && !has_settled(model, gain) && gain > s->light &&
         sweeps_left(model) > 1;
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
      start + plan->least_gain - (filled && model->factors[q].vouched ? plan->benefit : 0);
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
    *kept = behind < 0 && proven && step >= least_sweeps && !is_lean(model, q) &&
            (!filled || model->factors[q].included >= 1);
    const bool closing =
        behind > 0 ? behind < fmax(plan->patience * (gain - s->light), filled ? 0 : reviewed)
                   : !proven;
    hopeful = step < 2 || step < least_sweeps || (closing && !is_lean(model, q));
    if (*kept && model->elbo < start) {
      restart_trace(model);
    }
    TRY(bsync_count_sweep(model, 1, *kept ? model->elbo : start));
  }
  if (!*kept) {
    bsync_restore(model);
  }
  return *kept ? settle_move(model, s, step, gain) : BSYNC_OK;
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

static bsync_status try_dropping(bsync_model *model, search *s, size_t q, bool *kept) {
  TRY(open_trial(model, s));
  const double start = model->elbo;
  TRY(drop_factor(model, q));
  return judge(model, s, q, start, kept);
}

/* A live factor in the slot makes way, and is not found again. */
static bsync_status try_filling(bsync_model *model, search *s, refill_request request, bool *kept) {
  TRY(open_trial(model, s));
  const double start = model->elbo;
  bool vouched = false;
  TRY(request.stable ? bsync_test_levels(model, request.view, &vouched) : BSYNC_OK);
  TRY(bsync_refill(model, request));
  model->factors[request.first].vouched = vouched;
  model->factors[request.first].tested_view = request.view;
  return judge(model, s, request.first, start, kept);
}

static bool has_time(const bsync_model *model, double passes) {
  const move_schedule *plan = &model->schedule.moves;
  const double cells = (double)model->n_visits * (double)model->n_variables;
  return (double)model->n_trial_passes + passes <
         fmin(plan->spare_work / cells, plan->most_spare_passes);
}

static bsync_status drop_doubtful(bsync_model *model, search *s) {
  ranking r = {0};
  size_t n_failures = 0;
  for (size_t q; n_failures < model->schedule.moves.most_failures &&
                 (q = weakest(model, s, &r)) < model->n_factors;) {
    r.tried[q] = true;
    if (is_in_doubt(model, q, r.gains[q])) {
      bool kept = false;
      TRY(try_dropping(model, s, q, &kept));
      n_failures = kept ? 0 : n_failures + 1;
    }
  }
  return BSYNC_OK;
}

static size_t first_dead(const bsync_model *model) {
  size_t q = 0;
  while (q < model->n_factors && !model->factors[q].dead) {
    q++;
  }
  return q;
}

/* Fills slots from one kind of search, for as long as that succeeds. */
static bsync_status fill_from(bsync_model *model, search *s, size_t view, bool stable) {
  bool kept = true;
  for (size_t n = 0; kept && n < model->n_factors && first_dead(model) < model->n_factors; n++) {
    TRY(try_filling(model, s, (refill_request){first_dead(model), 1, view, stable, NULL}, &kept));
  }
  return BSYNC_OK;
}

/* Likewise from tight sets, with room for their `loadings`. */
static bsync_status fill_from_sets(bsync_model *model, search *s, double *loadings) {
  bool kept = true;
  for (size_t n = 0; kept && n < model->n_factors && first_dead(model) < model->n_factors; n++) {
    const refill_request request = {first_dead(model), 1, model->n_views, true, loadings};
    TRY(bsync_find_tight_set(model, loadings, &kept));
    TRY(kept ? try_filling(model, s, request, &kept) : BSYNC_OK);
  }
  return BSYNC_OK;
}

static bsync_status fill_tight(bsync_model *model, search *s) {
  arena memory = {0};
  double *loadings = bsync_take_doubles(&memory, model->n_variables, 1);
  const bsync_status status = loadings ? fill_from_sets(model, s, loadings) : BSYNC_ERROR_MEMORY;
  bsync_release(&memory);
  return status;
}

/* Looks in all the views, and then in each. */
static bsync_status fill_empty(bsync_model *model, search *s) {
  const size_t n_searches = model->n_views > 1 ? model->n_views + 1 : 1;
  for (size_t k = 0; k < n_searches; k++) {
    TRY(fill_from(model, s, model->n_views - k, false));
    TRY(model->schedule.moves.stable ? fill_from(model, s, model->n_views - k, true) : BSYNC_OK);
  }
  return BSYNC_OK;
}

static bsync_status replace_weak(bsync_model *model, search *s) {
  ranking r = {0};
  for (size_t q; first_dead(model) == model->n_factors &&
                 has_time(model, (double)model->schedule.moves.most_sweeps) &&
                 (q = weakest(model, s, &r)) < model->n_factors;) {
    const size_t before = model->n_passes;
    bool kept = false;
    TRY(try_filling(model, s, (refill_request){q, 1, model->n_views, false, NULL}, &kept));
    model->n_trial_passes += model->n_passes - before;
    r.tried[q] = true;
  }
  return BSYNC_OK;
}

bsync_status bsync_try_moves(bsync_model *model, climb *c, bool *changed) {
  const move_schedule *plan = &model->schedule.moves;
  search s = {.light = c->light_gain};
  *changed = false;
  if (sweeps_left(model) <= plan->most_sweeps) {
    return BSYNC_OK;
  }
  TRY(plan->drop_doubtful ? drop_doubtful(model, &s) : BSYNC_OK);
  TRY(plan->fill_tight && model->n_variables > plan->most_tested ? fill_tight(model, &s)
                                                                 : BSYNC_OK);
  if (plan->fill_empty && (plan->always_fill || s.n_kept > 0 || has_time(model, 0))) {
    TRY(fill_empty(model, &s));
  }
  TRY(plan->replace_weak ? replace_weak(model, &s) : BSYNC_OK);
  *changed = s.n_kept > 0;
  if (*changed) {
    bsync_begin_climb(c);
  }
  return BSYNC_OK;
}

bsync_status bsync_climb_without_lean(bsync_model *model, climb *c, climb_goal goal, size_t most) {
  for (bool dropped = true; dropped;) {
    TRY(bsync_climb(model, c, goal, most));
    dropped = false;
    for (size_t q = 0; q < model->n_factors; q++) {
      if (is_lean(model, q)) {
        TRY(clear_factor(model, q));
        dropped = true;
      }
    }
    if (dropped) {
      bsync_run_pass(model, 0, 1);
      restart_trace(model);
      bsync_resume_climb(c);
      model->last_sweep += sweeps_left(model) == 0; /* so that the fit has an ELBO */
    }
    if (most < SIZE_MAX && sweeps_left(model) > most) {
      break; /* the caller climbs on */
    }
  }
  return BSYNC_OK;
}
