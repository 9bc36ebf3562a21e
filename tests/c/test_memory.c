#include <setjmp.h>

#include "base/arena.h"
#include "base/dense.h"
#include "harness.h"

static bsync_settings brief_settings(const study *s) {
  bsync_settings settings =
      bsync_model_settings(s->view == NULL ? BSYNC_MODEL_PAPER : BSYNC_MODEL_ROBUST);
  settings.n_factors = 2;
  settings.n_components = 2;
  settings.n_penalised = 4;
  settings.ladder_steps = 3;
  settings.relative_tolerance = settings.absolute_tolerance = 0;
  settings.max_sweeps = 70; /* enough for the ELBO's trace to grow */
  return settings;
}

static bsync_status project_onto(const bsync_model *model, const study *s,
                                 const bsync_settings *settings) {
  double *fields[BSYNC_FIELD_COUNT];
  for (int field = 0; field < BSYNC_FIELD_COUNT; field++) {
    size_t n = 0;
    fields[field] = copy_field(model, field, &n);
  }
  const bsync_population population = {.knots = fields[BSYNC_KNOTS],
                                       .mean_coef = fields[BSYNC_MEAN_COEF],
                                       .slab_mean = fields[BSYNC_SLAB_MEAN],
                                       .slab_variance = fields[BSYNC_SLAB_VARIANCE],
                                       .inclusion = fields[BSYNC_INCLUSION],
                                       .noise_precision = fields[BSYNC_NOISE_PRECISION],
                                       .curve_coef = fields[BSYNC_CURVE_COEF],
                                       .curve_band = fields[BSYNC_CURVE_BAND],
                                       .visit_variance = fields[BSYNC_VISIT_VARIANCE],
                                       .drift = fields[BSYNC_DRIFT],
                                       .covariate_coef = fields[BSYNC_COVARIATE_COEF],
                                       .typical = fields[BSYNC_TYPICAL]};
  bsync_model *projection = NULL;
  bsync_outcome outcome;
  bsync_status status = bsync_create_projection(&s->data, settings, &population, &projection);
  status = status == BSYNC_OK ? bsync_fit(projection, &outcome) : status;
  bsync_free(projection);
  for (int field = 0; field < BSYNC_FIELD_COUNT; field++) {
    free(fields[field]);
  }
  return status;
}

/* Goes through every function of the library that allocates. */
static bsync_status whole_analysis(const study *s, const bsync_settings *settings) {
  bsync_summary summaries[6];
  bsync_model *model = NULL;
  bsync_outcome outcome;
  bsync_status status = bsync_summarise(&s->data, 1, summaries);
  status = status == BSYNC_OK ? bsync_create(&s->data, settings, &model) : status;
  status = status == BSYNC_OK ? bsync_fit(model, &outcome) : status;
  status = status == BSYNC_OK ? project_onto(model, s, settings) : status;
  bsync_free(model);
  return status;
}

static void each_allocation_may_fail(const study *s) {
  const bsync_settings settings = brief_settings(s);
  size_t n_tried = 0;
  bool failed = true;
  while (failed) {
    fail_allocation(++n_tried);
    const bsync_status status = whole_analysis(s, &settings);
    failed = allocation_has_failed();
    CHECK(status == (failed ? BSYNC_ERROR_MEMORY : BSYNC_OK));
    CHECK(live_allocations() == 0);
  }
  CHECK(n_tried > 100);
  fail_allocation(0);
}

typedef struct {
  int calls_left;
  bool jumps;
  jmp_buf exit;
  bsync_model *model;
} interruption;

static int interrupt(const bsync_progress *progress, void *context) {
  interruption *stop = context;
  (void)progress;
  if (--stop->calls_left == 0 && stop->jumps) {
    longjmp(stop->exit, 1);
  }
  return stop->calls_left == 0;
}

static void run_until_interrupted(const study *s, interruption *stop) {
  bsync_settings settings = brief_settings(s);
  settings.callback = interrupt;
  settings.context = stop;
  if (setjmp(stop->exit) == 0) {
    bsync_outcome outcome;
    const bsync_status status = bsync_create(&s->data, &settings, &stop->model);
    CHECK((status == BSYNC_OK ? bsync_fit(stop->model, &outcome) : status) ==
          BSYNC_ERROR_CANCELLED);
  }
}

static void an_interrupted_fit_leaks_nothing(const study *s) {
  for (int k = 0; k < 80; k++) {
    interruption stop = {.calls_left = 1 + k / 2, .jumps = k % 2};
    run_until_interrupted(s, &stop);
    bsync_free(stop.model);
    CHECK(stop.calls_left == 0 && live_allocations() == 0);
  }
}

static void sizes_that_overflow_are_refused(void) {
  arena memory = {0};
  CHECK(bsync_take_doubles(&memory, SIZE_MAX / 2 + 2, 2) == NULL && memory.failed);
  bsync_release(&memory);
}

static void giving_pages_back_spares_their_neighbours(void) {
  const size_t n = 50000;
  arena memory = {0};
  double *x = bsync_take_doubles(&memory, n, 1);
  CHECK(sum_of(x, n) == 0);
  for (size_t k = 0; k < n; k++) {
    x[k] = 1;
  }
  bsync_give_back_pages(x + 1001, 30000 * sizeof(double));
  CHECK(sum_of(x, 1001) + sum_of(x + 31001, n - 31001) == 20000);
  bsync_release(&memory);
}

/* Sizes on both sides of that from which pages are dropped and not written. */
static void reused_memory_reads_as_zeros(void) {
  for (size_t n = 1001; n < 200000; n += n / 2) {
    for (size_t round = 0; round < 2; round++) {
      arena memory = {0};
      unsigned char *block = bsync_take(&memory, n, 1);
      size_t n_written = 0;
      for (size_t k = 0; k < n; k++) {
        n_written += block[k] != 0;
        block[k] = 1;
      }
      CHECK(n_written == 0);
      bsync_release(&memory);
    }
  }
}

void test_memory(void) {
  reused_memory_reads_as_zeros();
  for (int k = 0; k < 2; k++) {
    study s = k == 0 ? make_study(6, 4, 0.15, 1) : make_mixed_study(6, 6, 0.15, 1);
    each_allocation_may_fail(&s);
    an_interrupted_fit_leaks_nothing(&s);
    free_study(&s);
  }
  sizes_that_overflow_are_refused();
  giving_pages_back_spares_their_neighbours();
}
