/* Small arrays with a tile's variables in the lanes: moving them in and out, and
 * their products. */
#ifndef BSYNC_KERNEL_LANE_ARRAYS_H
#define BSYNC_KERNEL_LANE_ARRAYS_H

#include "variables/kernel/products.h"

KERNEL void put_in_lane(double *to, size_t t, const double *from, size_t n) {
#pragma GCC unroll 4
  for (size_t k = 0; k < n; k++) {
    to[k * TILE + t] = from[k];
  }
}

KERNEL void take_from_lane(double *to, const double *from, size_t t, size_t n) {
#pragma GCC unroll 4
  for (size_t k = 0; k < n; k++) {
    to[k] = from[k * TILE + t];
  }
}

/* Entry k, in the lanes from t. */
KERNEL_TEMPLATE lanes lanes_at(lane_array x, size_t k, size_t t) {
  return x.shared ? splat(x.entries[k]) : load(x.entries + k * TILE + t);
}

KERNEL lane_array from_entry(lane_array x, size_t k) {
  return (lane_array){x.entries + (x.shared ? k : k * TILE), x.shared};
}

KERNEL_TEMPLATE void multiply_rows(lane_array matrix, strides at, size_t first, const double *in,
                                   size_t n_in, double *out, size_t t) {
  lanes sums[ROWS] = {{0}};
  for (size_t k = 0; k < n_in; k++) {
    const lanes entry = load(in + k * TILE + t);
#pragma GCC unroll 4
    for (size_t r = 0; r < ROWS; r++) {
      sums[r] = multiply_add(lanes_at(matrix, (first + r) * at.by_row + k * at.by_vector, t), entry,
                             sums[r]);
    }
  }
#pragma GCC unroll 4
  for (size_t r = 0; r < ROWS; r++) {
    store(out + (first + r) * TILE + t, sums[r]);
  }
}

/* out = matrix in, for rows up to a multiple of ROWS. */
KERNEL void multiply_lanes(lane_array matrix, strides at, const double *in, size_t n_in,
                           double *out, size_t n_out) {
  for (size_t first = 0; first < n_out; first += ROWS) {
    for (size_t t = 0; t < TILE; t += LANES) {
      if (matrix.shared) { /* decided outside the loop */
        multiply_rows((lane_array){matrix.entries, true}, at, first, in, n_in, out, t);
      } else {
        multiply_rows((lane_array){matrix.entries, false}, at, first, in, n_in, out, t);
      }
    }
  }
}

#endif
