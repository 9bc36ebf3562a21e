/* The loadings of the spectral start. */
#ifndef BSYNC_SPECTRAL_H
#define BSYNC_SPECTRAL_H

#include "state/model.h"

bsync_status bsync_spectral_loadings(bsync_model *model);

#endif
