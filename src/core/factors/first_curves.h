/* Where a factor's curves and scores start. */
#ifndef BSYNC_FIRST_CURVES_H
#define BSYNC_FIRST_CURVES_H

#include "state/model.h"

/* Smoothing standard deviations start at this multiple of the curve's size.
 * From a small one they do not recover, and false factors take over the means. */
static const double ROUGH_START = 300;

/* Sets the variances of curve l for this size, and evaluates it. */
void bsync_start_curve(const bsync_model *model, factor *f, size_t l, double size,
                       double roughness);

/* From the last pass's evidence on factor q. */
bsync_status bsync_start_factor(bsync_model *model, size_t q);

#endif
