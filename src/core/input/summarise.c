/* Per-variable statistics, for screening and scaling before a fit. */
#include "base/arena.h"
#include "base/threads.h"
#include "input/data.h"
#include "state/model.h"

static double sd_from(double sum, double squares, size_t n) {
  return n < 2 ? 0 : sqrt(fmax(squares - sum * sum / (double)n, 0) / (double)(n - 1));
}

/* Running sums for LANES variables. They are taken about one observed value, or a large
 * mean would cancel them. */
typedef struct {
  lanes origin, minimum, maximum, squares, repeats;
  double *sums, *counts; /* per subject, in lanes */
} cell_sums;

static double first_observed(const double *values, size_t n) {
  size_t m = 0;
  while (m < n && isnan(values[m])) {
    m++;
  }
  return m < n ? values[m] : 0;
}

static cell_sums sum_cells(const bsync_data *data, const double *const columns[LANES],
                           double *work) {
  cell_sums s = {.sums = work, .counts = work + LANES * data->n_subjects};
  set_zero(work, 2 * LANES * data->n_subjects);
  for (size_t k = 0; k < LANES; k++) {
    s.origin[k] = first_observed(columns[k], data->n_visits);
  }
  s.minimum = s.maximum = s.origin;
  lanes previous = splat(NAN);
  for (size_t m = 0; m < data->n_visits; m++) {
    lanes value = splat(0);
    for (size_t k = 0; k < LANES; k++) {
      value[k] = columns[k][m];
    }
    const size_t at = LANES * (size_t)data->subject[m];
    const lanes deviation = if_equal(value, value, value - s.origin, splat(0));
    store(s.sums + at, load(s.sums + at) + deviation);
    store(s.counts + at, load(s.counts + at) + if_equal(value, value, splat(1), splat(0)));
    s.squares += deviation * deviation;
    s.minimum = if_below(value, s.minimum, value, s.minimum);
    s.maximum = if_below(s.maximum, value, value, s.maximum);
    s.repeats += if_equal(value, previous, splat(1), splat(0));
    previous = if_equal(value, value, value, previous);
  }
  return s;
}

static bsync_summary summarise_lane(const bsync_data *data, const cell_sums *s, size_t k) {
  bsync_summary summary = {
      .minimum = s->minimum[k], .maximum = s->maximum[k], .n_repeats = (size_t)s->repeats[k]};
  double sum = 0;
  double mean_sum = 0;
  double mean_squares = 0;
  size_t n_seen = 0;
  for (size_t at = k; at < LANES * data->n_subjects; at += LANES) {
    if (s->counts[at] > 0) {
      const double mean = s->sums[at] / s->counts[at];
      sum += s->sums[at];
      mean_sum += mean;
      mean_squares += mean * mean;
      summary.n_observed += (size_t)s->counts[at];
      n_seen++;
    }
  }
  summary.sd = sd_from(sum, s->squares[k], summary.n_observed);
  summary.mean_of_subject_means = n_seen > 0 ? s->origin[k] + mean_sum / (double)n_seen : 0;
  summary.sd_of_subject_means = sd_from(mean_sum, mean_squares, n_seen);
  return summary;
}

/* Up to LANES variables, from the j-th. */
static void summarise_from(const bsync_data *data, size_t j, double *work,
                           bsync_summary *summaries) {
  const double *columns[LANES];
  for (size_t k = 0; k < LANES; k++) {
    columns[k] = data->values + (j + k < data->n_variables ? j + k : j) * data->n_visits;
  }
  const cell_sums sums = sum_cells(data, columns, work);
  for (size_t k = 0; k < LANES && j + k < data->n_variables; k++) {
    summaries[j + k] = summarise_lane(data, &sums, k);
  }
}

bsync_status bsync_summarise(const bsync_data *data, size_t n_threads, bsync_summary *summaries) {
  TRY(summaries ? bsync_check_data(data) : BSYNC_ERROR_NULL);
  n_threads = bsync_thread_count(n_threads);
  const size_t work_size = 2 * LANES * padded(data->n_subjects);
  arena memory = {0};
  double *work = bsync_take_doubles(&memory, work_size, n_threads);
  if (memory.failed) {
    return BSYNC_ERROR_MEMORY;
  }
  PARALLEL_FOR(n_threads, 256)
  for (size_t j = 0; j < data->n_variables; j += LANES) {
    summarise_from(data, j, work + thread_index() * work_size, summaries);
  }
  bsync_release(&memory);
  return BSYNC_OK;
}
