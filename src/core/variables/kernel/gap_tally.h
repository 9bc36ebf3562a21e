/* What a variable adds to the sums over variables at visits where it is missing. */
#ifndef BSYNC_KERNEL_GAP_TALLY_H
#define BSYNC_KERNEL_GAP_TALLY_H

#include "variables/kernel/lane_arrays.h"

/* For the variable in lane t. */
KERNEL void tally_gaps(const bsync_model *model, const variable_tile *x, size_t t,
                       const gap_work *w, double *table) {
  const pass *p = model->pass;
  const variable *v = x->v[t];
  const size_t slots = padded(p->n_live);
  const size_t stride = gap_tally_stride(p);
  const size_t n_moments = padded(gap_moment_count(p));
  double *weights = w->weights;
  double *moments = weights + slots;
  take_from_lane(weights, x->weight, t, p->n_live);
  for (size_t a = 0, at = 0; at < gap_moment_count(p); a++) {
    for (size_t b = 0; b < a && a < p->n_live; b++) {
      moments[at++] = weights[a] * x->loading[b * TILE + t];
    }
    moments[at++] = x->precision[t] * x->loading_square[a * TILE + t];
  }
  for (size_t g = 0; g < v->pattern->n_missing; g++) {
    const size_t m = v->pattern->missing[g];
    const double own = value_at(model, v->mean, m);
    double *row = table + m * stride;
    padded_add(row, row, own, weights, slots);
    padded_add(row + slots, row + slots, 1, moments, n_moments);
  }
}

#endif
