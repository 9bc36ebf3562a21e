/* The posterior of a variable's mean curve, in O(K).
 *
 * With a flat prior on the intercept and slope, it is diagonal in the pattern's
 * coordinates. Their Gaussian prior then enters as two more observations, by a
 * Kalman step: with F the 2 x K map to them and D the diagonal covariance,
 *   covariance = D - D F' S^-1 F D,   S = Sigma_beta + F D F'. */
#ifndef BSYNC_MEAN_POSTERIOR_H
#define BSYNC_MEAN_POSTERIOR_H

#include "state/model.h"

/* A symmetric 2 x 2 matrix over (intercept, slope). */
typedef struct {
  double ii, is, ss;
} linear_matrix;

typedef struct {
  linear_matrix flat;    /* F D F' */
  linear_matrix inverse; /* S^-1 */
  double determinant;    /* of S */
} linear_step;

/* Writes the diagonal of D to `spread`. */
KERNEL linear_step mean_covariance(const variable *v, size_t stride, double *spread) {
  const pattern *basis = v->pattern;
  lanes ii = splat(0);
  lanes is = splat(0);
  lanes ss = splat(0);
  for (size_t k = 0; k < stride; k += LANES) {
    const lanes precision = v->noise.precision * load(basis->gram + k) +
                            v->smoothing.precision * load(basis->penalised + k);
    const lanes diagonal = load(basis->active + k) / precision;
    const lanes intercept = load(basis->intercept + k);
    const lanes slope = load(basis->slope + k);
    store(spread + k, diagonal);
    ii += diagonal * intercept * intercept;
    is += diagonal * intercept * slope;
    ss += diagonal * slope * slope;
  }
  const linear_matrix flat = {total(ii), total(is), total(ss)};
  const linear_matrix s = {flat.ii + v->linear_variance[0], flat.is,
                           flat.ss + v->linear_variance[1]};
  const double determinant = s.ii * s.ss - s.is * s.is;
  const double gain = 1 / determinant;
  return (linear_step){flat, {s.ss * gain, -s.is * gain, s.ii * gain}, determinant};
}

#endif
