#include "search/tight_set.h"

#include "base/threads.h"
#include "search/stable.h"

/* The candidates are those with the largest levels, in units of their noise's variance. */
static const size_t MOST_CANDIDATES = 1500;
static const double LEAST_LEVEL = 2;

/* A member's levels have this squared correlation with its centre's, and these log odds over the
 * best that chance would give. */
static const double TIGHT = 0.5;
static const double MARGIN = 5;
static const size_t LEAST_MEMBERS = 6;

/* Levels with this share of their squares in one subject would agree through that subject alone. */
static const double LONE_SHARE = 1.0 / 3;

typedef struct {
  size_t count, n_subjects;
  size_t *variable;
  double *levels; /* a row of unit length for each */
  double *n_seen; /* subjects */
} candidates;

static double level_of(const bsync_model *model, size_t j) {
  return bsync_drift_of(model->variables[j].drift).level;
}

/* Those tied at the cut all go, so that the order of the variables does not matter. */
static double level_cut(const bsync_model *model, double *work) {
  const size_t p = model->n_variables;
  for (size_t j = 0; j < p; j++) {
    work[j] = level_of(model, j);
  }
  bsync_sort(work, p);
  return p > MOST_CANDIDATES ? fmax(work[p - MOST_CANDIDATES - 1], LEAST_LEVEL) : LEAST_LEVEL;
}

static void consider(const bsync_model *model, size_t j, candidates *c, double *seen) {
  const size_t n = c->n_subjects;
  double *levels = c->levels + c->count * n;
  set_zero(levels, n);
  bsync_subject_means(model, model->variables + j, levels, seen);
  const double squares = dot(levels, levels, n);
  bool spread_out = squares > 0;
  for (size_t i = 0; i < n; i++) {
    spread_out &= levels[i] * levels[i] < LONE_SHARE * squares;
  }
  if (spread_out) {
    scale_by(levels, 1 / sqrt(squares), n);
    c->n_seen[c->count] = sum_of(seen, n);
    c->variable[c->count++] = j;
  }
}

static double correlation(const candidates *c, size_t a, size_t b) {
  return dot(c->levels + a * c->n_subjects, c->levels + b * c->n_subjects, c->n_subjects);
}

/* In nats, for b belonging with a; 0 if it does not. */
static double evidence(const candidates *c, size_t a, size_t b) {
  const double r = correlation(c, a, b);
  if (r * r < TIGHT) {
    return 0;
  }
  const double gain = (2 - fmin(c->n_seen[a], c->n_seen[b])) / 2 * log(fmax(1 - r * r, 0.01));
  return fmax(gain - 2 * log((double)c->count) - MARGIN, 0);
}

static double worth_as_centre(const candidates *c, size_t a) {
  double worth = 0;
  size_t n_members = 0;
  for (size_t b = 0; b < c->count; b++) {
    const double own = evidence(c, a, b);
    worth += own;
    n_members += own > 0;
  }
  return n_members >= LEAST_MEMBERS ? worth : 0;
}

static bsync_status search(const bsync_model *model, arena *memory, double *loadings, bool *found) {
  const size_t p = model->n_variables;
  const size_t most = p < MOST_CANDIDATES ? p : MOST_CANDIDATES;
  candidates c = {.n_subjects = model->n_subjects,
                  .variable = bsync_take(memory, most, sizeof(size_t)),
                  .levels = bsync_take_doubles(memory, most, model->n_subjects),
                  .n_seen = bsync_take_doubles(memory, most, 1)};
  double *seen = bsync_take_doubles(memory, model->n_subjects, 1);
  double *worth = bsync_take_doubles(memory, most, 1);
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  const double cut = level_cut(model, loadings);
  for (size_t j = 0; j < p; j++) {
    if (level_of(model, j) > cut) {
      consider(model, j, &c, seen);
    }
  }
  PARALLEL_FOR(model->n_threads, 16)
  for (size_t a = 0; a < c.count; a++) {
    worth[a] = worth_as_centre(&c, a);
  }
  size_t centre = 0;
  for (size_t a = 0; a < c.count; a++) {
    centre = worth[a] > worth[centre] ? a : centre;
  }
  *found = worth[centre] > 0;
  set_zero(loadings, p);
  for (size_t b = 0; b < c.count && *found; b++) {
    const size_t j = c.variable[b];
    const double sd = sqrt(level_of(model, j) / model->variables[j].noise.precision);
    loadings[j] = evidence(&c, centre, b) > 0 ? sd * correlation(&c, centre, b) : 0;
  }
  return BSYNC_OK;
}

bsync_status bsync_find_tight_set(const bsync_model *model, double *loadings, bool *found) {
  arena memory = {0};
  const bsync_status status = search(model, &memory, loadings, found);
  bsync_release(&memory);
  return status;
}
