#include "fit/growth.h"

#include "fit/moves.h"
#include "fit/refill.h"
#include "fit/slots.h"
#include "fit/trace.h"
#include "variables/pass_setup.h"

static size_t next_size(const bsync_model *model) {
  const growth_schedule *plan = &model->schedule.growth;
  const size_t n_live = bsync_live_count(model);
  const size_t batch = (size_t)fmax(plan->batch_share * (double)n_live, (double)plan->least_batch);
  return n_live + batch < model->settings.n_factors ? n_live + batch : model->settings.n_factors;
}

/* Whether so many of the newest factors have lived that there may be more. */
static bool is_thriving(const bsync_model *model, size_t n_before) {
  const size_t n_live = bsync_live_count(model);
  return n_live > n_before && (double)(n_live - n_before) >= model->schedule.growth.thriving * (double)(model->n_factors - n_before);
}

bsync_status bsync_grow(bsync_model *model, climb *c) {
  const size_t most_sweeps = model->schedule.growth.most_sweeps;
  size_t n_before = 0;
  TRY(bsync_climb_without_lean(model, c, UNTIL_SETTLED, most_sweeps));
  while (is_thriving(model, n_before) && model->n_factors < model->settings.n_factors &&
         sweeps_left(model) > most_sweeps) {
    n_before = bsync_live_count(model);
    TRY(bsync_resize(model, next_size(model)));
    TRY(bsync_refill(model, (refill_request){n_before, model->n_factors - n_before, model->n_views, false}));
    restart_trace(model);
    bsync_begin_climb(c);
    TRY(bsync_climb_without_lean(model, c, UNTIL_SETTLED, most_sweeps));
  }
  return BSYNC_OK;
}

bsync_status bsync_end_growth(bsync_model *model, bsync_outcome *outcome) {
  const size_t n_live = bsync_live_count(model);
  outcome->growth = n_live == model->settings.n_factors ? BSYNC_GROWTH_LIMIT
                    : outcome->converged                ? BSYNC_GROWTH_EXHAUSTED
                                                        : BSYNC_GROWTH_SWEEPS;
  return bsync_resize(model, n_live > 0 ? n_live : 1);
}
