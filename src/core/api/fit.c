/* The course of a fit: start, anneal, search for the factors, converge and finish. */
#include "fit/climb.h"
#include "fit/means.h"
#include "fit/snapshot.h"
#include "fit/sweep.h"
#include "fit/trace.h"
#include "output/projection.h"
#include "search/growth.h"
#include "search/moves.h"

bsync_status bsync_sweep(bsync_model *model, double temperature) {
  if (model == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (model->stage != STARTED || model->projection) {
    return BSYNC_ERROR_STATE;
  }
  if (!(temperature >= 1 && temperature < 2)) {
    return BSYNC_ERROR_LADDER;
  }
  TRY(fail_on_error(model, bsync_advance(model, temperature, SWEEP_REVIEW)));
  return fail_on_error(model, bsync_count_sweep(model, temperature, model->elbo));
}

/* The last sweep allowed is at temperature 1 too, so every fit has an ELBO. */
static double ladder_temperature(const bsync_settings *s, size_t step) {
  if (s->ladder == BSYNC_LADDER_NONE || step + 1 >= s->ladder_steps || step + 1 >= s->max_sweeps) {
    return 1;
  }
  const double left = 1 - (double)step / (double)(s->ladder_steps - 1);
  if (s->ladder == BSYNC_LADDER_GEOMETRIC) {
    return pow(s->first_temperature, left);
  }
  if (s->ladder == BSYNC_LADDER_HARMONIC) {
    return 1 + (s->first_temperature - 1) * left;
  }
  return 1 / (1 + (1 / s->first_temperature - 1) * left);
}

/* Without drift, the sums of a pass do not depend on the factors, so they serve for several of the
 * factors' updates. Surplus factors vanish in the first steps, which are all whole. */
static sweep_kind ladder_sweep(const bsync_model *model, size_t step) {
  const size_t period = (size_t)fmin((double)model->n_variables / 1000, 8);
  if (model->schedule.sweep.thin_ladder && period > 1 && step >= 3 && step % period != 0) {
    return SWEEP_FACTORS;
  }
  return step % 10 == 0 ? SWEEP_REVIEW : SWEEP_FULL;
}

static bsync_status anneal(bsync_model *model) {
  for (size_t step = 0; ladder_temperature(&model->settings, step) > 1; step++) {
    const double temperature = ladder_temperature(&model->settings, step);
    TRY(bsync_advance(model, temperature, ladder_sweep(model, step)));
    TRY(bsync_count_sweep(model, temperature, NAN));
  }
  return BSYNC_OK;
}

static bsync_status run_sweeps(bsync_model *model, bsync_outcome *outcome) {
  const bsync_settings *s = &model->settings;
  const size_t first_sweep = model->progress.n_sweeps;
  const size_t mark_bytes =
      model->schedule.stop.watches_loadings ? s->n_factors * sizeof(float) : 0;
  climb c = {.watch.marks = bsync_reserve(&model->memory, model->n_variables, mark_bytes)};
  TRY(memory_status(model));
  model->last_sweep =
      s->max_sweeps < SIZE_MAX - first_sweep ? first_sweep + s->max_sweeps : SIZE_MAX;
  bsync_begin_climb(&c);

  TRY(anneal(model));
  TRY(s->grow_factors ? bsync_grow(model, &c, &outcome->growth) : BSYNC_OK);
  TRY(bsync_search_factors(model, &c));
  TRY(bsync_climb_and_prune(model, &c, UNTIL_CONVERGED, SIZE_MAX));
  outcome->ending = bsync_ending_at(model, &c);
  outcome->n_moving = c.watch.n_moving;
  outcome->converged = outcome->ending != BSYNC_ENDING_SWEEPS;
  outcome->n_sweeps = model->progress.n_sweeps - first_sweep;
  bsync_discard_saved(model);
  bsync_give_back_pages(c.watch.marks, model->n_variables * mark_bytes);
  TRY(s->grow_factors ? bsync_end_growth(model, &outcome->growth) : BSYNC_OK);
  return model->anchored && model->schedule.means.finish ? bsync_finish_means(model) : BSYNC_OK;
}

bsync_status bsync_fit(bsync_model *model, bsync_outcome *outcome) {
  if (model == NULL || outcome == NULL) {
    return BSYNC_ERROR_NULL;
  }
  *outcome = (bsync_outcome){0};
  if (model->stage != STARTED) {
    TRY(bsync_start(model));
  }
  const bsync_status status =
      (model->projection ? bsync_fit_projection : run_sweeps)(model, outcome);
  outcome->n_passes = model->n_passes;
  return fail_on_error(model, status);
}
