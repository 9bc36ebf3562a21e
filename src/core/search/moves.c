#include "search/moves.h"

#include "base/threads.h"
#include "fit/sweep.h"
#include "fit/trace.h"
#include "search/accept.h"
#include "search/tight_set.h"
#include "variables/pass.h"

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
  return (model->terms.scaled_priors && !model->factors[q].confirmed &&
          gain < -plan->ample * bsync_factor_elbo(model, q)) ||
         resembles_another(model, q);
}

static bool has_time(const bsync_model *model, double passes) {
  const move_schedule *plan = &model->schedule.moves;
  return (double)model->n_trial_passes + passes <
         fmin(plan->spare_work / cell_count(model), plan->most_spare_passes);
}

static bsync_status drop_doubtful(bsync_model *model, search *s) {
  ranking r = {0};
  size_t n_failures = 0;
  for (size_t q; n_failures < model->schedule.moves.most_failures &&
                 (q = weakest(model, s, &r)) < model->n_factors;) {
    r.tried[q] = true;
    if (is_in_doubt(model, q, r.gains[q])) {
      bool kept = false;
      TRY(bsync_try_dropping(model, s, q, &kept));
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
    TRY(bsync_try_filling(model, s, (refill_request){first_dead(model), 1, view, stable, NULL},
                          &kept));
  }
  return BSYNC_OK;
}

/* Likewise from tight sets. */
static bsync_status fill_tight(bsync_model *model, search *s) {
  double *loadings = bsync_take_doubles(&model->search, model->n_variables, 1);
  TRY(memory_status(model));
  bool kept = true;
  for (size_t n = 0; kept && n < model->n_factors && first_dead(model) < model->n_factors; n++) {
    const refill_request request = {first_dead(model), 1, model->n_views, true, loadings};
    TRY(bsync_find_tight_set(model, loadings, &kept));
    TRY(kept ? bsync_try_filling(model, s, request, &kept) : BSYNC_OK);
  }
  return BSYNC_OK;
}

/* Looks in all the views, and then in each. */
static bsync_status fill_empty(bsync_model *model, search *s) {
  const size_t n_searches = model->n_views > 1 ? model->n_views + 1 : 1;
  for (size_t k = 0; k < n_searches; k++) {
    TRY(fill_from(model, s, model->n_views - k, false));
    TRY(model->terms.stable_factors ? fill_from(model, s, model->n_views - k, true) : BSYNC_OK);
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
    TRY(bsync_try_filling(model, s, (refill_request){q, 1, model->n_views, false, NULL}, &kept));
    model->n_trial_passes += model->n_passes - before;
    r.tried[q] = true;
  }
  return BSYNC_OK;
}

static bsync_status try_moves(bsync_model *model, search *s) {
  const move_schedule *plan = &model->schedule.moves;
  TRY(plan->drop_doubtful ? drop_doubtful(model, s) : BSYNC_OK);
  TRY(plan->fill_tight && model->n_variables > plan->most_tested ? fill_tight(model, s) : BSYNC_OK);
  if (plan->fill_empty && (plan->always_fill || s->n_kept > 0 || has_time(model, 0))) {
    TRY(fill_empty(model, s));
  }
  return plan->replace_weak ? replace_weak(model, s) : BSYNC_OK;
}

bsync_status bsync_search_factors(bsync_model *model, climb *c) {
  const move_schedule *plan = &model->schedule.moves;
  double passes_left = plan->most_work / cell_count(model);
  for (size_t round = 0; round < plan->most_rounds && passes_left > 0; round++) {
    TRY(bsync_climb_and_prune(model, c, UNTIL_SETTLED, SIZE_MAX));
    /* The last light sweep may have come before the climb settled. */
    search s = {.light = fmin(c->light_gain, fmax(c->gain, 0)),
                .deadline = (double)model->n_passes + passes_left};
    TRY(sweeps_left(model) > plan->most_sweeps ? try_moves(model, &s) : BSYNC_OK);
    if (s.n_kept == 0) {
      break;
    }
    bsync_begin_climb(c);
    passes_left = s.deadline - (double)model->n_passes;
  }
  return BSYNC_OK;
}

bsync_status bsync_climb_and_prune(bsync_model *model, climb *c, climb_goal goal, size_t most) {
  for (bool dropped = true; dropped;) {
    TRY(bsync_climb(model, c, goal, most));
    dropped = false;
    for (size_t q = 0; q < model->n_factors; q++) {
      if (bsync_is_too_small(model, q)) {
        TRY(bsync_clear_factor(model, q));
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
