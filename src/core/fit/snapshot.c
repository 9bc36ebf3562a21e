#include "fit/snapshot.h"

#include <string.h>

#include "base/threads.h"
#include "variables/pass.h"

struct snapshot {
  char *state, *factor_state;
  double elbo;
  bool with_latent;
  float *hints;   /* a row per variable, written only for those with latent values */
  double *values; /* those values alone, one variable's after another's */
  size_t *first;  /* where each variable's are */
};

/* Any other cell holds what was observed. */
static bool is_latent(const variable *v, size_t slot) {
  return v->latent.hints[slot] != 0 ||
         (v->latent.censoring && v->latent.censoring[slot] != BSYNC_EXACT);
}

static size_t count_latent(const bsync_model *model, const variable *v) {
  if (holds_counts(model, v)) {
    return model->row_length;
  }
  size_t n = 0;
  for (size_t slot = 0; slot < model->row_length && v->latent.active; slot++) {
    n += is_latent(v, slot);
  }
  return n;
}

static void place_latent(const bsync_model *model) {
  size_t *first = model->saved->first;
  PARALLEL_FOR(model->settings.n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    first[j + 1] = count_latent(model, model->variables + j);
  }
  for (size_t j = 0; j < model->n_variables; j++) {
    first[j + 1] += first[j];
  }
}

static void copy_variable(const bsync_model *model, size_t j, bool saving) {
  const variable *v = model->variables + j;
  const size_t n = model->row_length;
  double *packed = model->saved->values + model->saved->first[j];
  float *hints[2] = {v->latent.hints, model->saved->hints + j * n};
  memcpy(hints[saving], hints[!saving], n * sizeof(float));
  if (holds_counts(model, v)) {
    copy_doubles(saving ? packed : v->values, saving ? v->values : packed, n);
    return;
  }
  for (size_t slot = 0; slot < n; slot++) {
    if (!saving) {
      v->values[slot] = is_latent(v, slot) ? *packed++ : v->latent.observed[slot];
    } else if (is_latent(v, slot)) {
      *packed++ = v->values[slot];
    }
  }
}

static void copy_latent(const bsync_model *model, bool saving) {
  PARALLEL_FOR(model->settings.n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    if (model->variables[j].latent.active) {
      copy_variable(model, j, saving);
    }
  }
}

static bsync_status allocate(bsync_model *model) {
  arena *memory = &model->search;
  const size_t n_rows = model->terms.latent_cells ? model->n_variables : 0;
  const struct snapshot room = {
      .state = bsync_take(memory, bsync_arena_size(&model->state), 1),
      .factor_state = bsync_take(memory, bsync_arena_size(&model->factor_state), 1),
      .values = bsync_reserve(memory, n_rows, model->row_length * sizeof(double)),
      .hints = bsync_reserve(memory, n_rows, model->row_length * sizeof(float)),
      .first = bsync_take(memory, n_rows + 1, sizeof(size_t))};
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
    place_latent(model);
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
