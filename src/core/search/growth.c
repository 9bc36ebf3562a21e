#include "search/growth.h"

#include "fit/slots.h"
#include "fit/trace.h"
#include "search/moves.h"
#include "search/refill.h"
#include "search/worth.h"
#include "variables/pass_setup.h"

/* Enough for a batch to show its worth, as all the factors are started again at the end. */
static const size_t BATCH_SWEEPS = 6;
static const size_t MOST_IN_BATCH = 24;
static const size_t SPARE_SLOTS = 4;
/* A batch that gains this many nats for each of its loadings is no part of the tail. */
static const double CLEAR_GAIN = 5;
/* A surplus factor keeps a handful of variables. */
static const double MOST_BY_CHANCE = 20;

static bsync_status climb_afresh(bsync_model *model, climb *c, size_t first_review, size_t most) {
  restart_trace(model);
  bsync_begin_climb(c);
  c->next_review = first_review;
  return bsync_climb_and_prune(model, c, UNTIL_SETTLED, most);
}

/* Whether most of the first factors gain more than they cost. */
static bool start_is_promising(const bsync_model *model) {
  factor_worth worth[BSYNC_MAX_FACTORS];
  size_t n_sound = 0;
  bsync_weigh_factors(model, worth);
  for (size_t q = 0; q < model->n_factors; q++) {
    n_sound += worth[q].gain > fmax(worth[q].cost, 0);
  }
  return 2 * n_sound > model->n_factors;
}

/* Whether the factors from `first` on, which have added `gain` to the ELBO, call for more. */
static bool batch_is_promising(const bsync_model *model, size_t first, double gain) {
  factor_worth worth[BSYNC_MAX_FACTORS];
  size_t n_sound = 0;
  double n_loadings = 0;
  bsync_weigh_factors(model, worth);
  for (size_t q = first; q < model->n_factors; q++) {
    n_sound += !model->factors[q].dead && !worth[q].in_tail;
    n_loadings += fmax(model->factors[q].included, (double)model->terms.least_variables);
  }
  return gain > (2 * n_sound > model->n_factors - first ? 0 : CLEAR_GAIN * n_loadings);
}

/* Each batch doubles their number. */
static bsync_status add_batches(bsync_model *model, climb *c, bsync_growth *reason) {
  TRY(climb_afresh(model, c, 0, BATCH_SWEEPS));
  *reason = BSYNC_GROWTH_EXHAUSTED;
  for (bool more = start_is_promising(model);
       more && model->n_factors < model->settings.n_factors;) {
    if (sweeps_left(model) <= 3 * BATCH_SWEEPS) {
      *reason = BSYNC_GROWTH_SWEEPS;
      break;
    }
    const double before = model->elbo;
    const size_t first = bsync_live_count(model);
    TRY(bsync_make_room(model, first < MOST_IN_BATCH ? first : MOST_IN_BATCH));
    const refill_request batch = {first, model->n_factors - first, model->n_views, false, NULL};
    TRY(bsync_refill(model, batch));
    TRY(climb_afresh(model, c, 0, BATCH_SWEEPS));
    more = batch_is_promising(model, first, model->elbo - before);
  }
  return BSYNC_OK;
}

/* While they were few, the first factors each stood for several, and sweeps do not part those. */
static bsync_status start_again(bsync_model *model, climb *c) {
  const size_t n_live = bsync_live_count(model);
  TRY(bsync_resize(model, model->n_factors)); /* brings the live ones to the front */
  TRY(model->schedule.search.rotate ? bsync_rotate_factors(model, n_live) : BSYNC_OK);
  /* The review waits: the fit is rougher now, and by the old noise it would be all outliers. */
  return climb_afresh(model, c, 1, 2 * BATCH_SWEEPS);
}

/* Sets *has_tail unless what goes is only surplus. */
static bsync_status cut_tail(bsync_model *model, climb *c, bool *has_tail) {
  factor_worth worth[BSYNC_MAX_FACTORS];
  bool cut = false;
  bsync_weigh_factors(model, worth);
  for (size_t q = 0; q < model->n_factors; q++) {
    cut |= worth[q].in_tail;
    *has_tail |= worth[q].in_tail && model->factors[q].included > MOST_BY_CHANCE;
    TRY(worth[q].in_tail ? bsync_clear_factor(model, q) : BSYNC_OK);
  }
  if (cut) {
    TRY(bsync_make_room(model, SPARE_SLOTS));
    restart_trace(model);
    bsync_begin_climb(c);
  }
  return BSYNC_OK;
}

static bool is_nearly_full(const bsync_model *model) {
  return (double)bsync_live_count(model) >= 0.9 * (double)model->settings.n_factors;
}

bsync_status bsync_grow(bsync_model *model, climb *c, bsync_growth *reason) {
  bool has_tail = false;
  TRY(add_batches(model, c, reason));
  if (bsync_live_count(model) > FIRST_FACTORS && sweeps_left(model) > 2 * BATCH_SWEEPS) {
    TRY(start_again(model, c));
    TRY(cut_tail(model, c, &has_tail));
  }
  if (*reason != BSYNC_GROWTH_SWEEPS) {
    *reason = has_tail ? BSYNC_GROWTH_TAIL : BSYNC_GROWTH_EXHAUSTED;
  }
  if (has_tail || is_nearly_full(model)) { /* moves would only go on down the tail, or back up */
    model->schedule.search.add = false;
    model->schedule.search.ample = 1;
  }
  return BSYNC_OK;
}

bsync_status bsync_end_growth(bsync_model *model, bsync_growth *reason) {
  const size_t n_live = bsync_live_count(model);
  if (*reason != BSYNC_GROWTH_SWEEPS && is_nearly_full(model)) {
    *reason = BSYNC_GROWTH_LIMIT;
  }
  return bsync_resize(model, n_live > 0 ? n_live : 1);
}
