/* What a pass with drift needs before and after its kernel, and the rates that
 * its variables share: of drift kernels, and of outliers in each sample. */
#ifndef BSYNC_DRIFT_SETUP_H
#define BSYNC_DRIFT_SETUP_H

#include "variables/pass_state.h"

bsync_status bsync_create_drift_pass(bsync_model *model);
void bsync_prepare_drift_pass(const bsync_model *model);
/* After a change of the means' design. */
void bsync_lay_regressors(const bsync_model *model);
/* After any pass. */
void bsync_sum_pieces(const bsync_model *model);
/* After a pass with STEP_LATENT. */
void bsync_count_outliers(bsync_model *model);
/* The ELBO's terms for those rates, after a pass without STEP_DRIFT. */
double bsync_drift_elbo(const bsync_model *model);

#endif
