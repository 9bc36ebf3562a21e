/* How far the loadings turn between two looks. They are what users read, and are final long
 * before the ELBO is. */
#ifndef BSYNC_WATCH_H
#define BSYNC_WATCH_H

#include "state/model.h"

typedef struct {
  float *marks; /* E[b] over each variable's sd at the last look, with room for the most factors */
  double included[BSYNC_MAX_FACTORS];
  size_t n_moving; /* the live factors that were not calm at the last look */
} loading_watch;

/* Takes a look. Returns the turn, as one less the cosine, that all but the restless few of the
 * live factors stay within. A change in the number of a factor's variables counts as a turn. */
double bsync_look(const bsync_model *model, loading_watch *watch);

#endif
