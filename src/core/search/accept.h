/* One move, tried on a saved state and kept if it raises the ELBO more than sweeps alone would. */
#ifndef BSYNC_TRIAL_H
#define BSYNC_TRIAL_H

#include "search/refill.h"

/* What the trials of a round share. */
typedef struct {
  size_t n_kept;
  double deadline; /* in the model's passes */
  /* What sweeps would still gain without a move: a light one, and a review once that is
   * `measured`. */
  double light, review;
  bool measured;
} search;

/* Whether factor q lives on fewer variables than the model allows. */
bool bsync_is_too_small(const bsync_model *model, size_t q);

/* Empties its slot. A pass must follow. */
bsync_status bsync_clear_factor(bsync_model *model, size_t q);

bsync_status bsync_try_dropping(bsync_model *model, search *s, size_t q, bool *kept);

/* A live factor in the slot makes way, and is not found again. */
bsync_status bsync_try_filling(bsync_model *model, search *s, refill_request request, bool *kept);

#endif
