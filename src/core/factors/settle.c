#include "factors/settle.h"

#include "base/threads.h"
#include "factors/evidence.h"
#include "factors/factor.h"
#include "factors/scratch.h"
#include "factors/shares.h"

/* From the evidence that is in the scratch. */
static bsync_status settle_factor(bsync_model *model, size_t q, size_t most_steps) {
  const size_t stretch = 5;
  double before[BSYNC_MAX_PENALISED + 2];
  double shares[BSYNC_MAX_PENALISED + 2];
  TRY(bsync_component_shares(model, model->factors + q, shares));
  bool steady = false;
  for (size_t step = 0; step < most_steps && !steady; step += stretch) {
    copy_doubles(before, shares, model->n_components);
    for (size_t k = 0; k < stretch; k++) {
      TRY(bsync_refine_factor(model, q, 1));
    }
    TRY(bsync_component_shares(model, model->factors + q, shares));
    steady = true;
    for (size_t l = 0; l < model->n_components; l++) {
      steady &= fabs(shares[l] - before[l]) < model->schedule.means.steady_share;
    }
  }
  return BSYNC_OK;
}

/* Leaves the factor's values as they were, with the help of `response`. */
static bsync_status settle_apart(bsync_model *model, size_t q, double *response,
                                 size_t most_steps) {
  double *value = model->factors[q].value;
  bsync_weigh_evidence(model, q);
  copy_doubles(model->work.response, response, model->n_visits);
  copy_doubles(response, value, model->n_visits);
  TRY(settle_factor(model, q, most_steps));
  copy_doubles(value, response, model->n_visits);
  bsync_note_step(model, q);
  return BSYNC_OK;
}

static bsync_status settle_side_by_side(bsync_model *model, arena *memory, const size_t *live,
                                        size_t n_live, size_t most_steps) {
  const size_t n = model->n_visits;
  const size_t n_threads = n_live < model->settings.n_threads ? n_live : model->settings.n_threads;
  double *responses = bsync_take_doubles(memory, n, n_live);
  bsync_model *own = bsync_take(memory, n_threads, sizeof(bsync_model)); /* but for its scratch */
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  for (size_t t = 0; t < n_threads; t++) {
    own[t] = *model;
    TRY(t > 0 ? bsync_allocate_scratch(model, memory, &own[t].work) : BSYNC_OK);
  }
  for (size_t a = 0; a < n_live; a++) {
    bsync_gather_evidence(model, live[a]);
    copy_doubles(responses + a * n, model->work.response, n);
  }
  bsync_status statuses[BSYNC_MAX_FACTORS];
  PARALLEL_FOR(n_threads, 1)
  for (size_t a = 0; a < n_live; a++) {
    statuses[a] = settle_apart(own + thread_index(), live[a], responses + a * n, most_steps);
  }
  for (size_t a = 0; a < n_live; a++) {
    TRY(statuses[a]);
  }
  return BSYNC_OK;
}

bsync_status bsync_settle_curves(bsync_model *model, size_t first, size_t count,
                                 size_t most_steps) {
  size_t live[BSYNC_MAX_FACTORS];
  size_t n_live = 0;
  for (size_t q = first; q < first + count; q++) {
    if (!model->factors[q].dead) {
      live[n_live++] = q;
    }
  }
  if (n_live == 0 || most_steps == 0) {
    return BSYNC_OK;
  }
  arena memory = {0};
  const bsync_status status = settle_side_by_side(model, &memory, live, n_live, most_steps);
  bsync_release(&memory);
  TRY(status);
  for (size_t a = 0; a < n_live; a++) {
    bsync_gather_evidence(model, live[a]);
    TRY(bsync_refine_factor(model, live[a], 1));
  }
  return BSYNC_OK;
}
