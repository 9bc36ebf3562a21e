#include "search/worth.h"

#include "base/threads.h"
#include "factors/shortcuts.h"
#include "fit/sweep.h"

/* A factor is in the tail if it is not among the LARGEST, has under this SHARE of all the factors'
 * gain, and gains under CLEAR nats a member, as one does at seven standard errors. */
static const size_t LARGEST = 30;
static const double SHARE = 0.003;
static const double CLEAR = 25;

/* Unlikely loadings are many, and their gains cancel against their entropy. */
static double loadings_gain(const bsync_model *model, size_t q) {
  const double n = (double)model->n_visits;
  double gain = 0;
  for (size_t j = 0; j < model->n_variables; j++) {
    const loading *b = model->variables[j].loadings + q;
    if (b->inclusion > 0.1) {
      const double over_noise = b->slab_mean * b->slab_mean / (b->slab_variance * n);
      gain += b->inclusion * (n * log1p(over_noise) + log(b->slab_variance)) / 2;
    }
  }
  return gain;
}

void bsync_weigh_factors(const bsync_model *model, factor_worth *worth) {
  const size_t n = model->n_factors;
  double total = 0;
  PARALLEL_FOR(model->n_threads, 1)
  for (size_t q = 0; q < n; q++) {
    worth[q].gain = model->factors[q].dead ? 0 : loadings_gain(model, q);
    worth[q].cost = -bsync_factor_elbo(model, q);
  }
  for (size_t q = 0; q < n; q++) {
    total += worth[q].gain;
  }
  for (size_t q = 0; q < n; q++) {
    size_t n_larger = 0;
    for (size_t other = 0; other < n; other++) {
      n_larger += worth[other].gain > worth[q].gain;
    }
    worth[q].in_tail = !model->factors[q].dead && n_larger >= LARGEST &&
                       worth[q].gain < fmin(SHARE * total, CLEAR * model->factors[q].included);
  }
}

bool bsync_is_too_small(const bsync_model *model, size_t q) {
  const size_t least = model->terms.least_variables;
  size_t n_selected = 0;
  for (size_t j = 0; j < model->n_variables && n_selected < least; j++) {
    n_selected += model->variables[j].loadings[q].inclusion >= 0.5;
  }
  return !model->factors[q].dead && n_selected < least && n_selected < model->n_variables;
}

bsync_status bsync_clear_factor(bsync_model *model, size_t q) {
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].loadings[q] = (loading){0};
  }
  for (size_t k = 0; k < model->n_views; k++) {
    model->views[k].included[q] = 0;
  }
  return bsync_rest_factor(model, model->factors + q);
}
