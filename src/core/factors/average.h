/* A factor's mean curve m: the response that all subjects share along it. It is a spline with
 * a smoothness of its own, and a flat prior on its line. */
#ifndef BSYNC_AVERAGE_H
#define BSYNC_AVERAGE_H

#include "state/model.h"

/* Sets m to these coordinates in the design, with a smoothing variance that allows any shape.
 * NULL sets it to zero. */
void bsync_start_average(const bsync_model *model, factor *f, const double *coordinates);

/* Updates m together with the scores' means, which must be up to date. */
bsync_status bsync_update_average(const bsync_model *model, factor *f);

double bsync_average_elbo(const bsync_model *model, const factor *f);

#endif
