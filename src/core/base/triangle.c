#include "base/triangle.h"

#include "base/special.h"

static double wide_dot(const double *x, const double *y, size_t n) {
  quad sums = {0};
  size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    sums += *(const quad *)(x + i) * *(const quad *)(y + i);
  }
  double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  for (; i < n; i++) {
    sum += x[i] * y[i];
  }
  return sum;
}

QUAD_LOOPS bool bsync_cholesky(double *matrix, size_t n) {
  for (size_t i = 0; i < n; i++) {
    double *column = matrix + i * n;
    const double pivot = column[i] - wide_dot(column, column, i);
    if (!(pivot > 0) || !isfinite(pivot)) {
      return false;
    }
    column[i] = 1 / sqrt(pivot);
    for (double *later = column + n; later < matrix + n * n; later += n) {
      later[i] = (later[i] - wide_dot(column, later, i)) * column[i];
    }
  }
  return true;
}

double bsync_root_log_determinant(const double *root, size_t n) {
  log_product product = {.pending = 1};
  for (size_t i = 0; i < n; i++) {
    multiply_by(&product, root[i + i * n]);
  }
  return -2 * log_of(product);
}

/* Columns go this many at a time, so that they share each x and their sums overlap. Spare ones
 * repeat the last. */
enum { BLOCK = 4 };

/* Adds the products of x with the block of columns from j on, over the rows from `first` to `end`.
 */
static inline void add_block_products(const double *matrix, size_t n, size_t j, size_t first,
                                      size_t end, const quad *x, quad sums[BLOCK]) {
  const double *columns[BLOCK];
  UNROLLED
  for (size_t b = 0; b < BLOCK; b++) {
    columns[b] = matrix + smaller(j + b, n - 1) * n;
  }
  for (size_t i = first; i < end; i++) {
    UNROLLED
    for (size_t b = 0; b < BLOCK; b++) {
      sums[b] += columns[b][i] * x[i];
    }
  }
}

static inline size_t leading_zeros(const quad *x, size_t n) {
  size_t i = 0;
  while (i < n && x[i][0] == 0 && x[i][1] == 0 && x[i][2] == 0 && x[i][3] == 0) {
    i++;
  }
  return i;
}

QUAD_LOOPS void bsync_solve_forward(const double *root, size_t n, quad *x) {
  const size_t first = leading_zeros(x, n);
  for (size_t j = first; j < n; j += BLOCK) {
    quad sums[BLOCK] = {{0}};
    add_block_products(root, n, j, first, j, x, sums);
    for (size_t b = 0; b < BLOCK && j + b < n; b++) {
      const double *column = root + (j + b) * n;
      quad left = x[j + b] - sums[b];
      for (size_t i = j; i < j + b; i++) {
        left -= column[i] * x[i];
      }
      x[j + b] = left * column[j + b];
    }
  }
}

QUAD_LOOPS void bsync_solve_backward(const double *root, size_t n, quad *x) {
  for (size_t end = n; end > 0; end -= smaller(end, BLOCK)) {
    const size_t j = end - smaller(end, BLOCK);
    for (size_t c = end; c-- > j;) {
      x[c] *= root[c + c * n];
      for (size_t i = j; i < c; i++) {
        x[i] -= root[i + c * n] * x[c];
      }
    }
    if (j > 0) {
      const quad solved[BLOCK] = {x[j], x[j + 1], x[j + 2], x[j + 3]};
      const double *row = root + j * n;
      for (size_t i = 0; i < j; i++, row++) {
        x[i] -= (row[0] * solved[0] + row[n] * solved[1]) +
                (row[2 * n] * solved[2] + row[3 * n] * solved[3]);
      }
    }
  }
}

void bsync_solve(const double *root, size_t n, quad *x) {
  bsync_solve_forward(root, n, x);
  bsync_solve_backward(root, n, x);
}

QUAD_LOOPS void bsync_multiply(const double *matrix, size_t n, const quad *x, quad *y) {
  const size_t first = leading_zeros(x, n);
  for (size_t j = 0; j < n; j += BLOCK) {
    quad sums[BLOCK] = {{0}};
    add_block_products(matrix, n, j, first, n, x, sums);
    copy_quads(y + j, sums, smaller(n - j, BLOCK));
  }
}
