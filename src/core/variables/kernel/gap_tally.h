/* What a variable adds to the sums over variables at visits where it is missing. */
#ifndef BSYNC_KERNEL_GAP_TALLY_H
#define BSYNC_KERNEL_GAP_TALLY_H

#include "variables/kernel/lane_arrays.h"

/* Up to this many weights stay in registers while the missing visits go by. */
#define HELD ((size_t)(8 * LANES))

/* Writes mu + a at each missing visit. */
KERNEL void fit_gaps(const bsync_model *model, const variable *v, double *fitted) {
  const pattern *gaps = v->pattern;
  for (size_t g = 0; g < gaps->n_missing; g++) {
    const size_t m = gaps->missing[g];
    fitted[g] = value_at(model, v->mean, m) +
                (model->terms.baselines ? v->baseline[model->visits[m].subject] : 0);
  }
}

/* Adds `width` weights to the rows of the missing visits; each times the visit's
 * gain, unless `gains` is NULL. */
KERNEL_TEMPLATE void tally_block(const pattern *gaps, const double *gains, const double *weights,
                                 double *table, size_t stride, size_t width) {
  const size_t n_missing = gaps->n_missing;
  const uint32_t *missing = gaps->missing;
  lanes held[HELD / LANES];
#pragma GCC unroll 8
  for (size_t k = 0; k < width; k += LANES) {
    held[k / LANES] = load(weights + k);
  }
  for (size_t g = 0; g < n_missing; g++) {
    double *row = table + missing[g] * stride;
    const lanes gain = splat(gains ? gains[g] : 1);
#pragma GCC unroll 8
    for (size_t k = 0; k < width; k += LANES) {
      store(row + k, multiply_add(gain, held[k / LANES], load(row + k)));
    }
  }
}

/* Adds padded second moments to the rows of a pattern's missing visits. */
KERNEL void tally_gap_moments(const pass *p, const pattern *gaps, const double *moments,
                              double *table) {
  const size_t stride = gap_tally_stride(p);
  const size_t n = padded(gap_moment_count(p));
  table += padded(p->n_live);
  size_t k = 0;
  for (; k + HELD <= n; k += HELD) {
    tally_block(gaps, NULL, moments + k, table + k, stride, HELD);
  }
  for (; k + HELD / 2 <= n; k += HELD / 2) {
    tally_block(gaps, NULL, moments + k, table + k, stride, HELD / 2);
  }
  for (; k < n; k += PADDING) {
    tally_block(gaps, NULL, moments + k, table + k, stride, PADDING);
  }
}

/* For the variable in lane t. */
KERNEL void tally_gaps(const bsync_model *model, const variable_tile *x, size_t t,
                       const gap_work *w, double *table) {
  const pass *p = model->pass;
  const pattern *gaps = x->v[t]->pattern;
  double *moments = w->weights + padded(p->n_live);
  take_from_lane(w->weights, x->weight, t, p->n_live);
  for (size_t k = 0; k < gap_moment_count(p); k++) {
    moments[k] = x->precision[t] * x->products[k * TILE + t];
  }
  fit_gaps(model, x->v[t], w->fits);
  for (size_t k = 0; k < p->n_live; k += PADDING) {
    tally_block(gaps, w->fits, w->weights + k, table + k, gap_tally_stride(p), PADDING);
  }
  tally_gap_moments(p, gaps, moments, table);
}

#endif
