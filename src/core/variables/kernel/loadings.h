/* The update of a tile's spike-and-slab pairs (b, gamma). */
#ifndef BSYNC_KERNEL_LOADINGS_H
#define BSYNC_KERNEL_LOADINGS_H

#include "base/lanes_math.h"
#include "state/inclusion.h"
#include "variables/kernel/tile.h"

/* Log odds are kept within this, where exp() neither overflows nor underflows. */
static const double CERTAIN = 600;

/* Looking ahead divides by a share; one below this would overshoot. */
static const double LEAST_SHARE = 0.15;

KERNEL lanes own_moment(const pass *p, const variable_tile *x, size_t slot, size_t t) {
  return lanes_at(x->moments, moment_index(p, slot, slot), t);
}

KERNEL_TEMPLATE void add_share(lane_array moments, size_t at, const double *loadings,
                               lanes sums[TILE / LANES]) {
#pragma GCC unroll 4
  for (size_t t = 0; t < TILE; t += LANES) {
    sums[t / LANES] = multiply_add(lanes_at(moments, at, t), load(loadings + t), sums[t / LANES]);
  }
}

/* Every other slot goes to a second sum, which halves the chain of dependent steps. The moments of
 * earlier slots are a row of the triangle, and those of later ones a column. */
KERNEL_TEMPLATE void sum_shares(lane_array moments, const double *loadings, size_t slot,
                                size_t first, size_t end, double out[TILE]) {
  lanes even[TILE / LANES] = {{0}};
  lanes odd[TILE / LANES] = {{0}};
  size_t at = triangle_index(slot, first);
  size_t other = first;
  for (; other + 1 < end; other += 2) {
    add_share(moments, at, loadings + other * TILE, even);
    at += first > slot ? other + 1 : 1;
    add_share(moments, at, loadings + (other + 1) * TILE, odd);
    at += first > slot ? other + 2 : 1;
  }
  if (other < end) {
    add_share(moments, at, loadings + other * TILE, even);
  }
#pragma GCC unroll 4
  for (size_t t = 0; t < TILE; t += LANES) {
    store(out + t, even[t / LANES] + odd[t / LANES]);
  }
}

/* H_a'H_b E[b], summed over live slots b that all lie on one side of this one. */
KERNEL_TEMPLATE void share_of_others(const variable_tile *x, size_t slot, size_t first, size_t end,
                                     double out[TILE]) {
  if (x->moments.shared) { /* decided outside the loop */
    sum_shares((lane_array){x->moments.entries, true}, x->loading, slot, first, end, out);
  } else {
    sum_shares((lane_array){x->moments.entries, false}, x->loading, slot, first, end, out);
  }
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

KERNEL_TEMPLATE void set_loadings(const pass *p, const variable_tile *x, size_t slot, size_t t,
                                  lanes slab_mean, lanes slab_variance, lanes inclusion) {
  const size_t q = p->factor_in[slot];
  put_loadings(p, x, slot, t, slab_mean, slab_variance, inclusion);
#pragma GCC unroll 8
  for (size_t k = 0; k < LANES; k++) {
    if (t + k < x->count) {
      x->v[t + k]->loadings[q] = (loading){slab_mean[k], slab_variance[k], inclusion[k]};
    }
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

/* `response` is H_a'(y - all but this factor's share). */
KERNEL void update_slot(const bsync_model *model, variable_tile *x, size_t slot, size_t t,
                        lanes response) {
  const pass *p = model->pass;
  const lanes precision = load(x->precision + t);
  lanes information = precision * own_moment(p, x, slot, t);
  lanes pull = precision * response;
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
KERNEL void take_power_step(const bsync_model *model, const variable_tile *x, size_t slot, size_t t,
                            lanes response) {
  const pass *p = model->pass;
  if (p->steps & STEP_POWER_SOME) {
    const lanes squares = own_moment(p, x, slot, t);
    response = if_below(splat(1e-12), squares, response / squares, splat(0));
    for (size_t k = 0; k < LANES && p->power_view < model->n_views; k++) {
      response[k] *= x->v[t + k]->view == p->power_view;
    }
  }
  set_loadings(p, x, slot, t, response, splat(0), splat(1));
}

/* Given the tile's responses and moments. It brings the factors into the residual squares. */
KERNEL void update_loadings(const bsync_model *model, variable_tile *x) {
  const pass *p = model->pass;
  for (size_t slot = 0; slot < model->n_factors; slot++) {
    const bool live = slot < p->n_live;
    const bool coupled = live && !(p->steps & STEP_POWER);
    const bool power =
        p->steps & STEP_POWER_SOME ? p->powered[p->factor_in[slot]] : p->steps & STEP_POWER && live;
    const bool updated = power || p->steps & STEP_LOADINGS;
    double later[TILE];
    double earlier[TILE];
    share_of_others(x, slot, slot + 1, coupled && updated ? p->n_live : 0, later);
    share_of_others(x, slot, 0, coupled ? slot : 0, earlier);
    for (size_t t = 0; t < x->count; t += LANES) {
      const size_t at = slot * TILE + t;
      const lanes left = live ? load(x->response + at) - load(earlier + t) : splat(0);
      if (power) {
        take_power_step(model, x, slot, t, left - load(later + t));
      } else if (updated) {
        update_slot(model, x, slot, t, left - load(later + t));
      }
      store(x->squares + t, load(x->squares + t) - 2 * left * load(x->loading + at) +
                                own_moment(p, x, slot, t) * load(x->loading_square + at));
    }
  }
}

#endif
