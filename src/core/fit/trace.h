/* Counting the sweeps, and keeping their ELBOs. */
#ifndef BSYNC_TRACE_H
#define BSYNC_TRACE_H

#include "state/model.h"

/* Counts a sweep, records `elbo` if its temperature is 1, and reports the progress. */
bsync_status bsync_count_sweep(bsync_model *model, double temperature, double elbo);

/* After a step that may have lowered the ELBO on purpose, the record starts anew. */
static inline void restart_trace(bsync_model *model) { model->n_elbos = 0; }

static inline size_t sweeps_left(const bsync_model *model) {
  return model->last_sweep > model->progress.n_sweeps ? model->last_sweep - model->progress.n_sweeps
                                                      : 0;
}

#endif
