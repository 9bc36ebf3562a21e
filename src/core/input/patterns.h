/* Groups the variables by the visits that they miss. */
#ifndef BSYNC_PATTERNS_H
#define BSYNC_PATTERNS_H

#include "state/model.h"

/* Along the chains, a variable with a pattern of its own is a group of its own, at several times
 * the cost. So where many variables miss a few scattered cells, each takes its view's common
 * pattern instead, and its other missing cells get latent values (state/latent.h). */
bsync_status bsync_find_patterns(bsync_model *model, const bsync_data *data);

#endif
