/* What a model is: a set of terms. Its name is resolved here, and in schedule.c, which says
 * how it is fitted. */
#ifndef BSYNC_TERMS_H
#define BSYNC_TERMS_H

#include <stdbool.h>

#include "bayessync.h"

typedef struct {
  bool visit_noise;   /* each factor departs from its curve at each visit */
  bool scaled_priors; /* priors follow the data's scale, and learn a curve's linear variance */
  bool drift;         /* each variable wanders within a subject */
  bool latent_cells;  /* a cell may be an outlier, a count or beyond a limit */
  bool assays;        /* views, and the effects of covariates */
  bool responses;     /* factors have mean curves */
  bool drift_follows_factors; /* under q, drifts follow the factors' levels (factors/damping.h) */
  bool bursts;                /* values that neighbouring visits confirm are no outliers */
  bool anchored_means; /* the means' priors are fixed while the loadings move (fit/means.h) */
  bool shared_shapes;  /* those priors learn the shapes that variables share (fit/shapes.h) */
  bool stable_factors; /* a factor that is constant in time has its own prior (search/stable.h) */
  bool factor_drift;   /* predictions also describe each factor as a drift */
  /* With scaled priors: that of a mean's roughness, in standard deviations of the data. About
   * 30 is one full wave of unit size over the time domain. */
  double mean_roughness;
  size_t least_variables; /* in a factor */
} model_terms;

static inline bool uses(const bsync_settings *s, bsync_heuristic heuristic) {
  return (s->skipped_heuristics & 1U << (unsigned)heuristic) == 0;
}

static inline model_terms terms_of(const bsync_settings *s) {
  if (s->model == BSYNC_MODEL_ROBUST) {
    /* With drift, a mean rests on fewer independent values, and bends less readily. */
    return (model_terms){.visit_noise = true,
                         .scaled_priors = true,
                         .drift = true,
                         .latent_cells = true,
                         .assays = true,
                         .responses = true,
                         .drift_follows_factors = uses(s, BSYNC_HEURISTIC_LEVELS),
                         .bursts = uses(s, BSYNC_HEURISTIC_BURSTS),
                         .anchored_means = uses(s, BSYNC_HEURISTIC_ANCHOR),
                         .shared_shapes = uses(s, BSYNC_HEURISTIC_SHAPES),
                         .stable_factors = uses(s, BSYNC_HEURISTIC_STABLE),
                         .factor_drift = uses(s, BSYNC_HEURISTIC_FACTOR_DRIFT),
                         .mean_roughness = 3,
                         .least_variables = 3};
  }
  return (model_terms){0};
}

/* Only the pass that runs along the chains (design/chains.h) fits these terms. */
static inline bool needs_chains(model_terms terms) {
  return terms.drift || terms.latent_cells || terms.assays || terms.responses;
}

#endif
