/* Products of TILE rows with a few vectors of the same padded length n. These
 * are the only loops that touch all the data. */
#ifndef BSYNC_KERNEL_PRODUCTS_H
#define BSYNC_KERNEL_PRODUCTS_H

#include "variables/pass_state.h"

/* TILE x BLOCK partial results and their operands fill 16 vector registers. */
#define BLOCK ((size_t)3)

typedef struct {
  const double *row[TILE];
  /* While one tile is being worked on, each product fetches half of the next. */
  const double *ahead[TILE / 2];
} tile_rows;

KERNEL_TEMPLATE void fetch_ahead(const tile_rows *rows, size_t i) {
  if (rows->ahead[0] != NULL) {
    __builtin_prefetch(rows->ahead[0] + i, 0, 2);
    __builtin_prefetch(rows->ahead[1] + i, 0, 2);
  }
}

/* out[t * out_stride + k] = row t . vector k, for k < count <= BLOCK. */
KERNEL_TEMPLATE void dot_block(const tile_rows rows, size_t n, const double *vectors, size_t count,
                               double *out, size_t out_stride) {
  lanes sums[TILE][BLOCK] = {{{0}}};
  for (size_t i = 0; i < n; i += LANES) {
    fetch_ahead(&rows, i);
#pragma GCC unroll 4
    for (size_t t = 0; t < TILE; t++) {
      const lanes row = load(rows.row[t] + i);
#pragma GCC unroll 3
      for (size_t k = 0; k < count; k++) {
        sums[t][k] = multiply_add(row, load(vectors + k * n + i), sums[t][k]);
      }
    }
  }
#pragma GCC unroll 4
  for (size_t t = 0; t < TILE; t++) {
#pragma GCC unroll 3
    for (size_t k = 0; k < count; k++) {
      out[t * out_stride + k] = total(sums[t][k]);
    }
  }
}

/* vector k += sum_t weights[t * weight_stride + k] * row t, for k < count <= BLOCK. */
KERNEL_TEMPLATE void add_block(const tile_rows rows, size_t n, double *vectors, size_t count,
                               const double *weights, size_t weight_stride) {
  lanes gains[TILE][BLOCK] = {{{0}}};
#pragma GCC unroll 4
  for (size_t t = 0; t < TILE; t++) {
#pragma GCC unroll 3
    for (size_t k = 0; k < count; k++) {
      gains[t][k] = splat(weights[t * weight_stride + k]);
    }
  }
  for (size_t i = 0; i < n; i += LANES) {
    lanes sums[BLOCK];
    fetch_ahead(&rows, i);
#pragma GCC unroll 3
    for (size_t k = 0; k < count; k++) {
      sums[k] = load(vectors + k * n + i);
    }
#pragma GCC unroll 4
    for (size_t t = 0; t < TILE; t++) {
      const lanes row = load(rows.row[t] + i);
#pragma GCC unroll 3
      for (size_t k = 0; k < count; k++) {
        sums[k] = multiply_add(row, gains[t][k], sums[k]);
      }
    }
#pragma GCC unroll 3
    for (size_t k = 0; k < count; k++) {
      store(vectors + k * n + i, sums[k]);
    }
  }
}

/* Y'H for one tile. */
KERNEL void dot_tile(const tile_rows rows, size_t n, const double *vectors, size_t n_vectors,
                     double *out, size_t out_stride) {
  size_t k = 0;
  for (; k + BLOCK <= n_vectors; k += BLOCK) {
    dot_block(rows, n, vectors + k * n, BLOCK, out + k, out_stride);
  }
  if (n_vectors - k == 2) {
    dot_block(rows, n, vectors + k * n, 2, out + k, out_stride);
  } else if (n_vectors - k == 1) {
    dot_block(rows, n, vectors + k * n, 1, out + k, out_stride);
  }
}

/* One tile's share of Y (tau B). */
KERNEL void add_tile(const tile_rows rows, size_t n, double *vectors, size_t n_vectors,
                     const double *weights, size_t weight_stride) {
  size_t k = 0;
  for (; k + BLOCK <= n_vectors; k += BLOCK) {
    add_block(rows, n, vectors + k * n, BLOCK, weights + k, weight_stride);
  }
  if (n_vectors - k == 2) {
    add_block(rows, n, vectors + k * n, 2, weights + k, weight_stride);
  } else if (n_vectors - k == 1) {
    add_block(rows, n, vectors + k * n, 1, weights + k, weight_stride);
  }
}

/* out[r] = row r . vector, for a padded number of rows. */
KERNEL void dot_rows(const double *rows, size_t n_rows, size_t n, const double *vector,
                     double *out) {
  for (size_t r = 0; r < n_rows; r += TILE) {
    const double *first = rows + r * n;
    const tile_rows tile = {.row = {first, first + n, first + 2 * n, first + 3 * n}};
    dot_block(tile, n, vector, 1, out + r, 1);
  }
}

/* vector = sum_r weights[r] * row r, for a padded number of rows. */
KERNEL void combine_rows(const double *rows, size_t n_rows, size_t n, const double *weights,
                         double *vector) {
  for (size_t i = 0; i < n; i += LANES) {
    lanes sums[TILE] = {{0}};
    for (size_t r = 0; r < n_rows; r += TILE) {
#pragma GCC unroll 4
      for (size_t t = 0; t < TILE; t++) {
        sums[t] = multiply_add(splat(weights[r + t]), load(rows + (r + t) * n + i), sums[t]);
      }
    }
    store(vector + i, (sums[0] + sums[1]) + (sums[2] + sums[3]));
  }
}

#endif
