#include "factors/team.h"

#include "base/threads.h"
#include "factors/damping.h"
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

/* The model as the followers have it. Leads go on reading the factors' values and level steps, so
 * followers write theirs to rows apart. */
typedef struct {
  bsync_model model;
  pass pass;
  factor factors[BSYNC_MAX_FACTORS];
  bool unfinished[BSYNC_MAX_FACTORS];
  bsync_status statuses[BSYNC_MAX_FACTORS];
} shadow;

static double *response_of(const bsync_model *model, size_t q) {
  return model->pass->responses + q * model->visit_stride;
}

/* Each model keeps its own rows. */
static void copy_factor(const bsync_model *to, const bsync_model *from, size_t q) {
  const size_t n = from->visit_stride;
  const size_t at = from->pass->slot_of[q] * n;
  double *value = to->factors[q].value;
  to->factors[q] = from->factors[q];
  to->factors[q].value = value;
  copy_doubles(value, from->factors[q].value, n);
  if (follows_levels(from)) {
    copy_doubles(to->pass->level_steps + at, from->pass->level_steps + at, n);
  }
}

static void follow(shadow *apart, size_t q, factor_job job) {
  bsync_model own = apart->model;
  own.work = own.team[thread_index()];
  bsync_weigh_evidence(&own, q);
  copy_doubles(own.work.response, response_of(&own, q), own.n_visits);
  apart->statuses[q] = job.follow(&own, q, job.n_steps);
}

static bsync_status lead(bsync_model *model, shadow *apart, size_t q, factor_job job) {
  TRY(job.lead(model, q, apart->unfinished + q));
  if (apart->unfinished[q]) {
    copy_doubles(response_of(model, q), model->work.response, model->n_visits);
    apart->factors[q].value = model->pass->values_apart + q * model->visit_stride;
    copy_factor(&apart->model, model, q);
    TASK follow(apart, q, job);
  }
  return BSYNC_OK;
}

bsync_status bsync_side_by_side(bsync_model *model, size_t first, size_t count, factor_job job) {
  shadow apart = {.model = *model, .pass = *model->pass};
  apart.model.factors = apart.factors;
  apart.model.pass = &apart.pass;
  apart.pass.level_steps = model->pass->level_steps_apart;
  bsync_status status = BSYNC_OK;
  TEAM(count > 1 ? model->n_threads : 1) {
    /* The model's own scratch is the first thread's. */
    for (size_t q = first; thread_index() == 0 && q < first + count && status == BSYNC_OK; q++) {
      status = lead(model, &apart, q, job);
    }
  }
  for (size_t q = first; q < first + count; q++) {
    if (apart.unfinished[q]) {
      TRY(apart.statuses[q]);
      copy_factor(model, &apart.model, q);
    }
  }
  return status;
}

/* With one chunk of variables there is only ever one thread. */
bsync_status bsync_begin_update(bsync_model *model, size_t q, bool *unfinished) {
  *unfinished = model->schedule.sweep.side_by_side && chunk_count(model->n_variables) > 1 &&
                bsync_is_pinned(model, q);
  if (!*unfinished) {
    return bsync_update_factor(model, q, 1);
  }
  bsync_read_evidence(model, q);
  bsync_follow_response(model, model->factors + q);
  bsync_note_step(model, q);
  return BSYNC_OK;
}

bsync_status bsync_finish_update(bsync_model *own, size_t q, size_t n_steps) {
  (void)n_steps;
  return bsync_refine_factor(own, q, 1);
}

static bsync_status begin_if_live(bsync_model *model, size_t q, bool *unfinished) {
  return model->factors[q].dead ? BSYNC_OK : bsync_begin_update(model, q, unfinished);
}

bsync_status bsync_update_live_factors(bsync_model *model, size_t first, size_t count) {
  const factor_job job = {.lead = begin_if_live, .follow = bsync_finish_update};
  return bsync_side_by_side(model, first, count, job);
}
