/* The kernel's one entry, compiled once per instruction set. */
#ifndef BSYNC_KERNEL_ENTRY_H
#define BSYNC_KERNEL_ENTRY_H

#include "variables/kernel/drift_pass.h"
#include "variables/kernel/plain_pass.h"

static KERNEL_TARGET void update_variables(const bsync_model *model, const size_t *list,
                                           size_t count, pass_work *w, const tally *sums) {
  if (model->chained) {
    run_drift_pass(model, list, count, w, sums);
  } else {
    run_plain_pass(model, list, count, w, sums);
  }
}

#endif
