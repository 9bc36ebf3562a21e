/* The update of one factor. */
#ifndef BSYNC_FACTOR_H
#define BSYNC_FACTOR_H

#include "state/model.h"

bsync_status bsync_update_factor(bsync_model *model, size_t q, double temperature);

/* One more such update, from the evidence that is in the scratch. */
bsync_status bsync_refine_factor(bsync_model *model, size_t q, double temperature);

/* The first half of an update: the evidence, with momentum. */
void bsync_read_evidence(bsync_model *model, size_t q);

#endif
