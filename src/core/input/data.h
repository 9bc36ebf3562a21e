/* From the caller's data to the model's own copy. */
#ifndef BSYNC_DATA_H
#define BSYNC_DATA_H

#include "state/model.h"

bsync_status bsync_check_data(const bsync_data *data);
bsync_status bsync_load_visits(bsync_model *model, const bsync_data *data);
bsync_status bsync_load_values(bsync_model *model, const bsync_data *data, const double *mean_coef);

#endif
