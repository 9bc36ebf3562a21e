/* Arrays of `quad`, each of which holds four vectors side by side. */
#ifndef BSYNC_QUADS_H
#define BSYNC_QUADS_H

#include "base/lanes.h"

enum { WIDTH = 4 };

/* For a function that spends its time on quads: GCC also builds it for processors that hold one in
 * a register. Neither build fuses operations, so their results are the same. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                            \
    !defined(__SANITIZE_THREAD__)
#define QUAD_LOOPS __attribute__((target_clones("avx2", "default"), flatten))
#else
#define QUAD_LOOPS
#endif

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static inline double quad_sum(const quad *x) { return (*x)[0] + (*x)[1] + (*x)[2] + (*x)[3]; }

static inline size_t quad_count(size_t n) { return (n + WIDTH - 1) / WIDTH; }

static inline void clear_quads(quad *x, size_t n) {
  for (size_t i = 0; i < n; i++) {
    x[i] = (quad){0};
  }
}

static inline void copy_quads(quad *to, const quad *from, size_t n) {
  for (size_t i = 0; i < n; i++) {
    to[i] = from[i];
  }
}

/* Four columns of a matrix, from `first` on. Those that it lacks are zero. */
static inline void load_columns(const double *matrix, size_t n_rows, size_t first, size_t n_columns,
                                quad *x) {
  clear_quads(x, n_rows);
  for (size_t lane = 0; lane < WIDTH && first + lane < n_columns; lane++) {
    for (size_t i = 0; i < n_rows; i++) {
      x[i][lane] = matrix[i + (first + lane) * n_rows];
    }
  }
}

static inline void store_columns(const quad *x, size_t n_rows, size_t first, size_t n_columns,
                                 double *matrix) {
  for (size_t lane = 0; lane < WIDTH && first + lane < n_columns; lane++) {
    for (size_t i = 0; i < n_rows; i++) {
      matrix[i + (first + lane) * n_rows] = x[i][lane];
    }
  }
}

#endif
