/* The update of one factor. */
#ifndef BSYNC_FACTOR_H
#define BSYNC_FACTOR_H

#include "state/model.h"

void bsync_damp_evidence(bsync_model *model, const factor *f);
void bsync_smooth_values(const bsync_model *model, factor *f);
bsync_status bsync_update_factor(bsync_model *model, size_t q, double temperature);

#endif
