#include "fit/snapshot.h"

#include <string.h>

#include "base/threads.h"
#include "state/cells.h"
#include "variables/pass.h"

typedef struct {
  double value;
  float hint;
  uint32_t slot;
} saved_cell;

/* Loadings and log rates are most of the state, so they are saved to six digits. A pass leaves both
 * at their optimum, where the ELBO does not feel such an error. */
typedef struct {
  uint32_t slab_mean, slab_variance, inclusion;
} saved_loading;

struct snapshot {
  char *state, *factor_state;
  saved_loading *loadings;
  double elbo;
  bool with_latent;
  float *log_rates;  /* a row per variable, written only for counts */
  saved_cell *cells; /* the marked ones, one variable's after another's */
  size_t *first;     /* where each variable's are */
};

/* A double's upper half, rounded. Unlike a float, it keeps the range, which unscaled data need. */
static uint32_t shortened(double x) {
  uint64_t bits = 0;
  memcpy(&bits, &x, sizeof x);
  return (uint32_t)((bits + (1U << 31U)) >> 32U);
}

static double lengthened(uint32_t half) {
  const uint64_t bits = (uint64_t)half << 32U;
  double x = 0;
  memcpy(&x, &bits, sizeof x);
  return x;
}

static void save_loadings(const bsync_model *model) {
  const size_t n = model->n_factors;
  PARALLEL_FOR(model->n_threads, 512)
  for (size_t j = 0; j < model->n_variables; j++) {
    const loading *b = model->variables[j].loadings;
    saved_loading *saved = model->saved->loadings + j * n;
    for (size_t q = 0; q < n; q++) {
      saved[q] = (saved_loading){shortened(b[q].slab_mean), shortened(b[q].slab_variance),
                                 shortened(b[q].inclusion)};
    }
  }
}

static void restore_loadings(const bsync_model *model) {
  const size_t n = model->n_factors;
  PARALLEL_FOR(model->n_threads, 512)
  for (size_t j = 0; j < model->n_variables; j++) {
    loading *b = model->variables[j].loadings;
    const saved_loading *saved = model->saved->loadings + j * n;
    for (size_t q = 0; q < n; q++) {
      b[q] = (loading){lengthened(saved[q].slab_mean), lengthened(saved[q].slab_variance),
                       lengthened(saved[q].inclusion)};
    }
  }
}

/* Any other Gaussian cell holds what was observed. Any other count's hint only says where its
 * solver sets out. */
static bool is_marked(const variable *v, bool counts, size_t slot) {
  return v->latent.hints[slot] < 0 || (!counts && is_displaced(v, slot));
}

static size_t count_marked(const bsync_model *model, const variable *v) {
  const bool counts = holds_counts(model, v);
  size_t n = 0;
  for (size_t slot = 0; slot < model->row_length && v->latent.active; slot++) {
    n += is_marked(v, counts, slot);
  }
  return n;
}

static void save_variable(const bsync_model *model, size_t j) {
  const variable *v = model->variables + j;
  const struct snapshot *saved = model->saved;
  const bool counts = holds_counts(model, v);
  for (size_t slot = 0; slot < model->row_length && counts; slot += LANES) {
    store_floats(saved->log_rates + j * model->row_length + slot, load(v->values + slot));
  }
  for (size_t at = saved->first[j], slot = 0; at < saved->first[j + 1]; slot++) {
    if (is_marked(v, counts, slot)) {
      saved->cells[at++] = (saved_cell){v->values[slot], v->latent.hints[slot], (uint32_t)slot};
    }
  }
}

static void save_latent(const bsync_model *model) {
  size_t *first = model->saved->first;
  PARALLEL_FOR(model->n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    first[j + 1] = count_marked(model, model->variables + j);
  }
  for (size_t j = 0; j < model->n_variables; j++) {
    first[j + 1] += first[j];
  }
  PARALLEL_FOR(model->n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    save_variable(model, j);
  }
}

/* Cells that have become outliers since are sound again. */
static void restore_variable(const bsync_model *model, size_t j) {
  const variable *v = model->variables + j;
  const struct snapshot *saved = model->saved;
  const bool counts = holds_counts(model, v);
  for (size_t slot = 0; slot < model->row_length && counts; slot += LANES) {
    store(v->values + slot, load_floats(saved->log_rates + j * model->row_length + slot));
  }
  for (size_t slot = 0; slot < model->row_length && v->latent.active; slot++) {
    if (outlier_probability(model, v, slot) > 0) {
      v->values[slot] = counts ? v->values[slot] : observed_at(model, v, slot);
      v->latent.hints[slot] = 0;
    }
  }
  for (size_t at = saved->first[j]; at < saved->first[j + 1]; at++) {
    const saved_cell cell = saved->cells[at];
    v->values[cell.slot] = cell.value;
    v->latent.hints[cell.slot] = cell.hint;
  }
}

static void restore_latent(const bsync_model *model) {
  PARALLEL_FOR(model->n_threads, 256)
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
      .loadings = bsync_take(memory, model->n_variables, model->n_factors * sizeof(saved_loading)),
      .log_rates = bsync_reserve(memory, n_rows, model->row_length * sizeof(float)),
      .cells = bsync_reserve(memory, n_rows, model->row_length * sizeof(saved_cell)),
      .first = bsync_take(memory, n_rows + 1, sizeof(size_t))};
  model->saved = bsync_take(memory, 1, sizeof(struct snapshot));
  TRY(memory_status(model));
  *model->saved = room;
  return BSYNC_OK;
}

bsync_status bsync_save(bsync_model *model, bool with_latent) {
  TRY(model->saved == NULL ? allocate(model) : BSYNC_OK);
  bsync_save_arena(&model->state, model->saved->state, model->n_threads);
  bsync_save_arena(&model->factor_state, model->saved->factor_state, model->n_threads);
  save_loadings(model);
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
  bsync_restore_arena(&model->state, model->saved->state, model->n_threads);
  bsync_restore_arena(&model->factor_state, model->saved->factor_state, model->n_threads);
  restore_loadings(model);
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
