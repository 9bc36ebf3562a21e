/* What a variable adds to the sums over variables at visits where it is missing. */
#ifndef BSYNC_KERNEL_GAP_TALLY_H
#define BSYNC_KERNEL_GAP_TALLY_H

#include "variables/pass_state.h"

/* Up to this many weights stay in registers while the missing visits go by. */
#define HELD ((size_t)24)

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
  for (size_t g = 0; model->terms.baselines && g < gaps->n_missing; g++) {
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

/* The layouts of five factors with two or more alive take one block each. */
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
