#include "input/patterns.h"

#include <string.h>

#include "base/arena.h"
#include "base/threads.h"

/* A pattern is rare below this many variables, and it takes this many rare ones to be worth
 * pooling. A variable is pooled only if at most this share of its cells would become latent. */
static const size_t RARE = 8;
static const size_t LEAST_POOLED = 200;
static const double MOST_UNSEEN = 0.25;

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

/* Adds the pattern of the visits that most of a view's variables miss, and flags them in
 * `common`. NULL if the memory fails. */
static const pattern *common_pattern(bsync_model *model, size_t view, double *common,
                                     uint32_t *missing) {
  set_zero(common, model->n_visits);
  for (const variable *v = model->variables; v < model->variables + model->n_variables; v++) {
    for (size_t g = 0; g < v->pattern->n_missing && v->view == view; g++) {
      common[v->pattern->missing[g]] += 1;
    }
  }
  size_t n_missing = 0;
  for (size_t m = 0; m < model->n_visits; m++) {
    common[m] = 2 * common[m] > (double)model->views[view].n_variables;
    missing[n_missing] = (uint32_t)m;
    n_missing += common[m] > 0;
  }
  return n_missing > 0 ? add_pattern(model, missing, n_missing) : &model->complete;
}

static bool is_rare(const bsync_model *model, const variable *v, const size_t *sizes) {
  return v->pattern->n_missing > 0 && sizes[v->pattern - model->patterns] < RARE;
}

static void pool_variable(const bsync_model *model, variable *v, const pattern *shared,
                          const double *common) {
  double n_common = 0;
  for (size_t g = 0; g < v->pattern->n_missing; g++) {
    n_common += common[v->pattern->missing[g]];
  }
  const double n_unseen = (double)v->pattern->n_missing - n_common;
  if (n_common == (double)shared->n_missing &&
      n_unseen <= MOST_UNSEEN * ((double)model->n_visits - n_common)) {
    v->pattern = shared;
    v->latent.n_unseen = (size_t)n_unseen;
  }
}

static bsync_status pool_patterns(bsync_model *model, uint32_t *missing) {
  variable *end = model->variables + model->n_variables;
  size_t *sizes = bsync_take(&model->memory, model->n_patterns + model->n_views, sizeof(size_t));
  double *common = bsync_take_doubles(&model->memory, model->n_visits, 1);
  TRY(memory_status(model));
  size_t n_rare = 0;
  for (const variable *v = model->variables; v < end; v++) {
    if (v->pattern->n_missing > 0) {
      sizes[v->pattern - model->patterns]++;
    }
  }
  for (size_t g = 0; g < model->n_patterns; g++) {
    n_rare += sizes[g] < RARE;
  }
  for (size_t view = 0; view < model->n_views && n_rare >= LEAST_POOLED; view++) {
    const pattern *shared = common_pattern(model, view, common, missing);
    TRY(memory_status(model));
    for (variable *v = model->variables; v < end; v++) {
      if (v->view == view && is_rare(model, v, sizes)) {
        pool_variable(model, v, shared, common);
      }
    }
  }
  bool any_gap = false;
  for (const variable *v = model->variables; v < end; v++) {
    any_gap |= v->pattern->n_missing > 0;
  }
  model->n_patterns *= any_gap;
  return BSYNC_OK;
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
  model->patterns = bsync_take(&model->memory, n_incomplete + model->n_views, sizeof(pattern));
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
  return model->schedule.start.scattered && !model->projection ? pool_patterns(model, missing)
                                                               : BSYNC_OK;
}
