/* The memory that has an entry per factor, and changing their number. */
#ifndef BSYNC_SLOTS_H
#define BSYNC_SLOTS_H

#include "state/model.h"

bsync_status bsync_allocate_factors(bsync_model *model);

/* Keeps the live factors, in order, and follows them with resting ones up to n_factors. */
bsync_status bsync_resize(bsync_model *model, size_t n_factors);

/* The same, with `n_new` empty slots after the live ones, as far as the settings allow. */
bsync_status bsync_make_room(bsync_model *model, size_t n_new);

#endif
