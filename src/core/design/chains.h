/* The visits laid out for filtering. Subjects are dealt to CHAINS chains of nearly
 * equal length, one after another and each in time order. Step k of chain c is slot
 * k * CHAINS + c, so the chains advance side by side in the vector lanes. */
#ifndef BSYNC_CHAINS_H
#define BSYNC_CHAINS_H

#include "base/arena.h"
#include "base/lanes.h"
#include "design/drift_grid.h"
#include "design/visits.h"

#define CHAINS ((size_t)PADDING)

typedef struct {
  size_t n_slots;
  size_t *slot_of; /* per visit */
  /* Per slot, and 0 in the empty ones. */
  double *filled;
  double *carry; /* 1 if the step before is the same subject's */
  double *time;
  double *decay[N_SHAPES];   /* what a wander keeps of its last value */
  double *renewal[N_SHAPES]; /* the variance that it gains, per unit of its size */
} chain_layout;

/* `visits` are in time order. Check the arena for failure. */
chain_layout bsync_lay_chains(arena *memory, const visit *visits, size_t n_visits,
                              size_t n_subjects);

#endif
