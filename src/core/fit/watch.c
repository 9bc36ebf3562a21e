#include "fit/watch.h"

#include "base/threads.h"

/* Threads take fixed parts of the variables, so their number changes no sum. */
enum { N_PARTS = 8 };

/* For each factor, the products of its loadings now and at the last look. */
typedef struct {
  double shared[BSYNC_MAX_FACTORS], now[BSYNC_MAX_FACTORS], then[BSYNC_MAX_FACTORS];
} look_sums;

static void mark_variable(const bsync_model *model, size_t j, float *marks, look_sums *sums) {
  const variable *v = model->variables + j;
  const double unit = 1 / v->sd;
  for (size_t q = 0; q < model->n_factors; q++) {
    const double b = loading_mean(v->loadings + q) * unit;
    sums->shared[q] += b * marks[q];
    sums->now[q] += b * b;
    sums->then[q] += (double)marks[q] * marks[q];
    marks[q] = (float)b;
  }
}

static look_sums renew_marks(const bsync_model *model, loading_watch *watch) {
  const size_t p = model->n_variables;
  const size_t n = model->n_factors;
  look_sums parts[N_PARTS] = {0};
  PARALLEL_FOR(model->n_threads, 1)
  for (size_t k = 0; k < N_PARTS; k++) {
    for (size_t j = k * p / N_PARTS; j < (k + 1) * p / N_PARTS; j++) {
      mark_variable(model, j, watch->marks + j * n, parts + k);
    }
  }
  for (size_t k = 1; k < N_PARTS; k++) {
    add_scaled(parts->shared, 1, parts[k].shared, n);
    add_scaled(parts->now, 1, parts[k].now, n);
    add_scaled(parts->then, 1, parts[k].then, n);
  }
  return parts[0];
}

double bsync_look(const bsync_model *model, loading_watch *watch) {
  const look_sums sums = renew_marks(model, watch);
  double turns[BSYNC_MAX_FACTORS];
  size_t n_live = 0;
  for (size_t q = 0; q < model->n_factors; q++) {
    const double included = model->factors[q].included;
    const double growth = (included - watch->included[q]) / (included + watch->included[q] + 1e-9);
    const double sizes = sqrt(sums.now[q] * sums.then[q]);
    if (!model->factors[q].dead) {
      turns[n_live++] = sizes > 0 ? fmax(1 - sums.shared[q] / sizes, growth * growth) : 1;
    }
    watch->included[q] = included;
  }
  bsync_sort(turns, n_live);
  const stop_schedule *plan = &model->schedule.stop;
  watch->n_moving = 0;
  for (size_t k = 0; k < n_live; k++) {
    watch->n_moving += turns[k] >= plan->calm;
  }
  const double n_beyond = fmax((double)n_live - (double)plan->least_steady, 0);
  return n_live > 0 ? turns[n_live - 1 - (size_t)(plan->restless * n_beyond)] : 0;
}
