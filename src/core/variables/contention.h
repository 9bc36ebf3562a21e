/* When another program holds a core, every step waits for the thread that shares it, and one thread
 * is faster than two. No result depends on their number, so the fit then goes on alone a while. */
#ifndef BSYNC_CONTENTION_H
#define BSYNC_CONTENTION_H

#include "state/model.h"

/* Sets model->n_threads. Call it before each pass. */
void bsync_choose_threads(bsync_model *model);

#endif
