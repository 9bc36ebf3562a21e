/* A copy of the state, for steps that may have to be taken back. */
#ifndef BSYNC_SNAPSHOT_H
#define BSYNC_SNAPSHOT_H

#include "state/model.h"

/* Latent values need saving only if the steps to come change them. */
bsync_status bsync_save(bsync_model *model, bool with_latent);

/* Loadings and log rates come back to six digits, and all else exactly. */
void bsync_restore(bsync_model *model);

void bsync_discard_saved(bsync_model *model);

#endif
