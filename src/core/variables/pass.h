/* Runs a pass over the data. */
#ifndef BSYNC_PASS_H
#define BSYNC_PASS_H

#include "variables/pass_state.h"

/* `steps` is a set of pass_step. With none, it only refreshes the sums. */
void bsync_run_pass(bsync_model *model, unsigned steps, double temperature);

#endif
