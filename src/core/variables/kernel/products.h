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

KERNEL_TEMPLATE void fetch_line(const void *at) { __builtin_prefetch(at); }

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
#pragma GCC unroll 4
    for (size_t t = 0; t < ROWS; t++) {
      const lanes cells = load(row[t] + i);
#pragma GCC unroll 5
      for (size_t k = 0; k < count; k++) {
        sums[t][k] = multiply_add(cells, load(vectors + k * n + i), sums[t][k]);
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

/* The part of the rows that a sum is at. Its first block fetches the first half of that
 * part of the rows ahead, and its last the second, which keeps the memory evenly busy. */
typedef struct {
  size_t start, width; /* in doubles; in lanes' worth */
  bool first_block, last_block;
} stretch;

KERNEL_TEMPLATE void fetch_stretch(const double *row, stretch part) {
  const size_t half = part.width * LANES / 2;
#pragma GCC unroll 2
  for (size_t i = 0; i < half; i += PADDING) {
    if (part.first_block) {
      fetch_line(row + part.start + i);
    }
    if (part.last_block) {
      fetch_line(row + part.start + half + i);
    }
  }
}

KERNEL_TEMPLATE void add_block(const row_set *rows, size_t n, stretch part, double *vectors,
                               size_t count, const double *weights, strides at) {
  const size_t i = part.start;
  const size_t width = part.width;
  lanes sums[SUM_BLOCK][STRETCH];
#pragma GCC unroll 20
  for (size_t entry = 0; entry < count * width; entry++) {
    sums[entry / width][entry % width] =
        load(vectors + entry / width * n + i + entry % width * LANES);
  }
  for (size_t t = 0; t < rows->count; t++) {
    const double *row = row_at(rows, t, n) + i;
    if (rows->ahead != NULL) {
      fetch_stretch(rows->ahead[t], part);
    }
#pragma GCC unroll 5
    for (size_t k = 0; k < count; k++) {
      const lanes weight = splat(weights[t * at.by_row + k * at.by_vector]);
#pragma GCC unroll 4
      for (size_t s = 0; s < width; s++) {
        sums[k][s] = multiply_add(weight, load(row + s * LANES), sums[k][s]);
      }
    }
  }
#pragma GCC unroll 20
  for (size_t entry = 0; entry < count * width; entry++) {
    store(vectors + entry / width * n + i + entry % width * LANES,
          sums[entry / width][entry % width]);
  }
}

KERNEL_TEMPLATE void add_stretch(const row_set *rows, size_t n, size_t i, size_t width,
                                 double *vectors, size_t n_vectors, const double *weights,
                                 strides at){
#define ADD(count)                                                                                 \
  add_block(rows, n, (stretch){i, width, k == 0, left <= SUM_BLOCK}, vectors + k * n, count,       \
            weights + k * at.by_vector, at)
    IN_BLOCKS(n_vectors, SUM_BLOCK, ADD)
#undef ADD
}

/* vector k += sum_t weights(t, k) * row t, as in Y (tau B). */
KERNEL void add_to_vectors(const row_set rows, size_t n, double *vectors, size_t n_vectors,
                           const double *weights, strides at) {
  size_t i = 0;
  for (; i + STRETCH * LANES <= n; i += STRETCH * LANES) {
    add_stretch(&rows, n, i, STRETCH, vectors, n_vectors, weights, at);
  }
  for (; i < n; i += LANES) {
    add_stretch(&rows, n, i, 1, vectors, n_vectors, weights, at);
  }
}

#endif
