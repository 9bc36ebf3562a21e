/* The update of a variable's spike-and-slab pairs (b, gamma). */
#ifndef BSYNC_KERNEL_LOADINGS_H
#define BSYNC_KERNEL_LOADINGS_H

#include "state/inclusion.h"
#include "variables/pass_state.h"

/* Log odds are kept within this, where exp() neither overflows nor underflows. */
static const double CERTAIN = 600;

/* H_a'(y - mu - a - the other factors' shares) */
KERNEL double partial_response(const pass *p, const variable_work *x, size_t slot) {
  if (slot >= p->n_live) {
    return 0;
  }
  double response = x->response[slot];
  for (size_t other = 0; other < p->n_live; other++) {
    response -= other == slot ? 0 : x->moments[moment_index(p, slot, other)] * x->loading[other];
  }
  return response;
}

KERNEL void update_loading(const bsync_model *model, variable_work *x, size_t slot) {
  const pass *p = model->pass;
  const double *rate_prior = model->settings.inclusion_shape;
  const bool own_rate = model->settings.omega_per_variable;
  const double precision = x->v->noise.precision;
  loading *b = x->v->loadings + p->factor_in[slot];

  const double spread = 1 / (1 + precision * x->moments[moment_index(p, slot, slot)]);
  const double pull = precision * partial_response(p, x, slot);
  b->slab_mean = spread * pull;
  b->slab_variance = spread * p->temperature;

  /* gamma* has odds slab_sd * exp(evidence). */
  const double prior = own_rate ? inclusion_log_odds(rate_prior, b->inclusion, 1, p->temperature)
                                : p->log_odds[slot];
  const double gain = b->slab_mean * pull * (0.5 / p->temperature);
  const double unbounded = prior + gain;
  const double evidence = unbounded > CERTAIN    ? CERTAIN
                          : unbounded < -CERTAIN ? -CERTAIN
                                                 : unbounded;
  const double against = exp(-evidence);
  const double slab_sd = sqrt(b->slab_variance);
  b->inclusion = slab_sd / (slab_sd + against);
  if (slot < p->n_live) {
    x->loading[slot] = loading_mean(b);
  }
  if (p->steps & STEP_ELBO) {
    /* The entropy of gamma and the slab's log variance share one logarithm. */
    x->elbo += log(slab_sd + against) + evidence * against / (slab_sd + against) +
               (b->inclusion - loading_square(b)) / 2;
    x->elbo += own_rate ? inclusion_elbo(rate_prior, b->inclusion, 1) : 0;
  }
}

/* Packs E[b b'] into the variable's weights, and brings the factors into its
 * residual sum of squares. */
KERNEL void subtract_factors(const bsync_model *model, variable_work *x) {
  const pass *p = model->pass;
  double *moments = x->weights + padded(p->n_live);
  double squares = 0;
  size_t k = 0;
  for (size_t a = 0; a < model->n_factors; a++) {
    if (a < p->n_live) {
      for (size_t b = 0; b < a; b++, k++) {
        moments[k] = x->loading[a] * x->loading[b];
        squares += 2 * moments[k] * x->moments[k];
      }
      squares -= 2 * x->loading[a] * x->response[a];
    }
    moments[k] = loading_square(x->v->loadings + p->factor_in[a]);
    squares += moments[k] * x->moments[k];
    k++;
  }
  x->residual_squares += squares;
}

#endif
