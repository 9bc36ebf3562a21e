/* Runs a pass over the data. */
#ifndef BSYNC_PASS_H
#define BSYNC_PASS_H

#include "variables/pass_state.h"

/* `steps` is a set of pass_step. With none, it only refreshes the sums. */
void bsync_run_pass(bsync_model *model, unsigned steps, double temperature);

/* An annealing pass with an errand beside it, for when the crews take turns. If a factor
 * dies meanwhile, all the variables are updated once more. */
void bsync_run_turn(bsync_model *model, double temperature, errand beside);

/* Writes each variable's band of its mean curve. The state stays as it is. */
void bsync_write_mean_bands(const bsync_model *model, double *bands);

#endif
