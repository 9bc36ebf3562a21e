/* The one rule by which a move is kept. From one saved state, the move and the unchanged model get
 * the same few sweeps, and the higher ELBO wins. */
#ifndef BSYNC_ACCEPT_H
#define BSYNC_ACCEPT_H

#include "search/refill.h"

/* A move drops the factors listed, or if there is none, adds one. */
typedef struct {
  const size_t *dropped;
  size_t n_dropped;
  refill_request added;
} proposal;

/* Leaves the model at the better of the two ends. */
bsync_status bsync_propose(bsync_model *model, const proposal *move, bool *kept);

#endif
