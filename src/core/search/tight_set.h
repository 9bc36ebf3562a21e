/* A few variables whose subjects' levels agree closely, as those of the Y chromosome do.
 *
 * Once their own levels have taken that pattern, power iteration cannot tell it from the noise of
 * thousands of others. Correlations between pairs still can. */
#ifndef BSYNC_TIGHT_SET_H
#define BSYNC_TIGHT_SET_H

#include "state/model.h"

/* Writes a first loading for each variable, which is 0 outside the best such set. */
bsync_status bsync_find_tight_set(const bsync_model *model, double *loadings, bool *found);

#endif
