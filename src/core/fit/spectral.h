/* The loadings of the spectral start. */
#ifndef BSYNC_SPECTRAL_H
#define BSYNC_SPECTRAL_H

#include "state/model.h"

bsync_status bsync_spectral_loadings(bsync_model *model);

/* Starts factor q anew on the leading direction of what the others leave, in one view
 * or, if `view` is n_views, in all. It avoids the values that q has now. Adds its
 * passes to *n_passes. */
bsync_status bsync_refill_factor(bsync_model *model, size_t q, size_t view, size_t *n_passes);

#endif
