#include "search/likeness.h"

#include "base/threads.h"
#include "search/stable.h"
#include "variables/pass_state.h"

/* Neighbours have this squared correlation, and these log odds over the best that chance gives. */
static const double TIGHT = 0.5;
static const double MARGIN = 5;

/* Residuals with this share of their squares in one subject would agree through them alone. */
static const double LONE_SHARE = 1.0 / 3;

/* Rows count in steps of an sd over this, and are summed in blocks. */
static const double STEPS = 40;
enum { BLOCK = 32 };

/* Variables are sorted this many times, each by the signs of their residuals at some visits. Those
 * that are alike then tend to stand together (Charikar 2002). */
enum { N_SORTS = 16, KEY_BITS = 24, REACH = 2 };

static double row_product(const int8_t *a, const int8_t *b, size_t n) {
  double sum = 0;
  for (size_t first = 0; first < n; first += BLOCK) {
    int part = 0;
    for (size_t m = 0; m < BLOCK; m++) {
      part += (int16_t)a[first + m] * (int16_t)b[first + m];
    }
    sum += part;
  }
  return sum;
}

/* `sums` has room for three numbers per subject. */
static void describe(const bsync_model *model, size_t j, const likeness *l, double *sums) {
  const group_work *g = &model->pass->work[thread_index()].group;
  const size_t n = model->n_subjects;
  residual_profile *own = l->profiles + j;
  int8_t *row = l->rows + j * l->stride;
  bsync_find_residuals(model, model->variables + j, g->seen, g->residuals);
  own->n_seen = padded_sum(g->seen, model->row_length);
  own->sd = bsync_standardise(g->residuals, g->seen, model->row_length);
  set_zero(sums, 3 * n);
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t slot = model->chains.slot_of[m];
    row[m] = (int8_t)bounded(STEPS * g->residuals[slot], INT8_MAX);
    add_scaled(sums + (size_t)3 * model->visits[m].subject, g->seen[slot],
               (double[]){1, row[m], row[m] * row[m]}, 3);
  }
  const double squares = row_product(row, row, l->stride);
  own->length = sqrt(squares);
  for (const double *one = sums; one < sums + 3 * n && squares > 0; one += 3) {
    own->between += one[1] * one[1] / fmax(one[0], 1) / squares;
    own->length *= one[2] < LONE_SHARE * squares;
  }
}

double bsync_correlation(const likeness *l, size_t a, size_t b) {
  const double lengths = l->profiles[a].length * l->profiles[b].length;
  return lengths > 0
             ? row_product(l->rows + a * l->stride, l->rows + b * l->stride, l->stride) / lengths
             : 0;
}

double bsync_pair_evidence(const likeness *l, size_t a, size_t b) {
  const double r = bsync_correlation(l, a, b);
  if (r * r < TIGHT) {
    return 0;
  }
  /* A chance correlation varies as if it rested on n independent values. */
  const residual_profile *x = l->profiles + a;
  const residual_profile *y = l->profiles + b;
  const double n_seen = fmin(x->n_seen, y->n_seen);
  const double n_within = fmax(n_seen - l->n_subjects, 1);
  const double n = 1 / (x->between * y->between / fmin(l->n_subjects, n_seen) +
                        (1 - x->between) * (1 - y->between) / n_within);
  const double gain = (2 - fmin(n, n_seen)) / 2 * log(fmax(1 - r * r, 0.01));
  return fmax(gain - log((double)l->n_variables) - MARGIN, 0);
}

/* The signs are those beside the first, so a variable has the same key as its opposite. */
static uint64_t key_of(const int8_t *row, const size_t *visits) {
  uint64_t key = 0;
  for (size_t bit = 1; bit <= KEY_BITS; bit++) {
    key = key << 1U | ((row[visits[bit]] < 0) != (row[visits[0]] < 0));
  }
  return key;
}

static void meet_neighbours(const likeness *l, size_t n_visits, size_t sort, uint64_t *keys) {
  size_t visits[KEY_BITS + 1];
  for (size_t bit = 0; bit <= KEY_BITS; bit++) {
    const double place = (double)(sort * (KEY_BITS + 1) + bit);
    visits[bit] = (size_t)(fmod(place * place * sqrt(2), 1) * (double)n_visits);
  }
  for (size_t j = 0; j < l->n_variables; j++) {
    keys[j] = key_of(l->rows + j * l->stride, visits) << 32U | j;
  }
  bsync_sort_keys(keys, l->n_variables);
  for (size_t k = 0; k < l->n_variables; k++) {
    for (size_t next = k + 1; next <= k + REACH && next < l->n_variables; next++) {
      const size_t pair[2] = {(uint32_t)keys[k], (uint32_t)keys[next]};
      const double evidence = bsync_pair_evidence(l, pair[0], pair[1]);
      for (size_t side = 0; side < 2 && evidence > 0; side++) {
        l->profiles[pair[side]].nearest = fmax(l->profiles[pair[side]].nearest, evidence);
      }
    }
  }
}

likeness bsync_measure_likeness(const bsync_model *model, arena *memory) {
  const size_t p = model->n_variables;
  const size_t stride = round_up(model->n_visits, BLOCK);
  const likeness l = {.n_variables = p,
                      .stride = stride,
                      .n_subjects = (double)model->n_subjects,
                      .rows = bsync_take(memory, p, stride),
                      .profiles = bsync_take(memory, p, sizeof(residual_profile))};
  double *sums = bsync_take_doubles(memory, 3 * model->n_subjects, model->n_threads);
  uint64_t *keys = bsync_take(memory, p, sizeof(uint64_t));
  if (memory->failed) {
    return l;
  }
  PARALLEL_FOR(model->n_threads, 256)
  for (size_t j = 0; j < p; j++) {
    describe(model, j, &l, sums + 3 * model->n_subjects * thread_index());
  }
  for (size_t sort = 0; sort < N_SORTS; sort++) {
    meet_neighbours(&l, model->n_visits, sort, keys);
  }
  return l;
}
