/* Many updates of the factors between two passes. The ELBO is nearly flat along the shares of a
 * factor's components, but their updates need no pass. */
#ifndef BSYNC_SETTLE_H
#define BSYNC_SETTLE_H

#include "state/model.h"

/* Updates the live ones among `count` factors until their shares are steady, or about `most_steps`
 * times, each as if the others stood still. One ordinary update follows, and only that changes
 * their values. */
bsync_status bsync_settle_curves(bsync_model *model, size_t first, size_t count, size_t most_steps);

#endif
