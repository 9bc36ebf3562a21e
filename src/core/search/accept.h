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

/* The moves that are tried from one state share its control. Start it as zeros. */
typedef struct {
  size_t n_kept;
  bool has_control;
  double control; /* where the unchanged model ends */
} search;

/* Unless the move is kept, the model is left as it was. */
bsync_status bsync_propose(bsync_model *model, search *s, const proposal *move, bool *kept);

#endif
