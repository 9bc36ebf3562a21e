#include <string.h>

#include "harness.h"

static void elbo_rises_for_every_option(void) {
  for (unsigned k = 0; k < 32; k++) {
    study s = make_study(3 + k % 11, 1 + 5 * k % 13, k & 1U ? 0.2 : 0, k);
    bsync_settings settings = bsync_default_settings();
    settings.start = k >> 2U & 1U;
    settings.kernel = k >> 3U & 1U;
    settings.omega_per_variable = (int)(k >> 4U & 1U);
    settings.skipped_heuristics = k & 2U ? SHORTCUTS : 0;
    settings.ladder = k / 3 % 4;
    settings.max_sweeps = 30;
    check_fit_is_sound(&s, settings, k);
    free_study(&s);
  }
}

static void the_true_variables_are_found(void) {
  study s = make_study(30, 20, 0.1, 1);
  for (int kind = 0; kind < 2; kind++) {
    bsync_settings settings = bsync_model_settings(kind);
    settings.n_factors = 1;
    bsync_model *model = fitted(&s, &settings);
    size_t n = 0;
    double *inclusion = copy_field(model, BSYNC_INCLUSION, &n);
    for (size_t j = 0; j < n; j++) {
      CHECK((inclusion[j] > 0.5) == (j % 2 == 0));
    }
    free(inclusion);
    bsync_free(model);
  }
  free_study(&s);
}

static void threads_do_not_change_a_bit(void) {
  study s = make_study(8, 4501, 0.01, 2);
  bsync_settings settings = bsync_default_settings();
  settings.ladder_steps = 25;
  settings.max_sweeps = 30;
  check_threads_change_no_bit(&s, settings);
  free_study(&s);
}

static void pages_that_are_not_dropped_change_nothing(void) {
  study s = make_study(12, 300, 0, 3);
  const bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
  double *means[2];
  size_t n = 0;
  for (int k = 0; k < 2; k++) {
    ignore_advice(k == 0);
    bsync_model *model = fitted(&s, &settings);
    means[k] = copy_field(model, BSYNC_MEAN_COEF, &n);
    bsync_free(model);
  }
  CHECK(memcmp(means[0], means[1], n * sizeof(double)) == 0);
  free(means[0]);
  free(means[1]);
  free_study(&s);
}

static void a_fit_names_its_ending(void) {
  study s = make_study(20, 10, 0, 4);
  for (int k = 0; k < 2; k++) {
    bsync_settings settings = bsync_default_settings();
    settings.max_sweeps = k == 0 ? 3 : 1000;
    bsync_model *model = NULL;
    bsync_outcome outcome;
    CHECK_OK(bsync_create(&s.data, &settings, &model));
    CHECK_OK(bsync_fit(model, &outcome));
    CHECK(outcome.ending == (k == 0 ? BSYNC_ENDING_SWEEPS : BSYNC_ENDING_ELBO));
    CHECK(outcome.n_moving == 0 && outcome.converged == k);
    bsync_free(model);
  }
  free_study(&s);
}

void test_fits(void) {
  pages_that_are_not_dropped_change_nothing();
  a_fit_names_its_ending();
  elbo_rises_for_every_option();
  the_true_variables_are_found();
  threads_do_not_change_a_bit();
}
