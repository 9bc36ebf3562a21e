/* The likelihoods. A cell that is no exact value is stood in for by a Gaussian `site`, which gives
 * its latent value the same posterior mean and variance (expectation propagation; Minka 2001).
 * A new kind of cell needs only its slope and curvature, in sites.c. */
#ifndef BSYNC_SITES_H
#define BSYNC_SITES_H

#include <stdbool.h>

#include "bayessync.h"

typedef enum { CELL_EXACT, CELL_BELOW, CELL_ABOVE, CELL_COUNT } cell_kind;

typedef struct {
  cell_kind kind;
  double value, depth, log_depth;
  double limit_variance; /* of a soft limit's error */
} observation;

typedef struct {
  double value, variance;
} site;

observation bsync_observe(const bsync_data *data, size_t row, size_t variable);

bool bsync_has_sites(const bsync_data *data, size_t variable);

/* From the observation alone. */
site bsync_first_site(observation seen);

/* Given the `mean` and `variance` that the other cells give its latent value. A count gains
 * `more` reads per unit of depth, and a censored cell that share of a value at its limit. */
site bsync_matched_site(observation seen, double mean, double variance, double more);

#endif
