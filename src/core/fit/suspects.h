/* Where the outliers start. An outlier is a departure at one visit; a subject who
 * is extreme at every visit is left alone. */
#ifndef BSYNC_SUSPECTS_H
#define BSYNC_SUSPECTS_H

#include "state/model.h"

/* Starts gross outliers near the other values, before they can pull on anything. */
void bsync_pull_in_suspects(bsync_model *model);

/* A sample may look failed only because no factor was there to explain it. This
 * lets the factors meet its values, with the variables fixed, and judges it again. */
bsync_status bsync_recheck_samples(bsync_model *model);

/* Ends the screening: outside failed samples, only cells far out stay outliers. */
void bsync_release_mild_outliers(bsync_model *model);

#endif
