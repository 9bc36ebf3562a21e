/* The shapes that the variables' mean curves share.
 *
 * Under a roughness penalty of its own, a sharp response is charged once for each variable
 * that shows it, and is smoothed away. So each direction in which the means together bend more
 * than noise would becomes a column of their design, with a learnt variance per variable.
 * The slope gets one too. */
#ifndef BSYNC_SHAPES_H
#define BSYNC_SHAPES_H

#include "state/model.h"

/* Finds the shapes in what the factors leave, and fits the means anew with them. */
bsync_status bsync_learn_shapes(bsync_model *model);

#endif
