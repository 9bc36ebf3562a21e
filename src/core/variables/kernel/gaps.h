/* The factors' sums over a variable's observed visits: the complete sums, less
 * the terms of its missing ones. Blocks of terms are summed in registers. */
#ifndef BSYNC_KERNEL_GAPS_H
#define BSYNC_KERNEL_GAPS_H

#include "variables/pass_state.h"

#define MOMENT_BLOCK ((size_t)(4 * LANES))

/* Splines times values, for LANES slots. Within a span, every visit's local
 * splines are the same ORDER ones. */
KERNEL void remove_cross(const bsync_model *model, const variable_work *x, size_t first) {
  const pattern *gaps = x->v->pattern;
  const size_t stride = padded(model->pass->n_live);
  const double *values = model->pass->visit_values + first;
  for (size_t span = 0, g = 0; g < gaps->n_missing; span++) {
    lanes sums[ORDER] = {{0}};
    for (const size_t end = gaps->span_end[span]; g < end; g++) {
      const size_t m = gaps->missing[g];
      const lanes value = load(values + m * stride);
#pragma GCC unroll 4
      for (size_t s = 0; s < ORDER; s++) {
        sums[s] = multiply_add(splat(model->local_splines[ORDER * m + s]), value, sums[s]);
      }
    }
#pragma GCC unroll 4
    for (size_t s = 0; s < ORDER; s++) {
      double *own = x->own_cross + (span + s) * stride + first;
      store(own, load(own) - sums[s]);
    }
  }
}

KERNEL_TEMPLATE void remove_moments(const pass *p, const variable_work *x, size_t first,
                                    size_t count) {
  const pattern *gaps = x->v->pattern;
  const size_t stride = padded(p->n_moments);
  const double *table = p->visit_moments + first;
  lanes sums[MOMENT_BLOCK / LANES] = {{0}};
#pragma GCC unroll 2
  for (size_t g = 0; g < gaps->n_missing; g++) {
    const double *row = table + gaps->missing[g] * stride;
#pragma GCC unroll 4
    for (size_t k = 0; k < count; k += LANES) {
      sums[k / LANES] += load(row + k);
    }
  }
#pragma GCC unroll 4
  for (size_t k = 0; k < count; k += LANES) {
    store(x->own_moments + first + k, load(p->moments + first + k) - sums[k / LANES]);
  }
}

KERNEL void remove_gaps(const bsync_model *model, const variable_work *x) {
  const pass *p = model->pass;
  const size_t n_moments = padded(p->n_moments);
  padded_copy(x->own_cross, p->frames[FRAME_SPLINES].cross, model->spline_rows * padded(p->n_live));
  for (size_t a = 0; a < p->n_live; a += LANES) {
    remove_cross(model, x, a);
  }
  size_t k = 0;
  for (; k + MOMENT_BLOCK <= n_moments; k += MOMENT_BLOCK) {
    remove_moments(p, x, k, MOMENT_BLOCK);
  }
  for (; k < n_moments; k += PADDING) {
    remove_moments(p, x, k, PADDING);
  }
}

KERNEL void observe_factors(const bsync_model *model, variable_work *x) {
  const bool complete = x->v->pattern->n_missing == 0;
  x->frame = complete ? FRAME_COMPLETE : FRAME_SPLINES;
  x->cross = complete ? model->pass->frames[FRAME_COMPLETE].cross : x->own_cross;
  x->moments = complete ? model->pass->moments : x->own_moments;
  if (!complete) {
    remove_gaps(model, x);
  }
}

#endif
