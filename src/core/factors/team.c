#include "factors/team.h"

#include "base/threads.h"
#include "factors/evidence.h"
#include "factors/factor.h"
#include "factors/scratch.h"
#include "factors/visit_noise.h"
#include "variables/pass_state.h"

bsync_status bsync_create_team(bsync_model *model) {
  const size_t n_threads = model->settings.n_threads;
  model->team = bsync_take(&model->memory, n_threads, sizeof(factor_work));
  TRY(memory_status(model));
  model->team[0] = model->work;
  for (size_t t = 1; t < n_threads; t++) {
    TRY(bsync_allocate_scratch(model, &model->memory, model->team + t));
  }
  return BSYNC_OK;
}

static double *response_of(const bsync_model *model, size_t q) {
  return model->pass->responses + q * model->visit_stride;
}

void bsync_put_off(const bsync_model *model, size_t q, waiting_list *list) {
  copy_doubles(response_of(model, q), model->work.response, model->n_visits);
  list->factor[list->count++] = q;
}

bsync_status bsync_side_by_side(const bsync_model *model, const waiting_list *list,
                                factor_task *work, size_t n_steps) {
  bsync_status statuses[BSYNC_MAX_FACTORS];
  PARALLEL_FOR(list->count > 1 ? model->settings.n_threads : 1, 1)
  for (size_t k = 0; k < list->count; k++) {
    const size_t q = list->factor[k];
    bsync_model own = *model;
    own.work = model->team[thread_index()];
    bsync_weigh_evidence(&own, q);
    copy_doubles(own.work.response, response_of(model, q), model->n_visits);
    statuses[k] = work(&own, q, n_steps);
  }
  for (size_t k = 0; k < list->count; k++) {
    TRY(statuses[k]);
  }
  return BSYNC_OK;
}

/* With one chunk of variables there is only ever one thread. */
bsync_status bsync_begin_update(bsync_model *model, size_t q, waiting_list *list) {
  if (!model->schedule.sweep.side_by_side || chunk_count(model->n_variables) == 1 ||
      !bsync_is_pinned(model, q)) {
    return bsync_update_factor(model, q, 1);
  }
  bsync_hear_evidence(model, q);
  bsync_put_off(model, q, list);
  bsync_follow_response(model, model->factors + q);
  bsync_note_step(model, q);
  return BSYNC_OK;
}

static bsync_status refine(bsync_model *own, size_t q, size_t n_steps) {
  (void)n_steps;
  return bsync_refine_factor(own, q, 1);
}

bsync_status bsync_finish_updates(const bsync_model *model, const waiting_list *list) {
  return bsync_side_by_side(model, list, refine, 1);
}

bsync_status bsync_update_live_factors(bsync_model *model, size_t first, size_t count) {
  waiting_list list = {0};
  for (size_t q = first; q < first + count; q++) {
    TRY(model->factors[q].dead ? BSYNC_OK : bsync_begin_update(model, q, &list));
  }
  return bsync_finish_updates(model, &list);
}
