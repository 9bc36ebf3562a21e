#include "search/moves.h"

#include "fit/slots.h"
#include "fit/trace.h"
#include "search/accept.h"
#include "search/stable.h"
#include "search/tight_set.h"
#include "search/worth.h"
#include "variables/pass.h"
#include "variables/pass_setup.h"

static const size_t MOST_ROUNDS = 8;
/* A factor whose values are this like another's may be its twin. */
static const double ALIKE = 0.8;
/* After this many drops in a row have failed, the stronger factors are left. */
static const size_t MOST_FAILURES = 3;

static bool resembles_another(const bsync_model *model, size_t q) {
  const size_t n = model->visit_stride;
  const double *own = model->factors[q].value;
  bool alike = false;
  for (size_t other = 0; other < model->n_factors; other++) {
    const double *theirs = model->factors[other].value;
    const double shared = padded_dot(own, theirs, n);
    alike |= other != q && shared * shared > ALIKE * ALIKE * padded_dot(own, own, n) *
                                                 padded_dot(theirs, theirs, n);
  }
  return alike;
}

/* Lists the factors in doubt from the weakest, and counts those that cost more than they gain.
 * Under vague priors, a factor's cost says more of the priors than of the factor. */
static size_t list_doubtful(const bsync_model *model, size_t *list, size_t *n_losing) {
  factor_worth worth[BSYNC_MAX_FACTORS];
  double net[BSYNC_MAX_FACTORS];
  size_t n = 0;
  bsync_weigh_factors(model, worth);
  for (size_t q = 0; q < model->n_factors; q++) {
    const bool weak = model->terms.scaled_priors && !model->factors[q].confirmed &&
                      worth[q].gain < model->schedule.search.ample * worth[q].cost;
    net[q] = worth[q].gain - worth[q].cost;
    if (!model->factors[q].dead && (weak || resembles_another(model, q))) {
      size_t at = n++;
      for (; at > 0 && net[list[at - 1]] > net[q]; at--) {
        list[at] = list[at - 1];
      }
      list[at] = q;
      *n_losing += net[q] < 0;
    }
  }
  return n;
}

/* Those that lose go together. After each success twice as many are tried, and else one. */
static bsync_status drop_doubtful(bsync_model *model, search *s) {
  size_t list[BSYNC_MAX_FACTORS];
  size_t count = 0;
  const size_t n = list_doubtful(model, list, &count);
  for (size_t first = 0, n_failures = 0; first < n && n_failures < MOST_FAILURES;) {
    bool kept = false;
    count = count < 1 ? 1 : count < n - first ? count : n - first;
    TRY(bsync_propose(model, s, &(proposal){.dropped = list + first, .n_dropped = count}, &kept));
    n_failures = kept ? 0 : n_failures + 1;
    first += kept || count == 1 ? count : 0;
    count = kept ? 2 * count : 1;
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

/* Adds factors of one kind for as long as they are kept. */
static bsync_status add_from(bsync_model *model, search *s, size_t view, bool stable) {
  bool kept = true;
  for (size_t n = 0; kept && n < model->n_factors && first_dead(model) < model->n_factors; n++) {
    const proposal move = {.added = {first_dead(model), 1, view, stable, NULL}};
    TRY(bsync_propose(model, s, &move, &kept));
  }
  return BSYNC_OK;
}

/* Their correlations are beyond chance, so they need no trial, and the next round may drop them.
 * They are sought again only if there were more than a round can hold. */
static bsync_status add_tight_sets(bsync_model *model, search *s, arena *memory) {
  const size_t n_live = bsync_live_count(model);
  refill_request sets = {n_live, model->settings.n_factors - n_live, model->n_views, false, NULL};
  TRY(bsync_find_tight_sets(model, memory, &sets.loadings, &sets.count));
  model->schedule.search.add_tight = sets.count == MOST_SETS;
  if (sets.count == 0) {
    return BSYNC_OK;
  }
  TRY(bsync_make_room(model, sets.count + model->n_factors - n_live));
  restart_trace(model);
  s->n_kept++;
  return bsync_refill(model, sets);
}

/* As soon as there is room for one. A small panel shows them to the other moves. */
static bsync_status seek_tight_sets(bsync_model *model, search *s) {
  const bool due = model->schedule.search.add_tight && model->n_variables > MOST_TESTED &&
                   bsync_live_count(model) < model->settings.n_factors && sweeps_left(model) > 0;
  arena memory = {0};
  const bsync_status status = due ? add_tight_sets(model, s, &memory) : BSYNC_OK;
  bsync_release(&memory);
  return status;
}

/* New factors wait for a round that drops none. They are sought in all the views, and then in each.
 */
static bsync_status try_moves(bsync_model *model, search *s) {
  const search_schedule *plan = &model->schedule.search;
  TRY(plan->drop ? drop_doubtful(model, s) : BSYNC_OK);
  TRY(seek_tight_sets(model, s));
  if (s->n_kept > 0 || !plan->add) {
    return BSYNC_OK;
  }
  for (size_t k = 0; k < (model->n_views > 1 ? model->n_views + 1 : 1); k++) {
    TRY(add_from(model, s, model->n_views - k, false));
    TRY(model->terms.stable_factors ? add_from(model, s, model->n_views - k, true) : BSYNC_OK);
  }
  return BSYNC_OK;
}

bsync_status bsync_search_factors(bsync_model *model, climb *c) {
  search first = {0};
  TRY(seek_tight_sets(model, &first));
  if (first.n_kept > 0) {
    bsync_begin_climb(c);
  }
  for (size_t round = 0; round < MOST_ROUNDS; round++) {
    search s = {0};
    TRY(bsync_climb_and_prune(model, c, UNTIL_SETTLED, SIZE_MAX));
    TRY(try_moves(model, &s));
    if (s.n_kept == 0) {
      break;
    }
    bsync_begin_climb(c);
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
