/* Products of ROWS rows with a few vectors of the same padded length n. These
 * are the only loops that touch all the data. */
#ifndef BSYNC_KERNEL_PRODUCTS_H
#define BSYNC_KERNEL_PRODUCTS_H

#include "variables/pass_state.h"

/* ROWS x BLOCK partial results and their operands fill the vector registers: 32
 * with eight lanes, else 16. */
#define BLOCK ((size_t)(LANES == 8 ? 5 : 3))

typedef struct {
  const double *row[ROWS];
  /* Rows that are needed soon, fetched during the product; or NULL. */
  const double *ahead[2];
} row_set;

/* Entry (row t, vector k) of a small matrix is at [t * by_row + k * by_vector]. */
typedef struct {
  size_t by_row, by_vector;
} strides;

KERNEL row_set adjacent_rows(const double *first, size_t n) {
  return (row_set){.row = {first, first + n, first + 2 * n, first + 3 * n}};
}

KERNEL_TEMPLATE void fetch_ahead(const row_set *rows, size_t i) {
  if (rows->ahead[0] != NULL) {
    __builtin_prefetch(rows->ahead[0] + i, 0, 2);
    __builtin_prefetch(rows->ahead[1] + i, 0, 2);
  }
}

KERNEL_TEMPLATE void dot_block(const row_set rows, size_t n, const double *vectors, size_t count,
                               double *out, strides at) {
  lanes sums[ROWS][BLOCK] = {{{0}}};
  for (size_t i = 0; i < n; i += LANES) {
    fetch_ahead(&rows, i);
#pragma GCC unroll 4
    for (size_t t = 0; t < ROWS; t++) {
      const lanes row = load(rows.row[t] + i);
#pragma GCC unroll 5
      for (size_t k = 0; k < count; k++) {
        sums[t][k] = multiply_add(row, load(vectors + k * n + i), sums[t][k]);
      }
    }
  }
#pragma GCC unroll 4
  for (size_t t = 0; t < ROWS; t++) {
#pragma GCC unroll 5
    for (size_t k = 0; k < count; k++) {
      out[t * at.by_row + k * at.by_vector] = total(sums[t][k]);
    }
  }
}

KERNEL_TEMPLATE void add_block(const row_set rows, size_t n, double *vectors, size_t count,
                               const double *weights, strides at) {
  lanes gains[ROWS][BLOCK] = {{{0}}};
#pragma GCC unroll 4
  for (size_t t = 0; t < ROWS; t++) {
#pragma GCC unroll 5
    for (size_t k = 0; k < count; k++) {
      gains[t][k] = splat(weights[t * at.by_row + k * at.by_vector]);
    }
  }
  for (size_t i = 0; i < n; i += LANES) {
    lanes sums[BLOCK];
    fetch_ahead(&rows, i);
#pragma GCC unroll 5
    for (size_t k = 0; k < count; k++) {
      sums[k] = load(vectors + k * n + i);
    }
#pragma GCC unroll 4
    for (size_t t = 0; t < ROWS; t++) {
      const lanes row = load(rows.row[t] + i);
#pragma GCC unroll 5
      for (size_t k = 0; k < count; k++) {
        sums[k] = multiply_add(row, gains[t][k], sums[k]);
      }
    }
#pragma GCC unroll 5
    for (size_t k = 0; k < count; k++) {
      store(vectors + k * n + i, sums[k]);
    }
  }
}

/* Runs `step`, which names its size `count`, over blocks of the vectors from `k`. */
#define IN_BLOCKS(n_vectors, step)                                                                 \
  for (size_t k = 0; k < (n_vectors); k += BLOCK) {                                                \
    const size_t left = (n_vectors)-k;                                                             \
    if (left >= BLOCK) {                                                                           \
      step(BLOCK);                                                                                 \
    } else if (left == 1) {                                                                        \
      step(1);                                                                                     \
    } else if (left == 2) {                                                                        \
      step(2);                                                                                     \
    } else if (left == 3) {                                                                        \
      step(3);                                                                                     \
    } else {                                                                                       \
      step(BLOCK - 1);                                                                             \
    }                                                                                              \
  }

/* out(t, k) = row t . vector k, as in Y'H. */
KERNEL void dot_vectors(const row_set rows, size_t n, const double *vectors, size_t n_vectors,
                        double *out, strides at){
#define DOT(count) dot_block(rows, n, vectors + k * n, count, out + k * at.by_vector, at)
    IN_BLOCKS(n_vectors, DOT)
#undef DOT
}

/* vector k += sum_t weights(t, k) * row t, as in Y (tau B). */
KERNEL void add_to_vectors(const row_set rows, size_t n, double *vectors, size_t n_vectors,
                           const double *weights, strides at){
#define ADD(count) add_block(rows, n, vectors + k * n, count, weights + k * at.by_vector, at)
    IN_BLOCKS(n_vectors, ADD)
#undef ADD
}

/* The next two read rows, weights and results up to a multiple of ROWS. */

/* out[r] = row r . vector. */
KERNEL
    void dot_rows(const double *rows, size_t n_rows, size_t n, const double *vector, double *out) {
  for (size_t r = 0; r < n_rows; r += ROWS) {
    dot_block(adjacent_rows(rows + r * n, n), n, vector, 1, out + r, (strides){1, 1});
  }
}

/* vector = sum_r weights[r] * row r. */
KERNEL void combine_rows(const double *rows, size_t n_rows, size_t n, const double *weights,
                         double *vector) {
  for (size_t i = 0; i < n; i += LANES) {
    lanes sums[ROWS] = {{0}};
    for (size_t r = 0; r < n_rows; r += ROWS) {
#pragma GCC unroll 4
      for (size_t t = 0; t < ROWS; t++) {
        sums[t] = multiply_add(splat(weights[r + t]), load(rows + (r + t) * n + i), sums[t]);
      }
    }
    store(vector + i, (sums[0] + sums[1]) + (sums[2] + sums[3]));
  }
}

#endif
