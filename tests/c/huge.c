/* A sweep over more than 2^31 cells. The core's copy takes 17 GB. The input is
 * mostly untouched zero pages, which take none. */
#include "harness.h"

enum { N_VISITS = 1 << 16, N_VARIABLES = (1 << 15) + 8, N_SUBJECTS = 64 };

/* Variable j is zero but for one cell of j + 1. */
static double variance_of(size_t j) { return (double)(j + 1) * (double)(j + 1) / N_VISITS; }

static void check_noise(const bsync_data *data) {
  bsync_settings settings = bsync_default_settings();
  settings.n_factors = settings.n_components = 1;
  settings.n_penalised = 2;
  settings.start = BSYNC_START_RANDOM;
  settings.max_sweeps = 3;
  settings.n_threads = 2;
  bsync_model *model = NULL;
  bsync_outcome outcome;
  CHECK_OK(bsync_create(data, &settings, &model));
  CHECK_OK(bsync_fit(model, &outcome));
  size_t n = 0;
  double *noise = copy_field(model, BSYNC_NOISE_VARIANCE, &n);
  for (size_t j = N_VARIABLES - 16; j < n; j++) { /* on both sides of 2^31 */
    CHECK(fabs(noise[j] / variance_of(j) - 1) < 1e-3);
  }
  free(noise);
  bsync_free(model);
}

int main(void) {
  static double time[N_VISITS];
  static int subject[N_VISITS];
  double *values = calloc((size_t)N_VISITS * N_VARIABLES, sizeof(double));
  CHECK(values != NULL);
  for (size_t m = 0; m < N_VISITS; m++) {
    subject[m] = (int)(m % N_SUBJECTS);
    time[m] = (double)m / N_VISITS;
  }
  if (values != NULL) {
    for (size_t j = 0; j < N_VARIABLES; j++) {
      values[j * N_VISITS + j] = (double)(j + 1);
    }
    check_noise(&(bsync_data){.n_visits = N_VISITS,
                              .n_variables = N_VARIABLES,
                              .n_subjects = N_SUBJECTS,
                              .values = values,
                              .subject = subject,
                              .time = time});
  }
  free(values);
  return report_checks();
}
