/* The coordinates in which each pattern's mean is fitted. */
#ifndef BSYNC_MEAN_BASIS_H
#define BSYNC_MEAN_BASIS_H

#include "state/model.h"

bsync_status bsync_build_bases(bsync_model *model);

#endif
