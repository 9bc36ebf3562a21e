/* Updating the factors on several threads, with the same result on any number.
 *
 * Each factor must answer to the new values of those before it. But where the data pin its values
 * down, they barely depend on its curves and scores, whose updates are most of the work. Such a
 * factor takes only the step of its visit noise in turn, and the rest side by side with the others.
 * The ELBO stays exact, though it could then fall. */
#ifndef BSYNC_TEAM_H
#define BSYNC_TEAM_H

#include "state/model.h"

/* Call it once the pass has settled the number of threads. */
bsync_status bsync_create_team(bsync_model *model);

/* A factor's work in two parts. `lead` runs in turn. If it sets *unfinished, `follow` runs on any
 * thread, with the evidence that `lead` left in the scratch. Later leads do not see its work. */
typedef struct {
  bsync_status (*lead)(bsync_model *model, size_t q, bool *unfinished);
  bsync_status (*follow)(bsync_model *own, size_t q, size_t n_steps);
  size_t n_steps;
} factor_job;

bsync_status bsync_side_by_side(bsync_model *model, size_t first, size_t count, factor_job job);

/* The two parts of an update at temperature 1. */
bsync_status bsync_begin_update(bsync_model *model, size_t q, bool *unfinished);
bsync_status bsync_finish_update(bsync_model *own, size_t q, size_t n_steps);

/* Both, for the live ones among `count` factors. */
bsync_status bsync_update_live_factors(bsync_model *model, size_t first, size_t count);

#endif
