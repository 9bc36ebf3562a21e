/* Runs a pass over the data. */
#ifndef BSYNC_PASS_H
#define BSYNC_PASS_H

#include "variables/pass_state.h"

/* `steps` is a set of pass_step. With none, it only refreshes the sums. */
void bsync_run_pass(bsync_model *model, unsigned steps, double temperature);

/* Writes each variable's band of its mean curve. The state stays as it is. */
void bsync_write_mean_bands(const bsync_model *model, double *bands);

#endif
