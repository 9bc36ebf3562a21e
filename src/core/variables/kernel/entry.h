/* The kernel's entries, compiled once per instruction set. */
#ifndef BSYNC_KERNEL_ENTRY_H
#define BSYNC_KERNEL_ENTRY_H

#include "base/planar_turn.h"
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

static KERNEL_TARGET void add_products(const double *rows, size_t n_rows, size_t n, double *vectors,
                                       size_t n_vectors, const double *weights, size_t stride) {
  add_to_vectors(adjacent_rows(rows, n_rows), n, vectors, n_vectors, weights, (strides){stride, 1});
}

static const pass_kernel KERNEL_ENTRIES = {update_variables, add_products, turn_pair};

#endif
