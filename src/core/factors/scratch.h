/* Room for the update of one factor. */
#ifndef BSYNC_SCRATCH_H
#define BSYNC_SCRATCH_H

#include "state/model.h"

bsync_status bsync_allocate_scratch(const bsync_model *model, arena *memory, factor_work *work);

#endif
