#include "fit/watch.h"

double bsync_look(const bsync_model *model, loading_watch *watch) {
  const size_t n = model->n_factors;
  double shared[BSYNC_MAX_FACTORS] = {0};
  double now[BSYNC_MAX_FACTORS] = {0};
  double then[BSYNC_MAX_FACTORS] = {0};
  for (size_t j = 0; j < model->n_variables; j++) {
    const variable *v = model->variables + j;
    float *marks = watch->marks + j * n;
    const double unit = 1 / v->sd;
    for (size_t q = 0; q < n; q++) {
      const double b = loading_mean(v->loadings + q) * unit;
      shared[q] += b * marks[q];
      now[q] += b * b;
      then[q] += (double)marks[q] * marks[q];
      marks[q] = (float)b;
    }
  }
  double turns[BSYNC_MAX_FACTORS];
  size_t n_live = 0;
  for (size_t q = 0; q < n; q++) {
    const double included = model->factors[q].included;
    const double growth = (included - watch->included[q]) / (included + watch->included[q] + 1e-9);
    const double sizes = sqrt(now[q] * then[q]);
    if (!model->factors[q].dead) {
      turns[n_live++] = sizes > 0 ? fmax(1 - shared[q] / sizes, growth * growth) : 1;
    }
    watch->included[q] = included;
  }
  bsync_sort(turns, n_live);
  const stop_schedule *plan = &model->schedule.stop;
  const double n_beyond = fmax((double)n_live - (double)plan->least_steady, 0);
  return n_live > 0 ? turns[n_live - 1 - (size_t)(plan->restless * n_beyond)] : 0;
}
