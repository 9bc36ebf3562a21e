/* The memory of a pass, and its layout for the current live factors. */
#ifndef BSYNC_PASS_SETUP_H
#define BSYNC_PASS_SETUP_H

#include "variables/pass_state.h"

bsync_status bsync_create_pass(bsync_model *model);
size_t bsync_live_count(const bsync_model *model);
void bsync_assign_slots(const bsync_model *model, pass *p);
/* Lays a tally out in `room`, or only measures one if that is NULL. */
tally bsync_tally_in(const bsync_model *model, double *room);

#endif
