/* The factors' sums over a variable's observed visits: the complete sums, less
 * the terms of its missing ones. */
#ifndef BSYNC_KERNEL_GAPS_H
#define BSYNC_KERNEL_GAPS_H

#include "variables/kernel/tile.h"

/* Splines times values, for `width` lanes' worth of slots. Within a span, every visit's
 * local splines are the same ORDER ones. */
KERNEL_TEMPLATE void remove_cross(const bsync_model *model, const pattern *gaps, double *cross,
                                  size_t first, size_t width) {
  const size_t stride = padded(model->pass->n_live);
  const double *values = model->pass->visit_values + first;
  for (size_t span = 0, g = 0; g < gaps->n_missing; span++) {
    lanes sums[2 * ORDER] = {{0}};
    for (const size_t end = gaps->span_end[span]; g < end; g++) {
      const size_t m = gaps->missing[g];
      UNROLLED
      for (size_t k = 0; k < width * ORDER; k++) {
        sums[k] = multiply_add(splat(model->local_splines[ORDER * m + k % ORDER]),
                               load(values + m * stride + k / ORDER * LANES), sums[k]);
      }
    }
    UNROLLED
    for (size_t k = 0; k < width * ORDER; k++) {
      double *own = cross + (span + k % ORDER) * stride + first + k / ORDER * LANES;
      store(own, load(own) - sums[k]);
    }
  }
}

/* Four missing visits at a time, so that the sums are stored less often. */
KERNEL void remove_moments(const pass *p, const pattern *gaps, double *moments) {
  const size_t n = padded(gap_moment_count(p));
  const double *table = p->visit_moments;
  const uint32_t *at = gaps->missing;
  const uint32_t *end = at + gaps->n_missing;
  padded_copy(moments, p->moments, n);
  for (; end - at >= 4; at += 4) {
    const double *rows[4] = {table + at[0] * n, table + at[1] * n, table + at[2] * n,
                             table + at[3] * n};
    for (size_t k = 0; k < n; k += LANES) {
      store(moments + k, load(moments + k) - ((load(rows[0] + k) + load(rows[1] + k)) +
                                              (load(rows[2] + k) + load(rows[3] + k))));
    }
  }
  for (; at < end; at++) {
    padded_add(moments, moments, -1, table + *at * n, n);
  }
}

KERNEL void remove_gaps(const bsync_model *model, const pattern *gaps, const gap_work *own) {
  const pass *p = model->pass;
  padded_copy(own->cross, p->cross, model->n_splines * padded(p->n_live));
  size_t a = 0;
  for (; a + LANES < p->n_live; a += 2 * LANES) {
    remove_cross(model, gaps, own->cross, a, 2);
  }
  if (a < p->n_live) {
    remove_cross(model, gaps, own->cross, a, 1);
  }
  remove_moments(p, gaps, own->moments);
}

/* Sets the tile's moments and its means' `cross`. Complete variables share them. */
KERNEL void observe_factors(const bsync_model *model, pass_work *w) {
  const pass *p = model->pass;
  variable_tile *x = &w->tile;
  mean_work *mu = &w->mean;
  const size_t stride = padded(p->n_live);
  bool complete = true;
  for (size_t t = 0; t < x->count; t++) {
    complete &= x->v[t]->pattern->n_missing == 0;
  }
  x->moments = (lane_array){complete ? p->moments : w->gaps.tile_moments, complete};
  mu->cross = (lane_array){complete ? p->cross : mu->own_cross, complete};
  for (size_t t = 0; t < TILE && !complete; t++) {
    const pattern *gaps = x->v[t]->pattern;
    if (t == 0 || gaps != x->v[t - 1]->pattern) {
      if (updates_means(p)) { /* which needs the pattern next */
        fetch_bytes(gaps->gram, pattern_room(model) * sizeof(double));
      }
      remove_gaps(model, gaps, &w->gaps);
    }
    put_in_lane(w->gaps.tile_moments, t, w->gaps.moments, gap_moment_count(p));
    for (size_t at = 0; at < model->n_splines * stride; at += stride) {
      put_in_lane(mu->own_cross + at * TILE, t, w->gaps.cross + at, p->n_live);
    }
  }
}

#endif
