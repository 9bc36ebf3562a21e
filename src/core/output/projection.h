/* New subjects: the same sweep, with only the subjects' own parameters free. */
#ifndef BSYNC_PROJECTION_H
#define BSYNC_PROJECTION_H

#include "state/model.h"

bsync_status bsync_load_population(bsync_model *model, const bsync_population *population);
bsync_status bsync_fit_projection(bsync_model *model, bsync_outcome *outcome);

#endif
