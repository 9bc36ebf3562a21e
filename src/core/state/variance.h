/* A variance sigma^2 with a half-Cauchy prior on sigma, written as
 * sigma^2 | a ~ IG(1/2, 1/a) and a ~ IG(1/2, 1/A^2). */
#ifndef BSYNC_VARIANCE_H
#define BSYNC_VARIANCE_H

#include <math.h>
#include <stddef.h>

#include "base/special.h"

typedef struct {
  double precision;       /* E[1 / sigma^2] */
  double auxiliary;       /* E[1 / a] */
  double prior_precision; /* 1 / A^2 */
} learnt_variance;

static inline double variance_shape(size_t n_terms, double temperature) {
  return ((double)n_terms + 3) / (2 * temperature) - 1;
}

/* Sets E[1 / sigma^2], and gives q(a) its update to match. */
static inline void variance_set(learnt_variance *v, double precision, double temperature) {
  v->precision = precision;
  v->auxiliary = (2 - temperature) / (precision + v->prior_precision);
}

/* The update of E[1 / sigma^2] from the expected squares of its Gaussian terms. */
static inline double variance_optimum(const learnt_variance *v, size_t n_terms, double squares,
                                      double temperature) {
  return variance_shape(n_terms, temperature) * temperature / (v->auxiliary + squares / 2);
}

/* Over no terms, the variance is not in the model. */
static inline void variance_update(learnt_variance *v, size_t n_terms, double squares,
                                   double temperature) {
  if (n_terms > 0) {
    variance_set(v, variance_optimum(v, n_terms, squares, temperature), temperature);
  }
}

/* MacKay's step towards the same fixed point, from the squares of the terms' means and the sum
 * of their variances. It is much the faster, but may lower the ELBO. */
static inline void variance_leap(learnt_variance *v, size_t n_terms, double mean_squares,
                                 double variances) {
  const double determined = fmax((double)n_terms - v->precision * variances, 0);
  variance_set(v, (determined + 1) / (2 * v->auxiliary + mean_squares), 1);
}

/* Multiplies sigma^2 by x and divides a by it, which leaves p(sigma^2 | a) as it is. */
static inline void variance_scale(learnt_variance *v, double x) {
  v->precision /= x;
  v->auxiliary *= x;
}

/* The ELBO's terms for sigma^2, for a, and for the Gaussian terms less their
 * log(2 pi). E[log sigma^2] and E[log a] cancel between them. */
static inline double variance_elbo(const learnt_variance *v, size_t n_terms, double squares) {
  if (n_terms == 0) {
    return 0;
  }
  const double shape = variance_shape(n_terms, 1);
  return bsync_log_gamma(shape) + shape * (1 + log(v->precision / shape)) + 1 - LOG_PI +
         log(v->auxiliary * sqrt(v->prior_precision)) -
         v->precision * (squares / 2 + v->auxiliary) - v->auxiliary * v->prior_precision;
}

#endif
