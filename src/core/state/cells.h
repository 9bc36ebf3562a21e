/* A variable's cells along the chains: which have latent values, and what was observed there. */
#ifndef BSYNC_STATE_CELLS_H
#define BSYNC_STATE_CELLS_H

#include "state/model.h"

/* The probability that a cell of a variable with latent values is an outlier. */
static inline double outlier_probability(const bsync_model *model, const variable *v, size_t slot) {
  const float hint = holds_counts(model, v) ? -v->latent.hints[slot] : v->latent.hints[slot];
  return hint > 0 ? hint : 0;
}

/* Whether a cell is missing, but has a latent value. */
static inline bool is_unseen(const bsync_model *model, const variable *v, size_t slot) {
  return v->latent.n_unseen > 0 &&
         (holds_counts(model, v) ? v->latent.observed[slot] : v->latent.hints[slot]) < 0;
}

static inline bool is_censored(const variable *v, size_t slot) {
  return v->latent.censoring != NULL && v->latent.censoring[slot] != BSYNC_EXACT;
}

/* The rest are for Gaussian variables. */

/* Whether E[z] stands in the place of something observed. */
static inline bool is_displaced(const variable *v, size_t slot) {
  return v->latent.active && (v->latent.hints[slot] > 0 || is_censored(v, slot));
}

static inline double *displaced_cell(const bsync_model *model, const variable *v, size_t slot) {
  return v->latent.observed + slot * model->observed_stride;
}

static inline double observed_at(const bsync_model *model, const variable *v, size_t slot) {
  return is_displaced(v, slot) ? *displaced_cell(model, v, slot) : v->values[slot];
}

/* Keeps what was observed in a cell, which is about to be marked as censored or as an outlier. */
static inline void displace(const bsync_model *model, variable *v, size_t slot) {
  if (!is_displaced(v, slot)) {
    *displaced_cell(model, v, slot) = v->values[slot];
  }
  v->latent.active = true;
}

#endif
