#include "harness.h"

#include <stdio.h>

static int n_passed;
static int n_failed;
static size_t until_failure;
static bool has_failed;
static size_t n_live;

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

void counted_free(void *block) {
  n_live -= block != NULL;
  free(block);
}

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

void free_study(study *s) {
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
