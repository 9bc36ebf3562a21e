/* The terms of a variable's missing cells, to be taken off the complete sums. */
#ifndef BSYNC_KERNEL_GAPS_H
#define BSYNC_KERNEL_GAPS_H

#include "../pass.h"

/* Vectors of a table's row that are kept in registers at once. */
#define ROW_BLOCK ((size_t)6)

KERNEL_TEMPLATE void sum_row_block(const double *table, size_t stride, const uint32_t *rows,
                                   size_t n_rows, size_t count, double *out) {
  lanes sums[ROW_BLOCK] = {{0}};
  for (size_t g = 0; g < n_rows; g++) {
    const double *row = table + rows[g] * stride;
#pragma GCC unroll 6
    for (size_t k = 0; k < count; k++) {
      sums[k] += load(row + k * LANES);
    }
  }
#pragma GCC unroll 6
  for (size_t k = 0; k < count; k++) {
    store(out + k * LANES, sums[k]);
  }
}

KERNEL void sum_rows(const double *table, size_t stride, const uint32_t *rows, size_t n_rows,
                     double *out) {
  for (size_t i = 0; i < stride; i += ROW_BLOCK * LANES) {
    switch ((stride - i) / LANES) {
    case 1:
      sum_row_block(table + i, stride, rows, n_rows, 1, out + i);
      break;
    case 2:
      sum_row_block(table + i, stride, rows, n_rows, 2, out + i);
      break;
    case 3:
      sum_row_block(table + i, stride, rows, n_rows, 3, out + i);
      break;
    case 4:
      sum_row_block(table + i, stride, rows, n_rows, 4, out + i);
      break;
    case 5:
      sum_row_block(table + i, stride, rows, n_rows, 5, out + i);
      break;
    default:
      sum_row_block(table + i, stride, rows, n_rows, ROW_BLOCK, out + i);
    }
  }
}

/* Points the variable at the factors' sums over the visits where it is observed. */
KERNEL void observe_factors(const bsync_model *model, variable_work *x, const pass_work *w) {
  const pass *p = model->pass;
  const pattern *gaps = x->v->pattern;
  const size_t stride = model->spline_stride;
  x->frame = gaps->n_missing > 0 ? FRAME_SPLINES : FRAME_COMPLETE;
  x->cross = p->frames[x->frame].cross;
  x->moments = p->moments;
  if (gaps->n_missing == 0) {
    return;
  }
  copy_doubles(x->own_cross, x->cross, p->n_live * stride);
  copy_doubles(x->own_moments, x->moments, padded(p->n_moments));
  x->cross = x->own_cross;
  x->moments = x->own_moments;
  for (size_t span = 0, first = 0; first < gaps->n_missing; first = gaps->span_end[span++]) {
    sum_rows(p->gap_terms, gap_term_stride(p), gaps->missing + first, gaps->span_end[span] - first,
             w->gap_sum);
    for (size_t a = 0; a < p->n_live; a++) {
      double *cross = x->own_cross + a * stride + span;
      padded_add(cross, cross, -1, w->gap_sum + ORDER * a, ORDER);
    }
    padded_add(x->own_moments, x->own_moments, -1, w->gap_sum + ORDER * p->n_live,
               padded(p->n_moments));
  }
}

KERNEL double mean_at(const bsync_model *model, const variable_work *x, size_t m) {
  return padded_dot(x->coef + model->visits[m].span, model->local_splines + ORDER * m, ORDER);
}

/* Records what the variable adds to the sums at visits where it is missing. */
KERNEL void tally_gaps(const bsync_model *model, const variable_work *x, const tally *sums) {
  const pattern *gaps = x->v->pattern;
  const size_t n_slots = padded(model->pass->n_live);
  const size_t stride = gap_tally_stride(model->pass);
  for (size_t g = 0; g < gaps->n_missing; g++) {
    const size_t m = gaps->missing[g];
    const double baseline = model->extended ? x->v->baseline[model->visits[m].subject] : 0;
    double *row = sums->gaps + m * stride;
    padded_add(row, row, mean_at(model, x, m) + baseline, x->weights, n_slots);
    padded_add(row + n_slots, row + n_slots, 1, x->weights + n_slots, stride - n_slots);
  }
}

#endif
