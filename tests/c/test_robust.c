#include "fit/snapshot.h"
#include "harness.h"

static void elbo_rises_for_every_option(void) {
  for (unsigned k = 0; k < 48; k++) {
    study s =
        (k & 2U ? make_mixed_study : make_study)(3 + k % 11, 3 + 5 * k % 13, k & 1U ? 0.2 : 0, k);
    bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
    settings.start = k >> 2U & 1U;
    settings.skipped_heuristics = k & 8U ? 0 : SHORTCUTS;
    settings.kernel = k >> 4U;
    settings.ladder = k / 5 % 4;
    settings.max_sweeps = 40;
    check_fit_is_sound(&s, settings, k);
    free_study(&s);
  }
}

static void the_true_variables_and_the_wild_cell_are_found(void) {
  study s = make_mixed_study(30, 24, 0.1, 1);
  bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
  settings.n_factors = 1;
  bsync_model *model = fitted(&s, &settings);
  size_t n = 0;
  double *inclusion = copy_field(model, BSYNC_INCLUSION, &n);
  for (size_t j = 0; j < n; j++) {
    CHECK((inclusion[j] > 0.5) == (j % 2 == 0));
  }
  double *outliers = copy_field(model, BSYNC_OUTLIERS, &n);
  CHECK(n >= 4 && outliers[0] == 1 && outliers[1] == 0 && outliers[2] > 0.99);
  free(inclusion);
  free(outliers);
  bsync_free(model);
  free_study(&s);
}

static void threads_do_not_change_a_bit(void) {
  study s = make_mixed_study(8, 601, 0.01, 2);
  bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
  settings.max_sweeps = 20;
  check_threads_change_no_bit(&s, settings);
  free_study(&s);
}

static void a_growing_fit_ends_with_the_one_factor(void) {
  study s = make_study(30, 24, 0.1, 1);
  bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
  settings.n_factors = 20;
  settings.grow_factors = 1;
  bsync_model *model = NULL;
  bsync_outcome outcome = {0};
  size_t extents[3] = {0};
  CHECK_OK(bsync_create(&s.data, &settings, &model));
  CHECK_OK(bsync_fit(model, &outcome));
  CHECK_OK(bsync_shape(model, BSYNC_INCLUSION, extents));
  CHECK(extents[1] == 1 && outcome.growth == BSYNC_GROWTH_EXHAUSTED);
  CHECK(outcome.converged && outcome.n_passes > outcome.n_sweeps);
  bsync_free(model);
  check_threads_change_no_bit(&s, settings);
  free_study(&s);
}

/* The ELBO of the sweep after the start, or after `detour` sweeps that are taken back. */
static double elbo_after_detour(const study *s, size_t detour) {
  bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
  settings.skipped_heuristics = SHORTCUTS;
  bsync_model *model = NULL;
  CHECK_OK(bsync_create(&s->data, &settings, &model));
  CHECK_OK(bsync_start(model));
  if (detour > 0) {
    CHECK_OK(bsync_save(model, true));
    for (size_t k = 0; k < detour; k++) {
      CHECK_OK(bsync_sweep(model, 1));
    }
    bsync_restore(model);
  }
  CHECK_OK(bsync_sweep(model, 1));
  const double elbo = model->elbo;
  bsync_free(model);
  return elbo;
}

static void sweeps_that_are_taken_back_leave_no_trace(void) {
  for (unsigned seed = 1; seed < 5; seed++) {
    study s = make_mixed_study(12, 30, 0.1, seed);
    CHECK(fabs(elbo_after_detour(&s, 3) - elbo_after_detour(&s, 0)) < 1e-3);
    free_study(&s);
  }
}

static bool is_refused(const study *s, bsync_model_kind kind) {
  const bsync_settings settings = bsync_model_settings(kind);
  bsync_model *model = NULL;
  const bsync_status status = bsync_create(&s->data, &settings, &model);
  bsync_free(model);
  return status != BSYNC_OK && model == NULL;
}

static void faulty_studies_are_refused(void) {
  study s = make_mixed_study(6, 6, 0, 1);
  double *count = s.values + 2 * s.data.n_visits;
  CHECK(!is_refused(&s, BSYNC_MODEL_ROBUST));
  CHECK(is_refused(&s, BSYNC_MODEL_PAPER));
  *count = -1;
  CHECK(is_refused(&s, BSYNC_MODEL_ROBUST));
  *count = 0.5;
  CHECK(is_refused(&s, BSYNC_MODEL_ROBUST));
  *count = 1;
  s.view[0] = 3;
  CHECK(is_refused(&s, BSYNC_MODEL_ROBUST));
  s.view[0] = 0;
  s.data.limit_sd = (double[]){0, -1, 0, 0, 0, 0};
  CHECK(is_refused(&s, BSYNC_MODEL_ROBUST));
  s.data.limit_sd = (double[]){0, 1, 0, 0, 0, 0};
  CHECK(!is_refused(&s, BSYNC_MODEL_ROBUST));
  s.censoring[0] = 9;
  CHECK(is_refused(&s, BSYNC_MODEL_ROBUST));
  free_study(&s);
}

static double final_elbo(bsync_data data, const double *offsets) {
  data.offsets = offsets;
  const bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
  bsync_model *model = NULL;
  bsync_outcome outcome;
  CHECK_OK(bsync_create(&data, &settings, &model));
  CHECK_OK(bsync_fit(model, &outcome));
  size_t n = 0;
  double *trace = copy_field(model, BSYNC_ELBO, &n);
  const double last = trace[n - 1];
  free(trace);
  bsync_free(model);
  return last;
}

static void offsets_that_a_sample_shares_are_its_depth(void) {
  study s = make_mixed_study(12, 9, 0.1, 1);
  const size_t n = s.data.n_visits;
  double *offsets = calloc(n * 9, sizeof(double));
  double *depth = calloc(n * 9, sizeof(double));
  for (size_t k = 0; k < n * 9; k++) {
    depth[k] = 1 + (double)(k % n % 4);
    offsets[k] = isnan(s.values[k]) ? NAN : log(depth[k]);
  }
  const double with_offsets = final_elbo(s.data, offsets);
  CHECK(fabs(with_offsets - final_elbo(s.data, NULL)) > 1);
  s.data.depth = depth;
  CHECK(fabs(with_offsets - final_elbo(s.data, NULL)) < 1e-6);

  const bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
  bsync_model *model = NULL;
  s.values[2 * n] = 1;
  offsets[2 * n] = INFINITY;
  s.data.offsets = offsets;
  CHECK(bsync_create(&s.data, &settings, &model) == BSYNC_ERROR_COUNT);
  free(offsets);
  free(depth);
  free_study(&s);
}

void test_robust(void) {
  offsets_that_a_sample_shares_are_its_depth();
  elbo_rises_for_every_option();
  the_true_variables_and_the_wild_cell_are_found();
  threads_do_not_change_a_bit();
  a_growing_fit_ends_with_the_one_factor();
  sweeps_that_are_taken_back_leave_no_trace();
  faulty_studies_are_refused();
}
