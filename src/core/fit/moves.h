/* What sweeps cannot do: drop a factor, which also merges it into a twin, or bring
 * in a new one. A move is tried on a saved state and kept if the ELBO rises. */
#ifndef BSYNC_MOVES_H
#define BSYNC_MOVES_H

#include "state/model.h"

typedef struct {
  bool finished;
  size_t n_rounds, n_kept, n_passes;
  double climb; /* what a plain sweep still gains */
} search;

static inline bool has_settled(const bsync_model *model, double gain) {
  const stop_schedule *plan = &model->schedule.stop;
  return fabs(gain) < plan->settled + plan->settled_per_cell * (double)model->n_visits *
                                          (double)model->n_variables;
}

/* One round of moves, from a state whose last sweep gained `climb`. */
bsync_status bsync_try_moves(bsync_model *model, search *s, double climb);

/* Whether factor q is live with fewer variables than the model allows. */
bool bsync_is_lean(const bsync_model *model, size_t q);

/* Drops it whatever the ELBO does. */
bsync_status bsync_drop_factor(bsync_model *model, size_t q);

#endif
