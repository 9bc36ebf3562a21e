/* The terms of a variable's missing cells, to be taken off the complete sums. */
#ifndef BSYNC_KERNEL_GAPS_H
#define BSYNC_KERNEL_GAPS_H

#include "../pass.h"

/* The tables' rows are handled in blocks of up to this many doubles, which stay
 * in registers while a variable's missing visits go by. */
#define HELD ((size_t)24)

/* Takes a block of gap_terms, summed over the missing visits, off the variable's
 * own sums. Within a span, a visit's local splines are the same ORDER ones. */
KERNEL_TEMPLATE void remove_block(const bsync_model *model, const variable_work *x, size_t first,
                                  size_t width) {
  const pattern *gaps = x->v->pattern;
  const size_t stride = gap_term_stride(model->pass);
  const size_t n_products = ORDER * model->pass->n_live;
  const double *table = model->pass->gap_terms + first;
  double *own[HELD / LANES];
#pragma GCC unroll 12
  for (size_t k = first; k < first + width; k += LANES) {
    own[(k - first) / LANES] = k < n_products
                                   ? x->own_cross + k / ORDER * model->spline_stride + k % ORDER
                                   : x->own_moments + (k - n_products);
  }
  for (size_t span = 0, g = 0; g < gaps->n_missing; span++) {
    lanes sums[HELD / LANES];
#pragma GCC unroll 12
    for (size_t k = 0; k < width; k += LANES) {
      sums[k / LANES] = splat(0);
    }
    for (const size_t end = gaps->span_end[span]; g < end; g++) {
      const double *row = table + gaps->missing[g] * stride;
#pragma GCC unroll 12
      for (size_t k = 0; k < width; k += LANES) {
        sums[k / LANES] += load(row + k);
      }
    }
#pragma GCC unroll 12
    for (size_t k = 0; k < width; k += LANES) {
      double *sum = own[k / LANES] + (first + k < n_products ? span : 0);
      store(sum, load(sum) - sums[k / LANES]);
    }
  }
}

KERNEL double mean_at(const bsync_model *model, const variable_work *x, size_t m) {
  return padded_dot(x->coef + model->visits[m].span, model->local_splines + ORDER * m, ORDER);
}

/* Writes mu + a at each missing visit. Four visits go at once, which shares the
 * cost of adding across lanes; the list is padded to allow that. */
KERNEL void fit_gaps(const bsync_model *model, const variable_work *x, double *fitted) {
  const pattern *gaps = x->v->pattern;
  const double *splines = model->local_splines;
  const double *coef = x->coef;
  const uint32_t *missing = gaps->missing;
  for (size_t span = 0, g = 0; g < gaps->n_missing; span++) {
    const size_t end = gaps->span_end[span];
    const double local[ORDER] = {coef[span], coef[span + 1], coef[span + 2], coef[span + 3]};
    for (; g < end; g += PADDING) {
      const double *rows[PADDING];
#pragma GCC unroll 4
      for (size_t k = 0; k < PADDING; k++) {
        rows[k] = splines + ORDER * missing[g + k];
      }
      four_dots(rows, local, fitted + g);
    }
    g = end;
  }
  for (size_t g = 0; model->extended && g < gaps->n_missing; g++) {
    fitted[g] += x->v->baseline[model->visits[missing[g]].subject];
  }
}

/* Adds a block of the variable's weights to the rows of its missing visits. The
 * first `n_scaled` are multiplied by the fitted value at the visit. */
KERNEL_TEMPLATE void tally_block(const variable_work *x, const double *fitted, double *table,
                                 size_t stride, size_t first, size_t n_scaled, size_t width) {
  const size_t n_missing = x->v->pattern->n_missing;
  const uint32_t *missing = x->v->pattern->missing;
  lanes weights[HELD / LANES];
#pragma GCC unroll 12
  for (size_t k = 0; k < width; k += LANES) {
    weights[k / LANES] = load(x->weights + first + k);
  }
#pragma GCC unroll 2
  for (size_t g = 0; g < n_missing; g++) {
    double *row = table + missing[g] * stride + first;
    const lanes gain = splat(fitted[g]);
#pragma GCC unroll 12
    for (size_t k = 0; k < width; k += LANES) {
      store(row + k, k < n_scaled ? multiply_add(gain, weights[k / LANES], load(row + k))
                                  : weights[k / LANES] + load(row + k));
    }
  }
}

/* Points the variable at the factors' sums over the visits where it is observed. */
KERNEL void observe_factors(const bsync_model *model, variable_work *x) {
  const pass *p = model->pass;
  x->frame = x->v->pattern->n_missing > 0 ? FRAME_SPLINES : FRAME_COMPLETE;
  x->cross = p->frames[x->frame].cross;
  x->moments = p->moments;
  if (x->frame == FRAME_COMPLETE) {
    return;
  }
  padded_copy(x->own_cross, x->cross, p->n_live * model->spline_stride);
  padded_copy(x->own_moments, x->moments, padded(p->n_moments));
  x->cross = x->own_cross;
  x->moments = x->own_moments;
  for (size_t k = 0; k < gap_term_stride(p); k += HELD) {
    switch (gap_term_stride(p) - k) {
    case 4:
      remove_block(model, x, k, 4);
      break;
    case 8:
      remove_block(model, x, k, 8);
      break;
    case 12:
      remove_block(model, x, k, 12);
      break;
    case 16:
      remove_block(model, x, k, 16);
      break;
    case 20:
      remove_block(model, x, k, 20);
      break;
    default:
      remove_block(model, x, k, HELD);
    }
  }
}

/* Records what the variable adds to the sums at visits where it is missing.
 * The layouts of five factors with two or more alive take one block each. */
KERNEL void tally_gaps(const bsync_model *model, const variable_work *x, double *fitted,
                       double *table) {
  const size_t n_scaled = padded(model->pass->n_live);
  const size_t stride = gap_tally_stride(model->pass);
  fit_gaps(model, x, fitted);
  if (n_scaled == 4 && stride == 12) {
    tally_block(x, fitted, table, 12, 0, 4, 12);
  } else if (n_scaled == 4 && stride == 16) {
    tally_block(x, fitted, table, 16, 0, 4, 16);
  } else if (n_scaled == 8 && stride == 24) {
    tally_block(x, fitted, table, 24, 0, 8, 24);
  } else {
    size_t k = 0;
    for (; k < n_scaled; k += 4) {
      tally_block(x, fitted, table, stride, k, 4, 4);
    }
    for (; k + HELD <= stride; k += HELD) {
      tally_block(x, fitted, table, stride, k, 0, HELD);
    }
    for (; k < stride; k += 4) {
      tally_block(x, fitted, table, stride, k, 0, 4);
    }
  }
}

#endif
