#include "base/special.h"

#include <math.h>

/* From here on, the asymptotic series below are good to about 1e-14. */
static const double SERIES_FROM = 10;

double bsync_digamma(double x) {
  /* The recurrence's sum of 1 / x, kept as one fraction to spare divisions. */
  double numerator = 0;
  double denominator = 1;
  while (x < SERIES_FROM) {
    numerator = numerator * x + denominator;
    denominator *= x;
    x += 1;
  }
  const double r = 1 / (x * x);
  const double tail =
      r * (1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r * (1.0 / 240 - r * (1.0 / 132)))));
  return log(x) - 0.5 / x - tail - numerator / denominator;
}

double bsync_log_gamma(double x) {
  double shifted_by = 1;
  while (x < SERIES_FROM) {
    shifted_by *= x;
    x += 1;
  }
  const double r = 1 / (x * x);
  const double tail =
      1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r * (1.0 / 1188))));
  return (x - 0.5) * log(x) - x + LOG_TWO_PI / 2 + tail / x - log(shifted_by);
}

double bsync_log_beta(double a, double b) {
  return bsync_log_gamma(a) + bsync_log_gamma(b) - bsync_log_gamma(a + b);
}

double bsync_tail_gap(double x) {
  if (x > -8) {
    return x + exp(-(x * x + LOG_TWO_PI) / 2) / (erfc(-x / sqrt(2)) / 2);
  }
  /* Further out that sum cancels, and Laplace's continued fraction converges fast. */
  double fraction = 0;
  for (int k = 24; k > 0; k--) {
    fraction = k / (fraction - x);
  }
  return fraction;
}
