/* What a study has beside its values: views, depths, censoring and covariates. */
#ifndef BSYNC_STUDY_H
#define BSYNC_STUDY_H

#include "state/model.h"

bsync_status bsync_check_study(const bsync_data *data, model_terms terms);
bsync_status bsync_load_views(bsync_model *model, const bsync_data *data);
bsync_status bsync_load_offsets(bsync_model *model, const bsync_data *data);
/* Needs the design. */
bsync_status bsync_load_covariates(bsync_model *model, const bsync_data *data);

#endif
