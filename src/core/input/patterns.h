/* Groups the variables by the visits that they miss. */
#ifndef BSYNC_PATTERNS_H
#define BSYNC_PATTERNS_H

#include "state/model.h"

bsync_status bsync_find_patterns(bsync_model *model, const bsync_data *data);

#endif
