/* A drift's posterior at any times, for prediction. */
#include "base/dense.h"
#include "design/drift_filter.h"

static bool is_valid(bsync_drift d) {
  return d.level >= 0 && d.wander >= 0 && d.slope >= 0 &&
         isfinite(d.level + d.wander + d.slope + d.pivot) &&
         d.length == bsync_shape_length(bsync_nearest_shape(d.length));
}

typedef struct {
  const visit *visits;
  chain_layout chains;
  double *seen, *residuals, *noise, *variance, *filter_room;
} smoother;

/* `precision`, `mean` and `variance` may be NULL. */
static void smooth_variable(const smoother *s, size_t n_visits, bsync_drift drift,
                            const double *values, const double *precision, double *mean,
                            double *variance) {
  const size_t *slot_of = s->chains.slot_of;
  for (size_t m = 0; m < n_visits; m++) {
    const size_t row = s->visits[m].row;
    s->seen[slot_of[m]] = isnan(values[row]) ? 0 : precision ? precision[row] : 1;
    s->residuals[slot_of[m]] = isnan(values[row]) ? 0 : values[row];
  }
  drift_filter filter = filter_in(s->filter_room, s->chains.n_slots);
  build_filter(&filter, &s->chains, drift, s->seen);
  if (mean != NULL) {
    const double *in = s->residuals;
    double unused = 0;
    filter_forward(&filter, &in, s->noise, &unused, 1, true);
    filter_backward(&filter, s->noise, 1, true, true);
    for (size_t m = 0; m < n_visits; m++) {
      mean[s->visits[m].row] = s->residuals[slot_of[m]] - s->noise[slot_of[m]];
    }
  }
  if (variance != NULL) {
    complete_filter(&filter, s->variance);
    for (size_t m = 0; m < n_visits; m++) {
      variance[s->visits[m].row] = fmax(s->variance[slot_of[m]], 0);
    }
  }
}

static bsync_status smooth_all(arena *memory, const bsync_data *data, const bsync_drift *drift,
                               const double *precision, double *mean, double *variance) {
  const visit *visits = bsync_sort_visits(memory, data);
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  smoother s = {.visits = visits,
                .chains = bsync_lay_chains(memory, visits, data->n_visits, data->n_subjects)};
  const size_t n = s.chains.n_slots;
  s.seen = bsync_take_doubles(memory, n, 4 + FILTER_ARRAYS);
  if (s.seen == NULL) { /* as it is after any failure */
    return BSYNC_ERROR_MEMORY;
  }
  s.residuals = s.seen + n;
  s.noise = s.seen + 2 * n;
  s.variance = s.seen + 3 * n;
  s.filter_room = s.seen + 4 * n;
  for (size_t j = 0; j < data->n_variables; j++) {
    const size_t first = j * data->n_visits;
    if (!is_valid(drift[j])) {
      return BSYNC_ERROR_PRIOR;
    }
    smooth_variable(&s, data->n_visits, drift[j], data->values + first,
                    precision ? precision + first : NULL, mean ? mean + first : NULL,
                    variance ? variance + first : NULL);
  }
  return BSYNC_OK;
}

bsync_status bsync_smooth_drift(const bsync_data *residuals, const bsync_drift *drift,
                                const double *precision, double *mean, double *variance) {
  bsync_status status = drift ? bsync_check_visits(residuals) : BSYNC_ERROR_NULL;
  if (status == BSYNC_OK) {
    arena memory = {0};
    status = smooth_all(&memory, residuals, drift, precision, mean, variance);
    bsync_release(&memory);
  }
  return status;
}
