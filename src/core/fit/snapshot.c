#include "fit/snapshot.h"

#include <string.h>

#include "base/threads.h"
#include "state/cells.h"
#include "variables/pass.h"

/* The latent cells alone are saved, one variable's after another's. */
struct snapshot {
  char *state, *factor_state;
  double elbo;
  bool with_latent;
  size_t *first; /* where each variable's are */
  double *values;
  float *hints;
  uint32_t *slots; /* not written for counts, which are all latent */
};

static bool is_latent(const variable *v, size_t slot) {
  return v->latent.hints[slot] != 0 || is_censored(v, slot);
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

static void save_variable(const bsync_model *model, size_t j) {
  const variable *v = model->variables + j;
  const struct snapshot *saved = model->saved;
  size_t at = saved->first[j];
  if (holds_counts(model, v)) {
    copy_doubles(saved->values + at, v->values, model->row_length);
    memcpy(saved->hints + at, v->latent.hints, model->row_length * sizeof(float));
    return;
  }
  for (uint32_t slot = 0; at < saved->first[j + 1]; slot++) {
    if (is_latent(v, slot)) {
      saved->values[at] = v->values[slot];
      saved->hints[at] = v->latent.hints[slot];
      saved->slots[at++] = slot;
    }
  }
}

static void save_latent(const bsync_model *model) {
  size_t *first = model->saved->first;
  PARALLEL_FOR(model->settings.n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    first[j + 1] = count_latent(model, model->variables + j);
  }
  for (size_t j = 0; j < model->n_variables; j++) {
    first[j + 1] += first[j];
  }
  PARALLEL_FOR(model->settings.n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    save_variable(model, j);
  }
}

/* Cells that have become outliers since get back what was observed. */
static void restore_variable(const bsync_model *model, size_t j) {
  const variable *v = model->variables + j;
  const struct snapshot *saved = model->saved;
  const size_t first = saved->first[j];
  if (holds_counts(model, v)) {
    copy_doubles(v->values, saved->values + first, model->row_length);
    memcpy(v->latent.hints, saved->hints + first, model->row_length * sizeof(float));
    return;
  }
  for (size_t slot = 0; slot < model->row_length && v->latent.active; slot++) {
    if (v->latent.hints[slot] > 0) {
      v->values[slot] = *displaced_cell(model, v, slot);
      v->latent.hints[slot] = 0;
    }
  }
  for (size_t at = first; at < saved->first[j + 1]; at++) {
    v->values[saved->slots[at]] = saved->values[at];
    v->latent.hints[saved->slots[at]] = saved->hints[at];
  }
}

static void restore_latent(const bsync_model *model) {
  PARALLEL_FOR(model->settings.n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    restore_variable(model, j);
  }
}

static bsync_status allocate(bsync_model *model) {
  arena *memory = &model->search;
  const size_t n_rows = model->terms.latent_cells ? model->n_variables : 0;
  const struct snapshot room = {
      .state = bsync_take(memory, bsync_arena_size(&model->state), 1),
      .factor_state = bsync_take(memory, bsync_arena_size(&model->factor_state), 1),
      .first = bsync_take(memory, n_rows + 1, sizeof(size_t)),
      .values = bsync_reserve(memory, n_rows, model->row_length * sizeof(double)),
      .hints = bsync_reserve(memory, n_rows, model->row_length * sizeof(float)),
      .slots = bsync_reserve(memory, n_rows, model->row_length * sizeof(uint32_t))};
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
    save_latent(model);
  }
  return BSYNC_OK;
}

void bsync_restore(bsync_model *model) {
  if (model->saved->with_latent) { /* while the variables still know that they have any */
    restore_latent(model);
  }
  bsync_restore_arena(&model->state, model->saved->state, model->settings.n_threads);
  bsync_restore_arena(&model->factor_state, model->saved->factor_state, model->settings.n_threads);
  model->elbo = model->saved->elbo;
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].stale = true;
  }
  bsync_run_pass(model, 0, 1);
}

void bsync_discard_saved(bsync_model *model) {
  bsync_release(&model->search);
  model->saved = NULL;
}
