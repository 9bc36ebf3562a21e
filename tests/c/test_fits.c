#include "harness.h"

static void elbo_rises_for_every_option(void) {
  for (unsigned k = 0; k < 64; k++) {
    study s = make_study(3 + k % 11, 1 + 5 * k % 13, k & 1U ? 0.2 : 0, k);
    bsync_settings settings = bsync_default_settings();
    settings.model = k >> 1U & 1U;
    settings.start = k >> 2U & 1U;
    settings.kernel = k >> 3U & 1U;
    settings.omega_per_variable = (int)(k >> 4U & 1U);
    settings.shortcuts = (int)(k >> 5U & 1U);
    settings.ladder = k / 3 % 4;
    settings.max_sweeps = 30;
    check_fit_is_sound(&s, settings, k);
    free_study(&s);
  }
}

static void the_true_variables_are_found(void) {
  study s = make_study(30, 20, 0.1, 1);
  for (int kind = 0; kind < 2; kind++) {
    bsync_settings settings = bsync_default_settings();
    settings.model = kind;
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
  settings.model = BSYNC_MODEL_EXTENDED;
  settings.ladder_steps = 25;
  settings.max_sweeps = 30;
  check_threads_change_no_bit(&s, settings);
  free_study(&s);
}

void test_fits(void) {
  elbo_rises_for_every_option();
  the_true_variables_are_found();
  threads_do_not_change_a_bit();
}
