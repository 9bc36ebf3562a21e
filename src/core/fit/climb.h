/* Sweeps at temperature 1, with their momentum, reviews and rules for stopping. */
#ifndef BSYNC_CLIMB_H
#define BSYNC_CLIMB_H

#include "fit/watch.h"

typedef enum {
  UNTIL_SETTLED,  /* enough to judge a move by */
  UNTIL_CONVERGED /* as the tolerances ask */
} climb_goal;

/* What the sweeps remember since the factors last changed. */
typedef struct {
  size_t n_sweeps;
  size_t run; /* of those, since momentum last failed */
  size_t next_review, next_look;
  double gain; /* of the ELBO, in the last sweep */
  double turn; /* of the loadings, at the last look */
  loading_watch watch;
} climb;

/* Call it before the first sweep, and whenever the factors have changed. */
void bsync_begin_climb(climb *c);

/* Call it instead after a change too small to move the loadings. */
void bsync_resume_climb(climb *c);

bool bsync_has_reached(const bsync_model *model, const climb *c, climb_goal goal);

/* The rule of convergence that holds now, or else BSYNC_ENDING_SWEEPS. */
bsync_ending bsync_ending_at(const bsync_model *model, const climb *c);

/* Sweeps until the goal is reached, or for `most` sweeps, or until none is left. */
bsync_status bsync_climb(bsync_model *model, climb *c, climb_goal goal, size_t most);

/* Whether a sweep that gains this much has come near the top. */
static inline bool has_settled(const bsync_model *model, double gain) {
  const stop_schedule *plan = &model->schedule.stop;
  return fabs(gain) < plan->settled + plan->settled_per_cell * cell_count(model);
}

#endif
