/* A model is a set of terms. Its name is resolved here, once, and nothing else
 * asks which model it is fitting. */
#ifndef BSYNC_TERMS_H
#define BSYNC_TERMS_H

#include <stdbool.h>

#include "bayessync.h"

typedef struct {
  bool baselines;     /* a level for each subject and variable */
  bool visit_noise;   /* each factor departs from its curve at each visit */
  bool scaled_priors; /* priors follow the data's scale, and learn a curve's linear variance */
  /* Each variable wanders within a subject, and its cells have latent values. Views,
   * counts, limits and covariates are fitted through this term. */
  bool drift;
  size_t least_variables; /* in a factor */
} model_terms;

static inline model_terms terms_of(bsync_model_kind kind) {
  if (kind == BSYNC_MODEL_EXTENDED) {
    return (model_terms){.baselines = true, .visit_noise = true, .scaled_priors = true};
  }
  if (kind == BSYNC_MODEL_ROBUST) {
    return (model_terms){
        .visit_noise = true, .scaled_priors = true, .drift = true, .least_variables = 3};
  }
  return (model_terms){0};
}

#endif
