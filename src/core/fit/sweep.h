/* One sweep, and the ELBO. */
#ifndef BSYNC_SWEEP_H
#define BSYNC_SWEEP_H

#include "state/model.h"

/* Updates the factors, then the variables. At temperature 1 it sets model->elbo. With
 * drift, a `review` also updates the outliers and lets kernels move. */
bsync_status bsync_advance(bsync_model *model, double temperature, bool review);

/* The ELBO's terms for factor q's curves, scores, visit noise and inclusion rates. */
double bsync_factor_elbo(const bsync_model *model, size_t q);

#endif
