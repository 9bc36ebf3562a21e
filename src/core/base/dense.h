/* Small dense linear algebra, column-major. */
#ifndef BSYNC_DENSE_H
#define BSYNC_DENSE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline double dot(const double *x, const double *y, size_t n) {
  double sum = 0;
  for (size_t i = 0; i < n; i++) {
    sum += x[i] * y[i];
  }
  return sum;
}

static inline double sum_of(const double *x, size_t n) {
  double sum = 0;
  for (size_t i = 0; i < n; i++) {
    sum += x[i];
  }
  return sum;
}

static inline void add_scaled(double *to, double weight, const double *x, size_t n) {
  for (size_t i = 0; i < n; i++) {
    to[i] += weight * x[i];
  }
}

static inline void scale_by(double *x, double weight, size_t n) {
  for (size_t i = 0; i < n; i++) {
    x[i] *= weight;
  }
}

static inline void set_zero(double *x, size_t n) {
  for (size_t i = 0; i < n; i++) {
    x[i] = 0;
  }
}

static inline void copy_doubles(double *to, const double *from, size_t n) {
  for (size_t i = 0; i < n; i++) {
    to[i] = from[i];
  }
}

/* x, brought within `bound` of zero. */
static inline double bounded(double x, double bound) {
  return x > bound ? bound : x < -bound ? -bound : x;
}

/* The place of (a, b) in a packed symmetric matrix. */
static inline size_t triangle_index(size_t a, size_t b) {
  return a >= b ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a;
}

void bsync_sort(double *x, size_t n);
void bsync_sort_keys(uint64_t *keys, size_t n);

/* Of n > 0 numbers, none NaN. It overwrites them. */
double bsync_median(double *x, size_t n);

/* The heated Gaussian with natural parameters (precision, shift). Reads the
 * upper triangle of the n x n precision and overwrites it with the covariance;
 * writes the mean and the covariance's log-determinant. False if the precision
 * is not positive definite. */
bool bsync_gaussian(double *precision, const double *shift, size_t n, double temperature,
                    double *mean, double *log_det);

/* Doubles of workspace that bsync_svd() needs. */
static inline size_t svd_work_size(size_t rows, size_t columns) { return 5 * (rows + columns); }

/* Singular values, largest first, and the rows of V' of a rows x columns matrix
 * with rows >= columns. The matrix is overwritten with U. */
bool bsync_svd(double *matrix, size_t rows, size_t columns, double *values, double *right,
               double *work);

/* Eigenvalues, smallest first, of a symmetric matrix, which is overwritten with
 * its eigenvectors. Needs 3n doubles of workspace. */
bool bsync_eigen(double *matrix, size_t n, double *values, double *work);

#endif
