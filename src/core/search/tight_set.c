#include "search/tight_set.h"

#include "base/threads.h"
#include "search/likeness.h"

/* The candidates are the variables with the closest neighbours. */
enum { MOST_CANDIDATES = 1500, LEAST_MEMBERS = 6 };

typedef struct {
  size_t count;
  size_t variable[MOST_CANDIDATES];
  double worth[MOST_CANDIDATES]; /* as the centre of a set */
} candidates;

/* Those tied at the cut all go, so that the order of the variables does not matter. */
static void choose_candidates(const likeness *l, double *work, candidates *c) {
  const size_t p = l->n_variables;
  for (size_t j = 0; j < p; j++) {
    work[j] = l->profiles[j].nearest;
  }
  bsync_sort(work, p);
  const double cut = p > MOST_CANDIDATES ? work[p - MOST_CANDIDATES - 1] : 0;
  for (size_t j = 0; j < p; j++) {
    if (l->profiles[j].nearest > cut) {
      c->variable[c->count++] = j;
    }
  }
}

static double worth_as_centre(const likeness *l, const candidates *c, size_t a) {
  double worth = 0;
  size_t n_members = 0;
  for (size_t b = 0; b < c->count; b++) {
    const double own = bsync_pair_evidence(l, c->variable[a], c->variable[b]);
    worth += own;
    n_members += own > 0;
  }
  return n_members >= LEAST_MEMBERS ? worth : 0;
}

/* Variables that resemble the centre at all take no part in later sets. */
static void take_set(const likeness *l, size_t centre, double *loadings) {
  for (size_t j = 0; j < l->n_variables; j++) {
    const double r = bsync_correlation(l, centre, j);
    loadings[j] = bsync_pair_evidence(l, centre, j) > 0 ? l->profiles[j].sd * r : 0;
    l->profiles[j].length *= j == centre || fabs(r) < 0.5;
  }
  l->profiles[centre].length = 0;
}

bsync_status bsync_find_tight_sets(const bsync_model *model, arena *memory, const double **loadings,
                                   size_t *count) {
  const size_t p = model->n_variables;
  const size_t most = *count < MOST_SETS ? *count : MOST_SETS;
  *count = 0;
  const likeness l = bsync_measure_likeness(model, memory);
  candidates *c = bsync_take(memory, 1, sizeof(candidates));
  double *found = bsync_reserve(memory, p, most * sizeof(double));
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  choose_candidates(&l, found, c);
  PARALLEL_FOR(model->n_threads, 16)
  for (size_t a = 0; a < c->count; a++) {
    c->worth[a] = worth_as_centre(&l, c, a);
  }
  for (size_t step = 0; step < c->count && *count < most; step++) {
    size_t best = 0;
    for (size_t a = 0; a < c->count; a++) {
      best = c->worth[a] > c->worth[best] ? a : best;
    }
    if (c->worth[best] > 0 && worth_as_centre(&l, c, best) > 0) {
      take_set(&l, c->variable[best], found + p * (*count)++);
    }
    c->worth[best] = 0;
  }
  *loadings = found;
  return BSYNC_OK;
}
