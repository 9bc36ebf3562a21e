/* A few variables whose residuals agree closely, as those of the Y chromosome or of a small module
 * do. Power iteration cannot tell their pattern from the noise of thousands of others. Correlations
 * between pairs still can. */
#ifndef BSYNC_TIGHT_SET_H
#define BSYNC_TIGHT_SET_H

#include "state/model.h"

enum { MOST_SETS = 16 };

/* Finds at most *count sets with no member in common, and writes their number. Each has a first
 * loading for every variable, which is 0 outside it. Those are taken from the `memory`. */
bsync_status bsync_find_tight_sets(const bsync_model *model, arena *memory, const double **loadings,
                                   size_t *count);

#endif
