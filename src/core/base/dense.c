#include "base/dense.h"

#include <math.h>
#include <stdlib.h>

/* The trailing arguments are Fortran's hidden string lengths. */
void dgesvd_(const char *job_u, const char *job_v, const int *rows, const int *columns, double *a,
             const int *a_stride, double *values, double *u, const int *u_stride, double *vt,
             const int *vt_stride, double *work, const int *work_size, int *info, size_t, size_t);
void dsyev_(const char *job, const char *triangle, const int *n, double *a, const int *stride,
            double *values, double *work, const int *work_size, int *info, size_t, size_t);

static int compare_doubles(const void *left, const void *right) {
  const double a = *(const double *)left;
  const double b = *(const double *)right;
  return (a > b) - (a < b);
}

void bsync_sort(double *x, size_t n) { qsort(x, n, sizeof(double), compare_doubles); }

static int compare_keys(const void *left, const void *right) {
  const uint64_t a = *(const uint64_t *)left;
  const uint64_t b = *(const uint64_t *)right;
  return (a > b) - (a < b);
}

void bsync_sort_keys(uint64_t *keys, size_t n) { qsort(keys, n, sizeof(uint64_t), compare_keys); }

/* Quickselect. Each round counts, then keeps one side of the pivot, with no branch
 * on the data. `next` follows the least value dropped from above. */
double bsync_median(double *x, size_t n) {
  const bool even = n % 2 == 0;
  size_t rank = (n - 1) / 2;
  double next = INFINITY;
  for (;;) {
    const double a = x[n / 4];
    const double b = x[n / 2];
    const double pivot = fmax(fmin(a, b), fmin(fmax(a, b), x[n - 1 - n / 4]));
    size_t n_below = 0;
    size_t n_above = 0;
    for (size_t i = 0; i < n; i++) {
      n_below += x[i] < pivot;
      n_above += x[i] > pivot;
    }
    if (rank >= n_below && rank < n - n_above) {
      for (size_t i = 0; i < n; i++) {
        next = x[i] > pivot && x[i] < next ? x[i] : next;
      }
      return even && rank + 1 == n - n_above ? pivot / 2 + next / 2 : pivot;
    }
    const double side = rank < n_below ? -1 : 1;
    next = rank < n_below ? pivot : next;
    rank -= rank < n_below ? 0 : n - n_above;
    size_t kept = 0;
    for (size_t i = 0; i < n; i++) {
      const double value = x[i];
      x[kept] = value;
      kept += side * value > side * pivot;
    }
    n = kept;
  }
}

/* Sweeps call this thousands of times on matrices of order 5 to 12, where the
 * overhead of dpotrf and dpotri is several times the arithmetic. */
bool bsync_gaussian(double *precision, const double *shift, size_t n, double temperature,
                    double *mean, double *log_det) {
  double *a = precision;
  double pivots = 1;
  *log_det = 0;
  /* Border by border, the upper triangle becomes W with covariance = W W'. */
  for (size_t j = 0; j < n; j++) {
    double *column = a + j * n;
    for (size_t i = j; i-- > 0;) {
      column[i] = dot(a + i * n, column, i + 1);
    }
    const double pivot = column[j] - dot(column, column, j);
    if (!(pivot > 0) || !isfinite(pivot)) {
      return false;
    }
    column[j] = 1 / sqrt(pivot);
    for (size_t i = 0; i < j; i++) {
      const double weight = -column[i] * column[j];
      column[i] = 0;
      add_scaled(column, weight, a + i * n, i + 1);
    }
    pivots *= temperature / pivot;
    if (pivots < 1e-100 || pivots > 1e100 || j + 1 == n) {
      *log_det += log(pivots);
      pivots = 1;
    }
  }
  set_zero(mean, n);
  for (size_t k = 0; k < n; k++) {
    double *column = a + k * n;
    add_scaled(mean, dot(column, shift, k + 1), column, k + 1);
    for (size_t j = 0; j < k; j++) {
      add_scaled(a + j * n, temperature * column[j], column, j + 1);
    }
    scale_by(column, temperature * column[k], k + 1);
  }
  for (size_t j = 0; j < n; j++) {
    for (size_t i = 0; i < j; i++) {
      a[j + i * n] = a[i + j * n];
    }
  }
  return true;
}

/* LAPACK's error handler prints and stops when it meets a NaN. */
static bool all_finite(const double *x, size_t n) {
  for (size_t i = 0; i < n; i++) {
    if (!isfinite(x[i])) {
      return false;
    }
  }
  return true;
}

bool bsync_svd(double *matrix, size_t rows, size_t columns, double *values, double *right,
               double *work) {
  const int m = (int)rows;
  const int n = (int)columns;
  const int work_size = (int)svd_work_size(rows, columns);
  int info = 1;
  if (all_finite(matrix, rows * columns)) {
    dgesvd_("O", "A", &m, &n, matrix, &m, values, matrix, &m, right, &n, work, &work_size, &info, 1,
            1);
  }
  return info == 0;
}

bool bsync_eigen(double *matrix, size_t n, double *values, double *work) {
  const int order = (int)n;
  const int work_size = 3 * order;
  int info = 1;
  if (all_finite(matrix, n * n)) {
    dsyev_("V", "U", &order, matrix, &order, values, work, &work_size, &info, 1, 1);
  }
  return info == 0;
}
