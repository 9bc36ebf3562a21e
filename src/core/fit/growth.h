/* Finding the number of factors: new ones join in batches, from where the fit stands, until a
 * batch leaves slots empty. */
#ifndef BSYNC_GROWTH_H
#define BSYNC_GROWTH_H

#include "fit/climb.h"

/* Leaves a few empty slots, if the limit allows, for the moves to fill. */
bsync_status bsync_grow(bsync_model *model, climb *c);

/* Gives the empty slots back, and says why the factors are no more. */
bsync_status bsync_end_growth(bsync_model *model, bsync_outcome *outcome);

#endif
