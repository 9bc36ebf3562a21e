/* What sweeps cannot do: drop a factor, which also merges it into a twin, or bring
 * in a new one. This chooses the moves, and accept.h judges each. */
#ifndef BSYNC_MOVES_H
#define BSYNC_MOVES_H

#include "fit/climb.h"

/* Rounds of moves, each from a settled state, until one changes nothing. */
bsync_status bsync_search_factors(bsync_model *model, climb *c);

/* bsync_climb(), after which factors with fewer variables than the model allows are dropped,
 * whatever the ELBO does. If any is, it climbs again. */
bsync_status bsync_climb_and_prune(bsync_model *model, climb *c, climb_goal goal, size_t most);

#endif
