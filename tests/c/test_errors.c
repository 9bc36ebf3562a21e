#include <string.h>

#include "harness.h"

static bsync_status creation(const bsync_data *data, const bsync_settings *settings) {
  bsync_model *model = NULL;
  const bsync_status status = bsync_create(data, settings, &model);
  CHECK((model != NULL) == (status == BSYNC_OK));
  bsync_free(model);
  return status;
}

/* Creation fails with this status while `place` holds `value`. */
#define CHECK_FAULT(place, value, status)                                                          \
  do {                                                                                             \
    study s = make_study(5, 3, 0, 1);                                                              \
    bsync_settings settings = bsync_default_settings();                                            \
    (place) = (value);                                                                             \
    CHECK(creation(&s.data, &settings) == (status));                                               \
    free_study(&s);                                                                                \
  } while (0)

static void bad_data_have_their_own_codes(void) {
  const double zeros[25] = {0};
  CHECK_FAULT(s.data.values, NULL, BSYNC_ERROR_NULL);
  CHECK_FAULT(s.data.n_variables, 0, BSYNC_ERROR_SIZE);
  CHECK_FAULT(s.data.n_visits, (size_t)BSYNC_MAX_VISITS + 1, BSYNC_ERROR_SIZE);
  CHECK_FAULT(s.subject[3], 5, BSYNC_ERROR_SUBJECT);
  CHECK_FAULT(s.subject[3], -1, BSYNC_ERROR_SUBJECT);
  CHECK_FAULT(s.time[3], NAN, BSYNC_ERROR_TIME);
  CHECK_FAULT(s.time[3], 1.5, BSYNC_ERROR_TIME);
  CHECK_FAULT(s.data.time, zeros, BSYNC_ERROR_ONE_TIME);
  CHECK_FAULT(s.values[30], INFINITY, BSYNC_ERROR_INFINITE);
  CHECK_FAULT(s.data.scale, zeros, BSYNC_ERROR_SCALE);
}

static void bad_settings_have_their_own_codes(void) {
  CHECK_FAULT(settings.n_factors, 0, BSYNC_ERROR_RANK);
  CHECK_FAULT(settings.n_components, 13, BSYNC_ERROR_RANK);
  CHECK_FAULT(settings.n_penalised, 1, BSYNC_ERROR_RANK);
  CHECK_FAULT(settings.half_cauchy_scale, NAN, BSYNC_ERROR_PRIOR);
  CHECK_FAULT(settings.first_temperature, 2, BSYNC_ERROR_LADDER);
  CHECK_FAULT(settings.max_sweeps, 0, BSYNC_ERROR_STOPPING);
  CHECK_FAULT(settings.n_threads, 0, BSYNC_ERROR_OPTION);
}

static void variables_that_do_not_vary_are_refused(void) {
  const double fills[] = {0.1, NAN};
  for (size_t k = 0; k < 2; k++) {
    study s = make_study(5, 3, 0, 1);
    const bsync_settings settings = bsync_default_settings();
    for (size_t m = 0; m < s.data.n_visits; m++) {
      s.values[m] = fills[k];
    }
    CHECK(creation(&s.data, &settings) == BSYNC_ERROR_CONSTANT);
    free_study(&s);
  }
}

static void calls_out_of_order_are_refused(void) {
  study s = make_study(5, 3, 0, 1);
  const bsync_settings settings = bsync_default_settings();
  bsync_model *model = NULL;
  double out[3];
  CHECK_OK(bsync_create(&s.data, &settings, &model));
  CHECK(bsync_sweep(model, 1) == BSYNC_ERROR_STATE);
  CHECK(bsync_get(model, BSYNC_NOISE_VARIANCE, out, 3) == BSYNC_ERROR_STATE);
  CHECK_OK(bsync_start(model));
  CHECK(bsync_start(model) == BSYNC_ERROR_STATE);
  CHECK(bsync_sweep(model, 2) == BSYNC_ERROR_LADDER);
  CHECK(bsync_get(model, BSYNC_NOISE_VARIANCE, out, 2) == BSYNC_ERROR_FIELD);
  CHECK(bsync_get(model, BSYNC_FIELD_COUNT, out, 3) == BSYNC_ERROR_FIELD);
  CHECK(bsync_fit(model, NULL) == BSYNC_ERROR_NULL);
  bsync_free(model);
  free_study(&s);
}

static void messages_are_distinct(void) {
  for (int a = 1; a <= BSYNC_ERROR_CANCELLED; a++) {
    for (int b = 0; b < a; b++) {
      CHECK(strcmp(bsync_status_message(a), bsync_status_message(b)) != 0);
    }
  }
}

void test_errors(void) {
  bad_data_have_their_own_codes();
  bad_settings_have_their_own_codes();
  variables_that_do_not_vary_are_refused();
  calls_out_of_order_are_refused();
  messages_are_distinct();
}
