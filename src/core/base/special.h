/* Special functions of a positive argument. C has no digamma, and its lgamma
 * writes to a global. */
#ifndef BSYNC_SPECIAL_H
#define BSYNC_SPECIAL_H

#include <math.h>

#define PI 3.14159265358979323846
#define LOG_PI 1.14472988584940017414
#define LOG_TWO_PI 1.83787706640934548356

double bsync_digamma(double x);
double bsync_log_gamma(double x);
double bsync_log_beta(double a, double b);

/* x - E[z | z < x] for a standard normal z, at any x. */
double bsync_tail_gap(double x);

/* The log of a product of many positive numbers, at the cost of few logs. */
typedef struct {
  double log, pending;
} log_product;

static inline void multiply_by(log_product *product, double x) {
  product->pending *= x;
  if (product->pending > 1e100 || product->pending < 1e-100) {
    *product = (log_product){product->log + log(product->pending), 1};
  }
}

static inline double log_of(log_product product) { return product.log + log(product.pending); }

#endif
