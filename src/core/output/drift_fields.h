/* Reading out the fields that only a model with drift has. */
#ifndef BSYNC_DRIFT_FIELDS_H
#define BSYNC_DRIFT_FIELDS_H

#include "state/model.h"

void bsync_drift_shape(const bsync_model *model, bsync_field field, size_t extents[3]);
void bsync_get_drift_field(const bsync_model *model, bsync_field field, double *out);

#endif
