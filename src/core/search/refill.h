/* Starting new factors on the leading directions of what the others leave. */
#ifndef BSYNC_REFILL_H
#define BSYNC_REFILL_H

#include "state/model.h"

typedef struct {
  size_t first, count; /* of the factors to start */
  size_t view;         /* in which to look; n_views stands for all */
  /* Look only among values that are constant within a subject. A drift that has taken such a
   * factor hides it among all the other directions. */
  bool stable;
  const double *loadings; /* NULL, or for each factor those from which it sets out */
} refill_request;

/* A single factor avoids the values that it has now. */
bsync_status bsync_refill(bsync_model *model, refill_request request);

/* Starts the first `count` factors again, from the varimax rotation of the space that they span. */
bsync_status bsync_rotate_factors(bsync_model *model, size_t count);

#endif
