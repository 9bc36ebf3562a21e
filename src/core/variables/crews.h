/* Which variables a pass without drift updates. */
#ifndef BSYNC_CREWS_H
#define BSYNC_CREWS_H

#include "variables/pass_state.h"

void bsync_run_plain(const bsync_model *model, bool spared_before);

#endif
