#include "search/growth.h"

#include "fit/slots.h"
#include "fit/trace.h"
#include "search/moves.h"
#include "search/refill.h"
#include "variables/pass_setup.h"

static size_t within_limit(const bsync_model *model, size_t n_factors) {
  return n_factors < model->settings.n_factors ? n_factors : model->settings.n_factors;
}

static size_t next_size(const bsync_model *model) {
  const growth_schedule *plan = &model->schedule.growth;
  const size_t n_live = bsync_live_count(model);
  const size_t batch = (size_t)fmax(plan->batch_share * (double)n_live, (double)plan->least_batch);
  return within_limit(model, n_live + batch);
}

/* Whether so many of the newest factors have lived that there may be more. */
static bool is_thriving(const bsync_model *model, size_t n_before) {
  const double n_new = (double)bsync_live_count(model) - (double)n_before;
  return n_new >= model->schedule.growth.thriving * (double)(model->n_factors - n_before);
}

/* Sets *gain to what each new factor has added to the ELBO. */
static bsync_status add_batch(bsync_model *model, climb *c, double *gain) {
  const size_t n_before = bsync_live_count(model);
  const double elbo = model->elbo;
  TRY(bsync_resize(model, next_size(model)));
  const size_t n_new = model->n_factors - n_before;
  TRY(bsync_refill(model, (refill_request){n_before, n_new, model->n_views, false, NULL}));
  restart_trace(model);
  bsync_begin_climb(c);
  TRY(bsync_climb_and_prune(model, c, UNTIL_SETTLED, model->schedule.growth.most_sweeps));
  *gain = (model->elbo - elbo) / (double)n_new;
  return BSYNC_OK;
}

static bsync_status add_batches(bsync_model *model, climb *c, bsync_growth *reason) {
  const growth_schedule *plan = &model->schedule.growth;
  double best_gain = 0;
  *reason = BSYNC_GROWTH_EXHAUSTED;
  for (size_t n_before = 0;
       is_thriving(model, n_before) && model->n_factors < model->settings.n_factors;) {
    if (sweeps_left(model) <= plan->most_sweeps) {
      *reason = BSYNC_GROWTH_SWEEPS;
      break;
    }
    double gain = 0;
    n_before = bsync_live_count(model);
    TRY(add_batch(model, c, &gain));
    best_gain = fmax(best_gain, gain);
    if (n_before >= plan->least_before_tail && gain < plan->tail * best_gain &&
        is_thriving(model, n_before)) {
      *reason = BSYNC_GROWTH_TAIL;
      break;
    }
  }
  return BSYNC_OK;
}

/* Moves would only go on down the tail, but no batch can find a tight set (tight_set.h). So they
 * get a few slots for those alone. */
static bsync_status make_room_for_tight_sets(bsync_model *model) {
  const size_t n_slots = bsync_live_count(model) + model->schedule.growth.least_batch;
  model->schedule.moves.fill_empty = false;
  return bsync_resize(model, within_limit(model, n_slots));
}

bsync_status bsync_grow(bsync_model *model, climb *c, bsync_growth *reason) {
  const growth_schedule *plan = &model->schedule.growth;
  TRY(bsync_climb_and_prune(model, c, UNTIL_SETTLED, plan->most_sweeps));
  TRY(add_batches(model, c, reason));
  const size_t n_live = bsync_live_count(model);
  const bool in_tail = *reason == BSYNC_GROWTH_TAIL;
  /* While they were few, the first factors each stood for several, and sweeps do not part those. */
  const bool rotate =
      plan->rotate && n_live > plan->first_factors && sweeps_left(model) > plan->most_sweeps;
  if (!rotate && !in_tail) {
    return BSYNC_OK;
  }
  /* Either brings the live factors to the front. */
  TRY(in_tail ? make_room_for_tight_sets(model) : bsync_resize(model, model->n_factors));
  TRY(rotate ? bsync_rotate_factors(model, n_live) : BSYNC_OK);
  restart_trace(model);
  bsync_begin_climb(c);
  return BSYNC_OK;
}

bsync_status bsync_end_growth(bsync_model *model, bsync_growth *reason) {
  const size_t n_live = bsync_live_count(model);
  if (*reason == BSYNC_GROWTH_TAIL && n_live < model->schedule.growth.least_before_tail) {
    *reason = BSYNC_GROWTH_EXHAUSTED; /* what looked like a tail has since been dropped */
  }
  if (*reason == BSYNC_GROWTH_EXHAUSTED &&
      (double)n_live >= 0.9 * (double)model->settings.n_factors) {
    *reason = BSYNC_GROWTH_LIMIT;
  }
  return bsync_resize(model, n_live > 0 ? n_live : 1);
}
