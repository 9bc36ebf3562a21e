/* Products of a few rows with a few adjacent vectors, all of the same padded length n.
 * These are the only loops that touch all the data. */
#ifndef BSYNC_KERNEL_PRODUCTS_H
#define BSYNC_KERNEL_PRODUCTS_H

#include "variables/pass_state.h"

/* A block's partial results and their operands fill the vector registers: 32 with
 * eight lanes, else 16. Dot products take ROWS rows at a time, and sums a STRETCH of all. */
#define SUM_BLOCK ((size_t)5)
#define DOT_BLOCK ((size_t)(LANES == 8 ? 5 : 3))
#define STRETCH ((size_t)(LANES == 8 ? 4 : 2))

typedef struct {
  size_t count;
  const double *const *listed; /* NULL if the rows are adjacent from `first` */
  const double *first;
  const double *const *ahead; /* as many rows that are needed soon, for sums to fetch; or NULL */
} row_set;

/* Entry (row t, vector k) of a small matrix is at [t * by_row + k * by_vector]. */
typedef struct {
  size_t by_row, by_vector;
} strides;

/* Those of a matrix with a row in each of a tile's lanes, and of its transpose. */
#define ROWS_IN_LANES ((strides){1, TILE})
#define VECTORS_IN_LANES ((strides){TILE, 1})

KERNEL row_set adjacent_rows(const double *first, size_t count) {
  return (row_set){.count = count, .first = first};
}

KERNEL_TEMPLATE const double *row_at(const row_set *rows, size_t t, size_t n) {
  return rows->listed ? rows->listed[t] : rows->first + t * n;
}

KERNEL_TEMPLATE void fetch_bytes(const void *first, size_t n) {
  for (size_t at = 0; at < n; at += PADDING * sizeof(double)) {
    __builtin_prefetch((const char *)first + at);
  }
}

/* Runs `step`, which names its size `count`, over blocks of the vectors from `k`. */
#define IN_BLOCKS(n_vectors, size, step)                                                           \
  for (size_t k = 0; k < (n_vectors); k += (size)) {                                               \
    const size_t left = (n_vectors)-k;                                                             \
    if (left >= (size)) {                                                                          \
      step(size);                                                                                  \
    } else if (left == 1) {                                                                        \
      step(1);                                                                                     \
    } else if (left == 2) {                                                                        \
      step(2);                                                                                     \
    } else if (left == 3) {                                                                        \
      step(3);                                                                                     \
    } else {                                                                                       \
      step((size)-1);                                                                              \
    }                                                                                              \
  }

KERNEL_TEMPLATE void dot_block(const double *const row[ROWS], size_t n, const double *vectors,
                               size_t count, double *out, strides at) {
  lanes sums[ROWS][DOT_BLOCK] = {{{0}}};
  for (size_t i = 0; i < n; i += LANES) {
    UNROLLED
    for (size_t t = 0; t < ROWS; t++) {
      const lanes cells = load(row[t] + i);
      UNROLLED
      for (size_t k = 0; k < count; k++) {
        sums[t][k] = multiply_add(cells, load(vectors + k * n + i), sums[t][k]);
      }
    }
  }
  UNROLLED
  for (size_t t = 0; t < ROWS; t++) {
    UNROLLED
    for (size_t k = 0; k < count; k++) {
      out[t * at.by_row + k * at.by_vector] = total(sums[t][k]);
    }
  }
}

/* out(t, k) = row t . vector k, as in Y'H, for rows up to a multiple of ROWS. */
KERNEL void dot_vectors(const row_set rows, size_t n, const double *vectors, size_t n_vectors,
                        double *out, strides at) {
  for (size_t t = 0; t < rows.count; t += ROWS, out += ROWS * at.by_row) {
    const double *const row[ROWS] = {row_at(&rows, t, n), row_at(&rows, t + 1, n),
                                     row_at(&rows, t + 2, n), row_at(&rows, t + 3, n)};
#define DOT(count) dot_block(row, n, vectors + k * n, count, out + k * at.by_vector, at)
    IN_BLOCKS(n_vectors, DOT_BLOCK, DOT)
#undef DOT
  }
}

/* For `width` lanes' worth of the rows, from entry i. */
KERNEL_TEMPLATE void add_block(const row_set *rows, size_t n, size_t i, size_t width,
                               double *vectors, size_t count, const double *weights, strides at) {
  lanes sums[SUM_BLOCK][STRETCH];
  UNROLLED
  for (size_t entry = 0; entry < count * width; entry++) {
    sums[entry / width][entry % width] =
        load(vectors + entry / width * n + i + entry % width * LANES);
  }
#pragma GCC unroll 8
  for (size_t t = 0; t < rows->count; t++) {
    const double *row = row_at(rows, t, n) + i;
    UNROLLED
    for (size_t k = 0; k < count; k++) {
      const lanes weight = splat(weights[t * at.by_row + k * at.by_vector]);
      UNROLLED
      for (size_t s = 0; s < width; s++) {
        sums[k][s] = multiply_add(weight, load(row + s * LANES), sums[k][s]);
      }
    }
  }
  UNROLLED
  for (size_t entry = 0; entry < count * width; entry++) {
    store(vectors + entry / width * n + i + entry % width * LANES,
          sums[entry / width][entry % width]);
  }
}

/* Each stretch fetches its part of the rows ahead, which keeps the memory evenly busy. */
KERNEL_TEMPLATE void add_stretch(const row_set *rows, size_t n, size_t i, size_t width,
                                 double *vectors, size_t n_vectors, const double *weights,
                                 strides at) {
  for (size_t t = 0; t < rows->count && rows->ahead != NULL; t++) {
    fetch_bytes(rows->ahead[t] + i, width * sizeof(lanes));
  }
#define ADD(count)                                                                                 \
  add_block(rows, n, i, width, vectors + k * n, count, weights + k * at.by_vector, at)
  IN_BLOCKS(n_vectors, SUM_BLOCK, ADD)
#undef ADD
}

KERNEL_TEMPLATE void add_rows(const row_set rows, size_t n, double *vectors, size_t n_vectors,
                              const double *weights, strides at) {
  size_t i = 0;
  for (; i + STRETCH * LANES <= n; i += STRETCH * LANES) {
    add_stretch(&rows, n, i, STRETCH, vectors, n_vectors, weights, at);
  }
  for (; i < n && STRETCH * LANES > PADDING; i += LANES) {
    add_stretch(&rows, n, i, 1, vectors, n_vectors, weights, at);
  }
}

/* vector k += sum_t weights(t, k) * row t, as in Y (tau B). The usual cases are compiled apart. */
KERNEL void add_to_vectors(const row_set rows, size_t n, double *vectors, size_t n_vectors,
                           const double *weights, strides at) {
  if (rows.listed == NULL) {
    add_rows((row_set){rows.count, NULL, rows.first, rows.ahead}, n, vectors, n_vectors, weights,
             at);
  } else if (rows.count == TILE && at.by_row == 1 && at.by_vector == TILE) {
    add_rows((row_set){TILE, rows.listed, NULL, rows.ahead}, n, vectors, n_vectors, weights,
             ROWS_IN_LANES);
  } else {
    add_rows(rows, n, vectors, n_vectors, weights, at);
  }
}

#endif
