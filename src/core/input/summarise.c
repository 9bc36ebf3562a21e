/* Per-variable statistics, for screening and scaling before a fit. */
#include "base/arena.h"
#include "base/threads.h"
#include "input/data.h"
#include "state/model.h"

static double sd_from(double sum, double squares, size_t n) {
  return n < 2 ? 0 : sqrt(fmax(squares - sum * sum / (double)n, 0) / (double)(n - 1));
}

/* Sums are taken about one observed value, or a large mean would cancel them. */
static bsync_summary summarise_variable(const bsync_data *data, const double *values,
                                        double *per_subject) {
  size_t first = 0;
  while (first < data->n_visits && isnan(values[first])) {
    first++;
  }
  if (first == data->n_visits) {
    return (bsync_summary){0};
  }
  const double origin = values[first];
  bsync_summary summary = {.minimum = origin, .maximum = origin};
  double squares = 0;
  double previous = NAN;
  set_zero(per_subject, 2 * data->n_subjects);
  for (size_t m = first; m < data->n_visits; m++) {
    const double value = values[m];
    if (!isnan(value)) {
      double *subject = per_subject + 2 * (size_t)data->subject[m];
      store(subject, load(subject) + (lanes){value - origin, 1});
      squares += (value - origin) * (value - origin);
      summary.minimum = value < summary.minimum ? value : summary.minimum;
      summary.maximum = value > summary.maximum ? value : summary.maximum;
      summary.n_repeats += value == previous;
      previous = value;
    }
  }
  double sum = 0;
  double mean_sum = 0;
  double mean_squares = 0;
  size_t n_seen = 0;
  for (size_t i = 0; i < data->n_subjects; i++) {
    const double *subject = per_subject + 2 * i;
    if (subject[1] > 0) {
      const double mean = subject[0] / subject[1];
      sum += subject[0];
      mean_sum += mean;
      mean_squares += mean * mean;
      summary.n_observed += (size_t)subject[1];
      n_seen++;
    }
  }
  summary.sd = sd_from(sum, squares, summary.n_observed);
  summary.mean_of_subject_means = origin + mean_sum / (double)n_seen;
  summary.sd_of_subject_means = sd_from(mean_sum, mean_squares, n_seen);
  return summary;
}

bsync_status bsync_summarise(const bsync_data *data, size_t n_threads, bsync_summary *summaries) {
  TRY(summaries ? bsync_check_data(data) : BSYNC_ERROR_NULL);
  n_threads = bsync_thread_count(n_threads);
  const size_t work_size = 2 * padded(data->n_subjects);
  arena memory = {0};
  double *work = bsync_take_doubles(&memory, work_size, n_threads);
  if (memory.failed) {
    return BSYNC_ERROR_MEMORY;
  }
  PARALLEL_FOR(n_threads, 256)
  for (size_t j = 0; j < data->n_variables; j++) {
    summaries[j] = summarise_variable(data, data->values + j * data->n_visits,
                                      work + thread_index() * work_size);
  }
  bsync_release(&memory);
  return BSYNC_OK;
}
