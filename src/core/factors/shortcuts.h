/* Steps that take the sweeps straight to where they would creep. */
#ifndef BSYNC_SHORTCUTS_H
#define BSYNC_SHORTCUTS_H

#include "state/model.h"

bsync_status bsync_retire_vanished(bsync_model *model, factor *f, double temperature);
/* Leaves a factor dead, at its prior. */
bsync_status bsync_rest_factor(bsync_model *model, factor *f);
bool bsync_needs_update(const bsync_model *model, factor *f, double temperature);
void bsync_rescale(bsync_model *model);

#endif
