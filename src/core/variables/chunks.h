/* Spreads a list of variables over the threads. */
#ifndef BSYNC_CHUNKS_H
#define BSYNC_CHUNKS_H

#include "variables/pass_state.h"

void bsync_run_list(const bsync_model *model, const size_t *list, size_t count, bool with_sums);

#endif
