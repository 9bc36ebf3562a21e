/* A second description of each factor, as a drift, which predictions blend with its curves.
 *
 * A few components, learnt from few subjects, cannot follow a factor that wanders, and the visit
 * noise that they leave says nothing of the next visit. So the factor's values are also
 * described as a variable's drift is, and the evidence for each description sets its weight. */
#ifndef BSYNC_FACTOR_DRIFT_H
#define BSYNC_FACTOR_DRIFT_H

#include "state/model.h"

/* Sets the `drift` of each live factor, once the fit is over. */
bsync_status bsync_fit_factor_drifts(bsync_model *model);

#endif
