#include "harness.h"

#include <stdio.h>
#include <string.h>

static int n_passed;
static int n_failed;
static size_t until_failure;
static bool has_failed;
static size_t n_live;
static bool advice_ignored;

void record_check(bool passed, const char *text, const char *file, int line) {
  if (passed) {
    n_passed++;
  } else {
    n_failed++;
    printf("%s:%d: failed: %s\n", file, line, text);
  }
}

int report_checks(void) {
  printf("C: %d passed, %d failed\n", n_passed, n_failed);
  return n_failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

void *counted_calloc(size_t count, size_t size) {
  if (until_failure > 0 && --until_failure == 0) {
    has_failed = true;
    return NULL;
  }
  void *block = calloc(count, size);
  n_live += block != NULL;
  return block;
}

/* Dirty, as the arena must clear it. */
void *counted_malloc(size_t size) {
  const size_t dirty = 1 << 20;
  void *block = counted_calloc(1, size);
  return block ? memset(block, 0x5a, size < dirty ? size : dirty) : NULL;
}

void counted_free(void *block) {
  n_live -= block != NULL;
  free(block);
}

void ignore_advice(bool ignored) { advice_ignored = ignored; }

#ifdef __linux__
int madvise(void *block, size_t size, int advice);

int ignorable_madvise(void *block, size_t size, int advice) {
  return advice_ignored ? 0 : madvise(block, size, advice);
}
#endif

void fail_allocation(size_t countdown) {
  until_failure = countdown;
  has_failed = false;
}

bool allocation_has_failed(void) { return has_failed; }

size_t live_allocations(void) { return n_live; }

static void *must_allocate(size_t count, size_t size) {
  void *block = calloc(count + 1, size);
  if (block == NULL) {
    abort();
  }
  return block;
}

static double uniform(uint64_t *state) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return (double)(*state >> 11U) * 0x1p-53;
}

study make_study(size_t n_subjects, size_t n_variables, double missing, unsigned seed) {
  const size_t n = 6 * (n_subjects - 1) + 1;
  uint64_t state = seed;
  study s = {.values = must_allocate(n * n_variables, sizeof(double)),
             .time = must_allocate(n, sizeof(double)),
             .subject = must_allocate(n, sizeof(int))};
  for (size_t m = 0; m < n; m++) {
    s.subject[m] = (int)((m + 5) / 6);
    s.time[m] = uniform(&state);
    const double factor = 2 * sin(s.subject[m]) * cos(3 * s.time[m]);
    for (size_t j = 0; j < n_variables; j++) {
      const double value =
          s.time[m] + (j % 2 == 0 ? factor : 0) + uniform(&state) + uniform(&state);
      s.values[m + j * n] = m > 1 && uniform(&state) < missing ? NAN : value;
    }
  }
  s.data = (bsync_data){.n_visits = n,
                        .n_variables = n_variables,
                        .n_subjects = n_subjects,
                        .values = s.values,
                        .subject = s.subject,
                        .time = s.time};
  return s;
}

study make_mixed_study(size_t n_subjects, size_t n_variables, double missing, unsigned seed) {
  static const bsync_family families[] = {BSYNC_FAMILY_GAUSSIAN, BSYNC_FAMILY_GAUSSIAN,
                                          BSYNC_FAMILY_COUNTS};
  study s = make_study(n_subjects, n_variables, missing, seed);
  const size_t n = s.data.n_visits;
  s.view = must_allocate(n_variables, sizeof(int));
  s.censoring = must_allocate(n * n_variables, 1);
  for (size_t k = 0; k < n * n_variables; k++) {
    const int view = s.view[k / n] = (int)(k / n % 3);
    const bool under = view == 1 && s.values[k] < 1;
    s.censoring[k] = under ? BSYNC_BELOW : BSYNC_EXACT;
    s.values[k] = view == 2 ? floor(exp(s.values[k])) : under ? 1 : s.values[k];
  }
  s.values[1] = 1000;
  s.data.n_views = 3;
  s.data.view = s.view;
  s.data.family = families;
  s.data.censoring = s.censoring;
  s.data.n_covariates = 1;
  s.data.n_local = seed % 2;
  s.data.covariates = s.time;
  return s;
}

bsync_model *fitted(const study *s, const bsync_settings *settings) {
  bsync_model *model = NULL;
  bsync_outcome outcome;
  CHECK_OK(bsync_create(&s->data, settings, &model));
  CHECK_OK(bsync_fit(model, &outcome));
  return model;
}

static void check_finite_and_rising(const bsync_model *model) {
  for (int field = 0; field < BSYNC_FIELD_COUNT; field++) {
    size_t n = 0;
    double *x = copy_field(model, field, &n);
    bool sound = true;
    for (size_t k = 0; k < n; k++) {
      const bool falls = field == BSYNC_ELBO && k > 0 && x[k] < x[k - 1] - 1e-9 * fabs(x[k]);
      sound = sound && isfinite(x[k]) && !falls;
    }
    CHECK(sound);
    free(x);
  }
}

void check_fit_is_sound(const study *s, bsync_settings settings, unsigned k) {
  settings.n_factors = 1 + k % 7;
  settings.n_components = 1 + k % 3;
  settings.n_penalised = 2 + k % 9;
  settings.ladder_steps = 8;
  bsync_model *model = fitted(s, &settings);
  check_finite_and_rising(model);
  bsync_free(model);
}

void check_threads_change_no_bit(const study *s, bsync_settings settings) {
  bsync_model *serial = fitted(s, &settings);
  settings.n_threads = 3;
  bsync_model *threaded = fitted(s, &settings);
  for (int field = 0; field < BSYNC_FIELD_COUNT; field++) {
    size_t n = 0;
    double *a = copy_field(serial, field, &n);
    double *b = copy_field(threaded, field, &n);
    CHECK(memcmp(a, b, n * sizeof(double)) == 0);
    free(a);
    free(b);
  }
  bsync_free(serial);
  bsync_free(threaded);
}

void free_study(study *s) {
  free(s->view);
  free(s->censoring);
  free(s->values);
  free(s->time);
  free(s->subject);
}

double *copy_field(const bsync_model *model, bsync_field field, size_t *length) {
  size_t extents[3] = {0};
  CHECK_OK(bsync_shape(model, field, extents));
  *length = extents[0] * extents[1] * extents[2];
  double *copy = must_allocate(*length, sizeof(double));
  CHECK_OK(bsync_get(model, field, copy, *length));
  return copy;
}
