/* The factors' sums over a variable's observed visits: the complete sums, less
 * the terms of its missing ones. Blocks of terms are summed in registers. */
#ifndef BSYNC_KERNEL_GAPS_H
#define BSYNC_KERNEL_GAPS_H

#include "variables/pass_state.h"

#define SLOT_BLOCK ((size_t)5)
#define MOMENT_BLOCK ((size_t)16)

/* Splines times values, for `count` slots. Within a span, every visit's local
 * splines are the same ORDER ones. */
KERNEL_TEMPLATE void remove_cross(const bsync_model *model, const variable_work *x, size_t first,
                                  size_t count) {
  const pattern *gaps = x->v->pattern;
  const size_t stride = model->spline_stride;
  const size_t n_live = model->pass->n_live;
  const double *values = model->pass->visit_values + first;
  const double *splines = model->local_splines;
  double *cross = x->own_cross + first * stride;
  for (size_t span = 0, g = 0; g < gaps->n_missing; span++) {
    lanes sums[SLOT_BLOCK * ORDER / LANES] = {{0}};
    for (const size_t end = gaps->span_end[span]; g < end; g++) {
      const size_t m = gaps->missing[g];
#pragma GCC unroll 10
      for (size_t k = 0; k < count * ORDER; k += LANES) {
        sums[k / LANES] = multiply_add(load(splines + ORDER * m + k % ORDER),
                                       splat(values[m * n_live + k / ORDER]), sums[k / LANES]);
      }
    }
#pragma GCC unroll 10
    for (size_t k = 0; k < count * ORDER; k += LANES) {
      double *own = cross + k / ORDER * stride + span + k % ORDER;
      store(own, load(own) - sums[k / LANES]);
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
#pragma GCC unroll 8
    for (size_t k = 0; k < count; k += LANES) {
      sums[k / LANES] += load(row + k);
    }
  }
#pragma GCC unroll 8
  for (size_t k = 0; k < count; k += LANES) {
    store(x->own_moments + first + k, load(p->moments + first + k) - sums[k / LANES]);
  }
}

KERNEL void remove_gaps(const bsync_model *model, const variable_work *x) {
  const pass *p = model->pass;
  padded_copy(x->own_cross, p->frames[FRAME_SPLINES].cross, p->n_live * model->spline_stride);
  for (size_t a = 0; a < p->n_live; a += SLOT_BLOCK) {
    switch (p->n_live - a) {
    case 1:
      remove_cross(model, x, a, 1);
      break;
    case 2:
      remove_cross(model, x, a, 2);
      break;
    case 3:
      remove_cross(model, x, a, 3);
      break;
    case 4:
      remove_cross(model, x, a, 4);
      break;
    default:
      remove_cross(model, x, a, SLOT_BLOCK);
    }
  }
  for (size_t k = 0; k < p->n_moments; k += MOMENT_BLOCK) {
    switch (padded(p->n_moments) - k) {
    case 4:
      remove_moments(p, x, k, 4);
      break;
    case 8:
      remove_moments(p, x, k, 8);
      break;
    case 12:
      remove_moments(p, x, k, 12);
      break;
    default:
      remove_moments(p, x, k, MOMENT_BLOCK);
    }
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
