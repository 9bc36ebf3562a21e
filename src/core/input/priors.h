/* Gives each variable and component its priors. */
#ifndef BSYNC_PRIORS_H
#define BSYNC_PRIORS_H

#include "state/model.h"

void bsync_set_priors(bsync_model *model);
void bsync_set_factor_priors(const bsync_model *model, const factor *f);

#endif
