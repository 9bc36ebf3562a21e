/* What a pass without drift needs of the factors. */
#ifndef BSYNC_FACTOR_SUMMARY_H
#define BSYNC_FACTOR_SUMMARY_H

#include "variables/pass_state.h"

/* From the pass's `values`, and the factors' variances. */
void bsync_summarise_factors(const bsync_model *model);

#endif
