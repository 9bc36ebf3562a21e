/* Cubic B-splines on [0, 1]. At any time only ORDER adjacent ones are nonzero;
 * the index of the first is the time's span. A symmetric matrix that pairs
 * splines at one time is a band: entry (s, s + d) is at [ORDER * s + d]. */
#ifndef BSYNC_SPLINES_H
#define BSYNC_SPLINES_H

#include <stdbool.h>

#include "bayessync.h"

#define ORDER ((size_t)4)

bool bsync_valid_times(const double *time, size_t n_times);
bsync_status bsync_check_knots(const double *knots, size_t n_penalised);

/* Writes the ORDER nonzero splines at a time and returns its span. */
size_t bsync_local_splines(const double *knots, size_t n_splines, double time, double *local);

/* Where spline s has its weight: these coefficients reproduce t itself. */
static inline double spline_centre(const double *knots, size_t s) {
  return (knots[s + 1] + knots[s + 2] + knots[s + 3]) / 3;
}

/* band += weight * local local', with `band` pointing at the span. */
static inline void band_add(double *band, double weight, const double *local) {
#pragma GCC unroll 4
  for (size_t s = 0; s < ORDER; s++) {
#pragma GCC unroll 4
    for (size_t t = s; t < ORDER; t++) {
      band[ORDER * s + t - s] += weight * local[s] * local[t];
    }
  }
}

/* local' band local, with `band` pointing at the span. */
static inline double band_quadratic(const double *band, const double *b) {
  return b[0] * (band[0] * b[0] + 2 * (band[1] * b[1] + band[2] * b[2] + band[3] * b[3])) +
         b[1] * (band[4] * b[1] + 2 * (band[5] * b[2] + band[6] * b[3])) +
         b[2] * (band[8] * b[2] + 2 * band[9] * b[3]) + b[3] * band[12] * b[3];
}

static inline double local_value(const double *coef, const double *b) {
  return (coef[0] * b[0] + coef[1] * b[1]) + (coef[2] * b[2] + coef[3] * b[3]);
}

/* A set of curves, each a column of spline coefficients `stride` apart. */
typedef struct {
  double *coef;
  size_t n_curves, n_splines, stride;
} curve_set;

/* gram = curves' band curves. Needs n_splines doubles of workspace. */
void bsync_band_gram(const curve_set *curves, const double *band, double *gram, double *work);

/* band += the band of x y'. */
void bsync_band_add_outer(double *band, const double *x, const double *y, size_t n_splines);

/* The band of a curve whose coordinates in `curves` have this covariance. Needs
 * curves->stride doubles of workspace. */
void bsync_covariance_band(const curve_set *curves, const double *covariance, double *band,
                           double *work);

#endif
