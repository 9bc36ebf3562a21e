/* Finding the number of factors: new ones join in batches, from where the fit stands, until a
 * batch leaves slots empty, or adds next to nothing. Then all are rotated together. */
#ifndef BSYNC_GROWTH_H
#define BSYNC_GROWTH_H

#include "fit/climb.h"

/* Leaves a few empty slots, if the limit allows, for the moves to fill. */
bsync_status bsync_grow(bsync_model *model, climb *c, bsync_growth *reason);

/* Gives the empty slots back, and corrects the reason if the limit has been reached. */
bsync_status bsync_end_growth(bsync_model *model, bsync_growth *reason);

#endif
