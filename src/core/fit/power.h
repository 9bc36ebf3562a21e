/* What the searches for factors by power iteration share. */
#ifndef BSYNC_POWER_H
#define BSYNC_POWER_H

#include "state/model.h"

/* Sets factor q's first loadings in one view or, if `view` is n_views, in all. */
void bsync_scramble_loadings(const bsync_model *model, size_t q, size_t view);

/* Its weighted sum of squared loadings in the last pass. */
double bsync_captured_by(const bsync_model *model, size_t q);

/* Turns the loadings of `count` factors towards sparse ones. Their values must be found again. */
bsync_status bsync_rotate_loadings(const bsync_model *model, size_t first, size_t count);

/* Gives factor q's large loadings the size of the slab's, and returns the gain. */
double bsync_size_loadings(const bsync_model *model, size_t q);

#endif
