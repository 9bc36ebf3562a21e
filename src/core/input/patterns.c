#include "input/patterns.h"

#include <string.h>

#include "base/arena.h"
#include "base/threads.h"

static bool has_missing(const double *values, size_t n) {
  size_t n_missing = 0;
  for (size_t m = 0; m < n; m++) {
    n_missing += isnan(values[m]) != 0;
  }
  return n_missing > 0;
}

static size_t list_missing(const bsync_model *model, const double *values, uint32_t *missing) {
  size_t n_missing = 0;
  for (size_t m = 0; m < model->n_visits; m++) {
    missing[n_missing] = (uint32_t)m;
    n_missing += isnan(values[model->visits[m].row]) != 0;
  }
  return n_missing;
}

/* The slot of an open-addressed table that holds this list, or should. */
static const pattern **find_slot(const pattern **table, size_t n_slots, const uint32_t *missing,
                                 size_t n_missing) {
  uint64_t hash = 0xcbf29ce484222325U; /* FNV-1a */
  for (size_t g = 0; g < n_missing; g++) {
    hash = (hash ^ missing[g]) * 0x100000001b3U;
  }
  size_t slot = (size_t)(hash % n_slots);
  while (table[slot] != NULL &&
         (table[slot]->n_missing != n_missing ||
          memcmp(table[slot]->missing, missing, n_missing * sizeof(uint32_t)) != 0)) {
    slot = (slot + 1) % n_slots;
  }
  return table + slot;
}

static const pattern *add_pattern(bsync_model *model, const uint32_t *missing, size_t n_missing) {
  const size_t n_spans = model->n_splines - ORDER + 1;
  uint32_t *indices = bsync_take(&model->memory, n_spans + n_missing, sizeof(uint32_t));
  if (indices == NULL) {
    return NULL;
  }
  pattern *added = model->patterns + model->n_patterns++;
  *added = (pattern){.n_missing = n_missing, .span_end = indices, .missing = indices + n_spans};
  for (size_t g = 0; g < n_missing; g++) {
    added->missing[g] = missing[g];
    added->span_end[model->visits[missing[g]].span]++;
  }
  for (size_t span = 1; span < n_spans; span++) {
    added->span_end[span] += added->span_end[span - 1];
  }
  return added;
}

bsync_status bsync_find_patterns(bsync_model *model, const bsync_data *data) {
  const size_t p = model->n_variables;
  PARALLEL_FOR(model->settings.n_threads, 256)
  for (size_t j = 0; j < p; j++) {
    const bool gaps = has_missing(data->values + j * model->n_visits, model->n_visits);
    model->variables[j].pattern = gaps ? NULL : &model->complete;
  }
  size_t n_incomplete = 0;
  for (size_t j = 0; j < p; j++) {
    n_incomplete += model->variables[j].pattern == NULL;
  }
  const size_t n_slots = 2 * n_incomplete + 1;
  const pattern **table = bsync_take(&model->memory, n_slots, sizeof(void *));
  uint32_t *missing = bsync_take(&model->memory, model->n_visits, sizeof(uint32_t));
  model->patterns = bsync_take(&model->memory, n_incomplete, sizeof(pattern));
  TRY(memory_status(model));
  for (size_t j = 0; j < p; j++) {
    if (model->variables[j].pattern != NULL) {
      continue;
    }
    const size_t n_missing = list_missing(model, data->values + j * model->n_visits, missing);
    if (n_missing + 2 > model->n_visits && !model->projection) {
      return BSYNC_ERROR_CONSTANT;
    }
    const pattern **slot = find_slot(table, n_slots, missing, n_missing);
    if (*slot == NULL) {
      *slot = add_pattern(model, missing, n_missing);
      TRY(memory_status(model));
    }
    model->variables[j].pattern = *slot;
  }
  return BSYNC_OK;
}
