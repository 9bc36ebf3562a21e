/* Spreads a list of variables over the threads. Its chunks depend on its length alone
 * and are summed in order, so the result does not depend on the threads. */
#ifndef BSYNC_CHUNKS_H
#define BSYNC_CHUNKS_H

#include "variables/pass_state.h"

/* Runs the kernel over a list, and the errand beside it. Unless NULL, `sums` gets the
 * list's tally once both are done. */
void bsync_run_list(const bsync_model *model, const size_t *list, size_t count, double *sums,
                    const errand *beside);

/* to = the sum of `count` adjacent tallies. */
void bsync_add_tallies(const bsync_model *model, const double *tallies, size_t count, double *to);

#endif
