/* Fits one factor to a small synthetic study and prints its loadings. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bayessync.h"

enum { N_SUBJECTS = 30, N_VISITS = 5 * N_SUBJECTS, N_VARIABLES = 8 };

/* Irregular numbers in [0, 1), to keep the example free of a generator. */
static double scatter(int k) { return fmod(fabs(1e4 * sin(k)), 1); }

static bsync_status print_loadings(const bsync_model *model) {
  double slab_mean[N_VARIABLES];
  double inclusion[N_VARIABLES];
  bsync_status status = bsync_get(model, BSYNC_SLAB_MEAN, slab_mean, N_VARIABLES);
  if (status == BSYNC_OK) {
    status = bsync_get(model, BSYNC_INCLUSION, inclusion, N_VARIABLES);
  }
  for (int j = 0; j < N_VARIABLES && status == BSYNC_OK; j++) {
    printf("variable %d: loading %5.2f, PPI %.2f\n", j + 1, inclusion[j] * slab_mean[j],
           inclusion[j]);
  }
  return status;
}

int main(void) {
  double values[N_VISITS * N_VARIABLES];
  double time[N_VISITS];
  int subject[N_VISITS];
  for (int m = 0; m < N_VISITS; m++) {
    subject[m] = m % N_SUBJECTS;
    time[m] = scatter(m + 1);
    const double factor = (subject[m] - 14.5) / 10 * cos(2 * time[m]);
    for (int j = 0; j < N_VARIABLES; j++) { /* the first four follow the factor */
      values[m + j * N_VISITS] = (j < 4 ? factor : 0) + scatter(1000 * (j + 1) + m);
    }
  }
  values[0] = NAN; /* a missing cell */

  const bsync_data data = {.n_visits = N_VISITS,
                           .n_variables = N_VARIABLES,
                           .n_subjects = N_SUBJECTS,
                           .values = values,
                           .subject = subject,
                           .time = time};
  bsync_settings settings = bsync_model_settings(BSYNC_MODEL_ROBUST);
  settings.n_factors = 1;

  bsync_model *model = NULL;
  bsync_outcome outcome;
  bsync_status status = bsync_create(&data, &settings, &model);
  if (status == BSYNC_OK) {
    status = bsync_fit(model, &outcome);
  }
  if (status == BSYNC_OK) {
    printf("%s after %zu sweeps\n", outcome.converged ? "Converged" : "Stopped", outcome.n_sweeps);
    status = print_loadings(model);
  }
  bsync_free(model);
  if (status != BSYNC_OK) {
    printf("Failed: %s\n", bsync_status_message(status));
  }
  return status == BSYNC_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
