#ifndef BSYNC_TRY_H
#define BSYNC_TRY_H

#include "bayessync.h"

/* Returns from the caller if the step fails. */
#define TRY(step)                                                                                  \
  do {                                                                                             \
    const bsync_status step_status = (step);                                                       \
    if (step_status != BSYNC_OK) {                                                                 \
      return step_status;                                                                          \
    }                                                                                              \
  } while (0)

#endif
