/* The update of a tile's spike-and-slab pairs (b, gamma). */
#ifndef BSYNC_KERNEL_LOADINGS_H
#define BSYNC_KERNEL_LOADINGS_H

#include "base/lanes_math.h"
#include "state/inclusion.h"
#include "variables/pass_state.h"

/* Log odds are kept within this, where exp() neither overflows nor underflows. */
static const double CERTAIN = 600;

/* Looking ahead divides by a share; one below this would overshoot. */
static const double LEAST_SHARE = 0.15;

KERNEL lanes moment_lanes(const pass *p, const variable_tile *x, size_t a, size_t b, size_t t) {
  return load(x->moments + moment_index(p, a, b) * TILE + t);
}

/* H_a'(y - all but this factor's share). The slot before comes last, as it has
 * only just been updated. */
KERNEL lanes partial_response(const pass *p, const variable_tile *x, size_t slot, size_t t) {
  if (slot >= p->n_live) {
    return splat(0);
  }
  lanes response = load(x->response + slot * TILE + t);
  for (size_t other = slot + 1; other < p->n_live; other++) {
    response -= moment_lanes(p, x, other, slot, t) * load(x->loading + other * TILE + t);
  }
  for (size_t other = 0; other < slot; other++) {
    response -= moment_lanes(p, x, slot, other, t) * load(x->loading + other * TILE + t);
  }
  return response;
}

KERNEL const double *rate_prior(const bsync_model *model, const variable *v) {
  return model->views[v->view].inclusion_prior;
}

KERNEL lanes prior_log_odds(const bsync_model *model, const variable_tile *x, size_t slot,
                            size_t t) {
  const pass *p = model->pass;
  lanes odds = splat(p->log_odds[slot]);
  for (size_t k = 0; k < LANES && (model->settings.omega_per_variable || model->n_views > 1); k++) {
    const variable *v = x->v[t + k];
    odds[k] = model->settings.omega_per_variable
                  ? inclusion_log_odds(rate_prior(model, v),
                                       v->loadings[p->factor_in[slot]].inclusion, 1, p->temperature)
                  : p->log_odds[v->view * model->n_factors + slot];
  }
  return odds;
}

KERNEL void set_loadings(const pass *p, const variable_tile *x, size_t slot, size_t t,
                         lanes slab_mean, lanes slab_variance, lanes inclusion) {
  store(x->loading + slot * TILE + t, inclusion * slab_mean);
  store(x->loading_square + slot * TILE + t, inclusion * (slab_mean * slab_mean + slab_variance));
  for (size_t k = 0; k < LANES && t + k < x->count; k++) {
    x->v[t + k]->loadings[p->factor_in[slot]] =
        (loading){slab_mean[k], slab_variance[k], inclusion[k]};
  }
}

/* The share of E[z] that comes from a variable's data, and not from its own fit. */
KERNEL lanes observed_share(const bsync_model *model, const variable_tile *x, size_t t) {
  lanes share = splat(1);
  for (size_t k = 0; k < LANES; k++) {
    share[k] -= echoed_share(model, x->v[t + k]);
  }
  return clamp(share, LEAST_SHARE, 1);
}

KERNEL void update_slot(const bsync_model *model, variable_tile *x, size_t slot, size_t t) {
  const pass *p = model->pass;
  const lanes precision = load(x->precision + t);
  lanes information = precision * moment_lanes(p, x, slot, slot, t);
  lanes pull = precision * partial_response(p, x, slot, t);
  if (p->steps & STEP_LOOK_AHEAD) {
    const lanes own_echo = information * (1 - observed_share(model, x, t));
    pull -= own_echo * load(x->loading + slot * TILE + t);
    information -= own_echo;
  }
  const lanes spread = 1 / (1 + information);
  const lanes slab_sd = lanes_sqrt(spread * p->temperature);
  const lanes slab_mean = spread * pull;

  /* gamma* has odds slab_sd * exp(evidence). */
  const lanes gain = slab_mean * pull * (0.5 / p->temperature);
  const lanes evidence = clamp(prior_log_odds(model, x, slot, t) + gain, -CERTAIN, CERTAIN);
  const lanes against = lanes_exp(-evidence);
  const lanes inclusion = slab_sd / (slab_sd + against);
  set_loadings(p, x, slot, t, slab_mean, spread * p->temperature, inclusion);
  if (!(p->steps & STEP_ELBO)) {
    return;
  }
  /* The entropy of gamma and the slab's log variance share one logarithm. */
  lanes elbo = lanes_log(slab_sd + against) + evidence * against / (slab_sd + against) +
               (inclusion - load(x->loading_square + slot * TILE + t)) / 2;
  for (size_t k = 0; k < LANES && model->settings.omega_per_variable; k++) {
    elbo[k] += inclusion_elbo(rate_prior(model, x->v[t + k]), inclusion[k], 1);
  }
  store(x->elbo + t, load(x->elbo + t) + elbo);
}

/* A step of power iteration: least-squares loadings, for each slot given the others,
 * or for all of an orthonormal set. */
KERNEL void take_power_step(const bsync_model *model, const variable_tile *x, size_t slot,
                            size_t t) {
  const pass *p = model->pass;
  lanes response = load(x->response + slot * TILE + t);
  if (p->steps & STEP_POWER_SOME) {
    const lanes squares = moment_lanes(p, x, slot, slot, t);
    response = if_below(splat(1e-12), squares, partial_response(p, x, slot, t) / squares, splat(0));
    for (size_t k = 0; k < LANES && p->power_view < model->n_views; k++) {
      response[k] *= x->v[t + k]->view == p->power_view;
    }
  }
  set_loadings(p, x, slot, t, response, splat(0), splat(1));
}

/* Packs E[b b'], and brings the factors into the residual sum of squares. */
KERNEL void subtract_factors(const bsync_model *model, variable_tile *x, size_t t) {
  const pass *p = model->pass;
  lanes own = splat(0);
  lanes shared = splat(0);
  size_t at = t;
  for (size_t a = 0; a < model->n_factors; a++, at += TILE) {
    if (a < p->n_live) {
      const lanes loading_a = load(x->loading + a * TILE + t);
      lanes row = -loading_a * load(x->response + a * TILE + t);
      for (size_t b = 0; b < a; b++, at += TILE) {
        const lanes product = loading_a * load(x->loading + b * TILE + t);
        store(x->products + at, product);
        row = multiply_add(product, load(x->moments + at), row);
      }
      shared += row;
    }
    const lanes square = load(x->loading_square + a * TILE + t);
    store(x->products + at, square);
    own = multiply_add(square, load(x->moments + at), own);
  }
  store(x->squares + t, load(x->squares + t) + own + 2 * shared);
}

/* Given the tile's responses and moments. */
KERNEL void update_loadings(const bsync_model *model, variable_tile *x) {
  const pass *p = model->pass;
  for (size_t slot = 0; slot < model->n_factors; slot++) {
    const bool power = p->steps & STEP_POWER_SOME ? p->powered[p->factor_in[slot]]
                                                  : p->steps & STEP_POWER && slot < p->n_live;
    for (size_t t = 0; t < x->count; t += LANES) {
      if (power) {
        take_power_step(model, x, slot, t);
      } else if (p->steps & STEP_LOADINGS) {
        update_slot(model, x, slot, t);
      }
    }
  }
  for (size_t t = 0; t < x->count; t += LANES) {
    subtract_factors(model, x, t);
  }
}

#endif
