/* New subjects, with the population fixed. A sweep solves each for its factors' values, given its
 * latent cells' sites, and then a pass updates those cells. Together that is Newton's method. */
#ifndef BSYNC_PROJECTION_H
#define BSYNC_PROJECTION_H

#include "state/model.h"

bsync_status bsync_load_population(bsync_model *model, const bsync_population *population);
bsync_status bsync_fit_projection(bsync_model *model, bsync_outcome *outcome);

#endif
