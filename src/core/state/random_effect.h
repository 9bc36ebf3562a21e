/* Effects e_i ~ N(0, v) with a learnt v: the extended model's baselines and
 * visit noise. The data enter the ELBO as sum_i (pull_i e_i - weight_i e_i^2 / 2),
 * so q(e_i) has variance v / (1 + weight_i v), and mean pull_i times that. */
#ifndef BSYNC_RANDOM_EFFECT_H
#define BSYNC_RANDOM_EFFECT_H

#include <math.h>

#include "base/lanes_math.h"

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

/* That step for independent effects. The arrays are padded. */
KERNEL double effect_variance_step(double v, const double *weight, const double *squared_pull,
                                   size_t n, double max_weight) {
  lanes observed = splat(0);
  lanes expected = splat(0);
  for (size_t i = 0; i < n; i += LANES) {
    const lanes damping = 1 / multiply_add(load(weight + i), splat(v), splat(1));
    observed = multiply_add(load(squared_pull + i), damping * damping, observed);
    expected = multiply_add(load(weight + i), damping, expected);
  }
  return stepped_variance(v, total(observed), total(expected), max_weight);
}

/* E[log p(e) - log q(e)], summed over the effects. */
KERNEL double effect_elbo(double v, const double *weight, const double *squared_pull, size_t n) {
  lanes sum = splat(0);
  for (size_t i = 0; i < n; i += LANES) {
    const lanes damping = 1 / (1 + load(weight + i) * v);
    sum += 1 - damping - v * damping * damping * load(squared_pull + i) + lanes_log(damping);
  }
  return total(sum) / 2;
}

#endif
