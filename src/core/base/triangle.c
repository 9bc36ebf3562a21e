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

QUAD_LOOPS void bsync_solve_forward(const double *root, size_t n, quad *x) {
  for (size_t j = 0; j < n; j++) {
    const double *column = root + j * n;
    quad even = x[j];
    quad odd = {0};
    for (size_t i = j % 2; i < j; i += 2) {
      even -= column[i] * x[i];
      odd -= column[i + 1] * x[i + 1];
    }
    if (j % 2 == 1) {
      odd -= column[0] * x[0];
    }
    x[j] = (even + odd) * column[j];
  }
}

QUAD_LOOPS void bsync_solve_backward(const double *root, size_t n, quad *x) {
  for (size_t j = n; j-- > 0;) {
    const double *column = root + j * n;
    const quad solved = x[j] * column[j];
    x[j] = solved;
    for (size_t i = 0; i < j; i++) {
      x[i] -= column[i] * solved;
    }
  }
}

void bsync_solve(const double *root, size_t n, quad *x) {
  bsync_solve_forward(root, n, x);
  bsync_solve_backward(root, n, x);
}

QUAD_LOOPS void bsync_multiply(const double *matrix, size_t n, const quad *x, quad *y) {
  for (size_t j = 0; j < n; j++) {
    quad sum = {0};
    for (size_t i = 0; i < n; i++) {
      if (matrix[i + j * n] != 0) {
        sum += matrix[i + j * n] * x[i];
      }
    }
    y[j] = sum;
  }
}
