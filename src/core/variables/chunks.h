/* Spreads a list of variables over the threads. Its chunks depend on its length alone
 * and are summed in order, so the result does not depend on the threads. */
#ifndef BSYNC_CHUNKS_H
#define BSYNC_CHUNKS_H

#include "variables/pass_state.h"

/* Runs the kernel over the pass's `order`. Unless NULL, `sums` gets its tally. */
void bsync_run_list(const bsync_model *model, double *sums);

#endif
