/* Finding the number of factors: new ones join in batches, from where the fit stands, until a
 * batch is mostly surplus or tail (worth.h). Then all are rotated together, and the tail is cut. */
#ifndef BSYNC_GROWTH_H
#define BSYNC_GROWTH_H

#include "fit/climb.h"

enum { FIRST_FACTORS = 6 };

/* Leaves a few empty slots, if the limit allows, for the moves to fill. */
bsync_status bsync_grow(bsync_model *model, climb *c, bsync_growth *reason);

/* Gives the empty slots back, and corrects the reason if the limit has been reached. */
bsync_status bsync_end_growth(bsync_model *model, bsync_growth *reason);

#endif
