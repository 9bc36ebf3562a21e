/* The inclusion rate omega ~ Beta(c_0, d_0), shared by `trials` loadings of
 * which `included` are expected to be nonzero. */
#ifndef BSYNC_INCLUSION_H
#define BSYNC_INCLUSION_H

#include <math.h>

#include "base/special.h"

typedef struct {
  double in, out; /* the shapes of q(omega) */
} inclusion_rate;

static inline inclusion_rate inclusion_update(const double prior[2], double included, double trials,
                                              double temperature) {
  const double heat = temperature - 1;
  return (inclusion_rate){(prior[0] + included + heat) / temperature,
                          (prior[1] + fmax(trials - included, 0) + heat) / temperature};
}

/* c E[log omega - log(1 - omega)] */
static inline double inclusion_log_odds(const double prior[2], double included, double trials,
                                        double temperature) {
  const inclusion_rate rate = inclusion_update(prior, included, trials, temperature);
  return (bsync_digamma(rate.in) - bsync_digamma(rate.out)) / temperature;
}

/* The ELBO's terms for omega and for p(gamma | omega), with q(omega) updated. */
static inline double inclusion_elbo(const double prior[2], double included, double trials) {
  const inclusion_rate rate = inclusion_update(prior, included, trials, 1);
  return bsync_log_beta(rate.in, rate.out) - bsync_log_beta(prior[0], prior[1]);
}

#endif
