/* The factors' sums over a variable's observed visits: the complete sums, less
 * the terms of its missing ones. Blocks of terms are summed in registers. */
#ifndef BSYNC_KERNEL_GAPS_H
#define BSYNC_KERNEL_GAPS_H

#include "variables/kernel/tile.h"

#define MOMENT_BLOCK ((size_t)(4 * LANES))

/* Splines times values, for LANES slots. Within a span, every visit's local
 * splines are the same ORDER ones. */
KERNEL void remove_cross(const bsync_model *model, const pattern *gaps, double *cross,
                         size_t first) {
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
      double *own = cross + (span + s) * stride + first;
      store(own, load(own) - sums[s]);
    }
  }
}

KERNEL_TEMPLATE void remove_moments(const pass *p, const pattern *gaps, double *moments,
                                    size_t first, size_t count) {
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
    store(moments + first + k, load(p->moments + first + k) - sums[k / LANES]);
  }
}

KERNEL void remove_gaps(const bsync_model *model, const pattern *gaps, const gap_work *own) {
  const pass *p = model->pass;
  const size_t n_moments = padded(gap_moment_count(p));
  padded_copy(own->cross, p->cross, model->n_splines * padded(p->n_live));
  for (size_t a = 0; a < p->n_live; a += LANES) {
    remove_cross(model, gaps, own->cross, a);
  }
  size_t k = 0;
  for (; k + MOMENT_BLOCK <= n_moments; k += MOMENT_BLOCK) {
    remove_moments(p, gaps, own->moments, k, MOMENT_BLOCK);
  }
  for (; k < n_moments; k += PADDING) {
    remove_moments(p, gaps, own->moments, k, PADDING);
  }
}

/* Sets the tile's moments and its means' `cross`. Complete tiles in a row share them. */
KERNEL void observe_factors(const bsync_model *model, pass_work *w) {
  const pass *p = model->pass;
  variable_tile *x = &w->tile;
  mean_work *mu = &w->mean;
  const size_t stride = padded(p->n_live);
  bool complete = true;
  for (size_t t = 0; t < x->count; t++) {
    complete &= x->v[t]->pattern->n_missing == 0;
  }
  if (complete && !mu->cross.shared) {
    share_moments(p, p->moments, x);
  }
  mu->cross = (lane_array){complete ? p->cross : mu->own_cross, complete};
  for (size_t t = 0; t < TILE && !complete; t++) {
    const pattern *gaps = x->v[t]->pattern;
    if (t == 0 || gaps != x->v[t - 1]->pattern) {
      fetch_bytes(gaps->gram, p->steps & STEP_MEAN ? pattern_room(model) * sizeof(double) : 0);
      remove_gaps(model, gaps, &w->gaps);
    }
    put_in_lane(x->moments, t, w->gaps.moments, gap_moment_count(p));
    for (size_t at = 0; at < model->n_splines * stride; at += stride) {
      put_in_lane(mu->own_cross + at * TILE, t, w->gaps.cross + at, p->n_live);
    }
  }
}

#endif
