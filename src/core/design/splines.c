#include "design/splines.h"

#include <math.h>

#include "base/arena.h"
#include "base/dense.h"
#include "base/lanes.h"

/* Times closer than this differ by rounding only. */
static const double SAME_TIME = 1e-9;

bool bsync_valid_times(const double *time, size_t n_times) {
  for (size_t m = 0; m < n_times; m++) {
    if (!(time[m] >= 0 && time[m] <= 1)) {
      return false;
    }
  }
  return true;
}

size_t bsync_basis_size(double median_visits) {
  return (size_t)fmax(rint(fmin(median_visits / 4, 40)), 10);
}

static bool valid_size(size_t n_penalised) {
  return n_penalised >= 2 && n_penalised <= BSYNC_MAX_PENALISED;
}

bsync_status bsync_check_knots(const double *knots, size_t n_penalised) {
  if (knots == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (!valid_size(n_penalised)) {
    return BSYNC_ERROR_RANK;
  }
  const size_t n_splines = n_penalised + 2;
  bool valid = true;
  for (size_t k = 0; k < ORDER; k++) {
    valid = valid && knots[k] == 0 && knots[n_splines + k] == 1;
  }
  for (size_t k = ORDER; k <= n_splines; k++) {
    valid = valid && knots[k] > knots[k - 1];
  }
  return valid ? BSYNC_OK : BSYNC_ERROR_KNOTS;
}

static size_t sort_distinct(double *time, size_t n_times) {
  bsync_sort(time, n_times);
  size_t n_distinct = 0;
  for (size_t m = 0; m < n_times; m++) {
    if (n_distinct == 0 || time[m] - time[n_distinct - 1] > SAME_TIME) {
      time[n_distinct++] = time[m];
    }
  }
  return n_distinct;
}

static void place_knots(const double *distinct, size_t n_distinct, size_t n_penalised,
                        double *knots) {
  for (size_t k = 0; k < ORDER; k++) {
    knots[k] = 0;
    knots[n_penalised + 2 + k] = 1;
  }
  for (size_t k = 1; k + 1 < n_penalised; k++) {
    const double position = (double)(k * (n_distinct - 1)) / (double)(n_penalised - 1);
    const double *below = distinct + (size_t)position;
    knots[ORDER - 1 + k] = below[0] + (position - floor(position)) * (below[1] - below[0]);
  }
}

bsync_status bsync_knots(const double *time, size_t n_times, size_t n_penalised, double *knots) {
  if (time == NULL || knots == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (!valid_size(n_penalised)) {
    return BSYNC_ERROR_RANK;
  }
  if (!bsync_valid_times(time, n_times)) {
    return BSYNC_ERROR_TIME;
  }
  arena memory = {0};
  double *distinct = bsync_take_doubles(&memory, n_times, 1);
  if (memory.failed) {
    return BSYNC_ERROR_MEMORY;
  }
  copy_doubles(distinct, time, n_times);
  const size_t n_distinct = sort_distinct(distinct, n_times);
  if (n_distinct >= 2) {
    place_knots(distinct, n_distinct, n_penalised, knots);
  }
  bsync_release(&memory);
  return n_distinct >= 2 ? BSYNC_OK : BSYNC_ERROR_ONE_TIME;
}

size_t bsync_local_splines(const double *knots, size_t n_splines, double time, double *local) {
  size_t span = 0;
  while (span + ORDER < n_splines && time >= knots[span + ORDER]) {
    span++;
  }
  /* The Cox-de Boor recursion, raising the degree in place. */
  const double *right = knots + span + ORDER;
  local[0] = 1;
  for (size_t degree = 1; degree < ORDER; degree++) {
    const double *left = right - degree;
    double carried = 0;
    for (size_t s = 0; s < degree; s++) {
      const double share = local[s] / (right[s] - left[s]);
      local[s] = carried + (right[s] - time) * share;
      carried = (time - left[s]) * share;
    }
    local[degree] = carried;
  }
  return span;
}

bsync_status bsync_splines(const double *knots, size_t n_penalised, const double *time,
                           size_t n_times, double *splines) {
  const bsync_status status = bsync_check_knots(knots, n_penalised);
  if (status != BSYNC_OK) {
    return status;
  }
  if (time == NULL || splines == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (!bsync_valid_times(time, n_times)) {
    return BSYNC_ERROR_TIME;
  }
  set_zero(splines, n_times * (n_penalised + 2));
  for (size_t m = 0; m < n_times; m++) {
    double local[ORDER];
    const size_t span = bsync_local_splines(knots, n_penalised + 2, time[m], local);
    for (size_t s = 0; s < ORDER; s++) {
      splines[m + (span + s) * n_times] = local[s];
    }
  }
  return BSYNC_OK;
}

void bsync_band_gram(const curve_set *curves, const double *band, double *gram, double *work) {
  const size_t n = curves->n_splines;
  for (size_t j = 0; j < curves->n_curves; j++) {
    const double *curve = curves->coef + j * curves->stride;
    for (size_t s = 0; s < n; s++) {
      double sum = band[ORDER * s] * curve[s];
#pragma GCC unroll 3
      for (size_t d = 1; d < ORDER; d++) {
        sum += s + d < n ? band[ORDER * s + d] * curve[s + d] : 0;
        sum += s >= d ? band[ORDER * (s - d) + d] * curve[s - d] : 0;
      }
      work[s] = sum;
    }
    for (size_t i = 0; i <= j; i++) {
      const double entry = dot(curves->coef + i * curves->stride, work, n);
      gram[i + j * curves->n_curves] = entry;
      gram[j + i * curves->n_curves] = entry;
    }
  }
}

void bsync_band_add_outer(double *band, const double *x, const double *y, size_t n_splines) {
  size_t s = 0;
  for (; s + ORDER <= n_splines; s++) {
    const double weight = x[s];
#pragma GCC unroll 4
    for (size_t d = 0; d < ORDER; d++) {
      band[ORDER * s + d] += weight * y[s + d];
    }
  }
  for (; s < n_splines; s++) {
    add_scaled(band + ORDER * s, x[s], y + s, n_splines - s);
  }
}

void bsync_covariance_band(const curve_set *curves, const double *covariance, double *band,
                           double *work) {
  const size_t n = curves->n_curves;
  set_zero(band, ORDER * curves->n_splines);
  for (size_t k = 0; k < n; k++) {
    set_zero(work, curves->stride);
    for (size_t i = 0; i < n; i++) {
      padded_add(work, work, covariance[i + k * n], curves->coef + i * curves->stride,
                 curves->stride);
    }
    bsync_band_add_outer(band, work, curves->coef + k * curves->stride, curves->n_splines);
  }
}
