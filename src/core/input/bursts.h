/* Telling episodes from errors. A value far from a variable's usual ones is an episode if the
 * subject's next visit confirms it and some other visit is usual. A variable has bursts if more
 * of its far values are confirmed than chance would give. It then has long tails, and no value
 * within their reach is an outlier. */
#ifndef BSYNC_BURSTS_H
#define BSYNC_BURSTS_H

#include "design/chains.h"

/* `row` runs along the chains and holds departures from the median, in spreads; NaN where there
 * is none. Returns the furthest that a burst goes, or 0 if the variable has none. */
double bsync_burst_reach(const chain_layout *chains, const double *row);

#endif
