/* Which variables a pass without drift updates. */
#ifndef BSYNC_CREWS_H
#define BSYNC_CREWS_H

#include "variables/pass_state.h"

/* Whether the next pass that spares variables will update one crew only. */
bool bsync_crews_take_turns(const bsync_model *model);

/* Only such a pass can have an errand beside it. */
void bsync_run_plain(const bsync_model *model, const errand *beside);

#endif
