#include "fit/snapshot.h"

#include <string.h>

#include "base/threads.h"
#include "variables/pass.h"

struct snapshot {
  char *state, *factor_state;
  double elbo;
  bool with_latent;
  /* A row per variable, written only for those with latent values. */
  double *values;
  float *hints;
};

static void copy_latent(const bsync_model *model, bool saving) {
  const struct snapshot *saved = model->saved;
  const size_t n = model->row_length;
  PARALLEL_FOR(model->settings.n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    const variable *v = model->variables + j;
    if (!v->latent.active) {
      continue;
    }
    double *values[2] = {v->values, saved->values + j * n};
    memcpy(values[saving], values[!saving], n * sizeof(double));
    float *hints[2] = {v->latent.hints, saved->hints + j * n};
    memcpy(hints[saving], hints[!saving], n * sizeof(float));
  }
}

static bsync_status allocate(bsync_model *model) {
  arena *memory = &model->search;
  const size_t n_rows = model->terms.latent_cells ? model->n_variables : 0;
  const struct snapshot room = {
      .state = bsync_take(memory, bsync_arena_size(&model->state), 1),
      .factor_state = bsync_take(memory, bsync_arena_size(&model->factor_state), 1),
      .values = bsync_reserve(memory, n_rows, model->row_length * sizeof(double)),
      .hints = bsync_reserve(memory, n_rows, model->row_length * sizeof(float))};
  model->saved = bsync_take(memory, 1, sizeof(struct snapshot));
  TRY(memory_status(model));
  *model->saved = room;
  return BSYNC_OK;
}

bsync_status bsync_save(bsync_model *model, bool with_latent) {
  TRY(model->saved == NULL ? allocate(model) : BSYNC_OK);
  bsync_save_arena(&model->state, model->saved->state, model->settings.n_threads);
  bsync_save_arena(&model->factor_state, model->saved->factor_state, model->settings.n_threads);
  model->saved->elbo = model->elbo;
  model->saved->with_latent = with_latent && model->terms.latent_cells;
  if (model->saved->with_latent) {
    copy_latent(model, true);
  }
  return BSYNC_OK;
}

void bsync_restore(bsync_model *model) {
  bsync_restore_arena(&model->state, model->saved->state, model->settings.n_threads);
  bsync_restore_arena(&model->factor_state, model->saved->factor_state, model->settings.n_threads);
  model->elbo = model->saved->elbo;
  if (model->saved->with_latent) {
    copy_latent(model, false);
  }
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].stale = true;
  }
  bsync_run_pass(model, 0, 1);
}

void bsync_discard_saved(bsync_model *model) {
  bsync_release(&model->search);
  model->saved = NULL;
}
