#include "design/visits.h"

#include <math.h>
#include <stdlib.h>

#include "design/splines.h"

bsync_status bsync_check_visits(const bsync_data *data) {
  if (data == NULL || data->values == NULL || data->subject == NULL || data->time == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (data->n_visits > BSYNC_MAX_VISITS || data->n_subjects < 1 ||
      data->n_subjects > data->n_visits || data->n_variables < 1 ||
      data->n_variables > BSYNC_MAX_VARIABLES) {
    return BSYNC_ERROR_SIZE;
  }
  for (size_t m = 0; m < data->n_visits; m++) {
    if (data->subject[m] < 0 || (size_t)data->subject[m] >= data->n_subjects) {
      return BSYNC_ERROR_SUBJECT;
    }
  }
  return bsync_valid_times(data->time, data->n_visits) ? BSYNC_OK : BSYNC_ERROR_TIME;
}

static int compare_visits(const void *left, const void *right) {
  const visit *a = left;
  const visit *b = right;
  if (a->time != b->time) {
    return a->time < b->time ? -1 : 1;
  }
  if (a->subject != b->subject) {
    return a->subject < b->subject ? -1 : 1;
  }
  if (a->mark != b->mark) {
    return a->mark < b->mark ? -1 : 1;
  }
  return (a->row > b->row) - (a->row < b->row);
}

/* The sum of a row's values in a few evenly spaced variables. */
static double row_mark(const bsync_data *data, size_t row) {
  double sum = 0;
  for (size_t j = 0; j < data->n_variables; j += 1 + data->n_variables / 32) {
    const double value = data->values[row + j * data->n_visits];
    sum += isfinite(value) ? value : 0;
  }
  return sum;
}

visit *bsync_sort_visits(arena *memory, const bsync_data *data) {
  visit *visits = bsync_take(memory, data->n_visits, sizeof(visit));
  if (visits != NULL) {
    for (size_t m = 0; m < data->n_visits; m++) {
      visits[m] =
          (visit){.row = (uint32_t)m, .subject = (uint32_t)data->subject[m], .time = data->time[m]};
      visits[m].mark = (float)row_mark(data, m);
    }
    qsort(visits, data->n_visits, sizeof(visit), compare_visits);
  }
  return visits;
}
