/* Updating the factors on several threads, with the same result on any number.
 *
 * Each factor must answer to the new values of those before it. But where the data pin its values
 * down, they barely depend on its curves and scores, whose updates are most of the work. Such a
 * factor takes only the step of its visit noise in turn, and the rest side by side with the others.
 * The ELBO stays exact, though it could then fall. */
#ifndef BSYNC_TEAM_H
#define BSYNC_TEAM_H

#include "state/model.h"

/* Factors whose work is put off. The pass keeps their responses. */
typedef struct {
  size_t count;
  size_t factor[BSYNC_MAX_FACTORS];
} waiting_list;

/* Call it once the pass has settled the number of threads. */
bsync_status bsync_create_team(bsync_model *model);

/* Lists factor q, with the response that is in the scratch. */
void bsync_put_off(const bsync_model *model, size_t q, waiting_list *list);

/* Runs `work` for each listed factor, on a copy of the model whose scratch holds its evidence. */
typedef bsync_status factor_task(bsync_model *own, size_t q, size_t n_steps);
bsync_status bsync_side_by_side(const bsync_model *model, const waiting_list *list,
                                factor_task *work, size_t n_steps);

/* An update at temperature 1, which bsync_finish_updates() may have to complete. */
bsync_status bsync_begin_update(bsync_model *model, size_t q, waiting_list *list);
bsync_status bsync_finish_updates(const bsync_model *model, const waiting_list *list);

/* Both, for the live ones among `count` factors. */
bsync_status bsync_update_live_factors(bsync_model *model, size_t first, size_t count);

#endif
