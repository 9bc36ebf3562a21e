/* Effects e_i ~ N(0, v) with a learnt v: a factor's visit noise.
 * The data enter the ELBO as sum_i (pull_i e_i - weight_i e_i^2 / 2),
 * so q(e_i) has variance v / (1 + weight_i v), and mean pull_i times that. */
#ifndef BSYNC_RANDOM_EFFECT_H
#define BSYNC_RANDOM_EFFECT_H

#include <math.h>

/* A step in v that cannot lower the ELBO when q(e) follows it. It is the
 * minorise-maximise step for a variance component, taken on v + 1 / max(weight)
 * so that v can both reach zero and leave it. The ELBO's slope in v is
 * (observed - expected) / 2. */
static inline double stepped_variance(double v, double observed, double expected,
                                      double max_weight) {
  if (!(expected > 0)) {
    return 0;
  }
  const double growth = sqrt(fmax(observed, 0) / expected);
  return fmax(v * growth + (growth - 1) / max_weight, 0);
}

#endif
