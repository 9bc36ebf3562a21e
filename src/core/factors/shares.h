/* How a factor's curves divide among their principal components. */
#ifndef BSYNC_SHARES_H
#define BSYNC_SHARES_H

#include "state/model.h"

/* Writes the L shares of the variance between subjects, smallest first. */
bsync_status bsync_component_shares(const bsync_model *model, const factor *f, double *shares);

#endif
