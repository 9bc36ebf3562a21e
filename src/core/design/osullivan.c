/* The O'Sullivan design: 1, t, and curves Z whose roughness matrix is I. */
#include <math.h>

#include "base/arena.h"
#include "base/dense.h"
#include "design/splines.h"

/* Adds weight * (the splines' second derivatives at distinct knot k) to a row
 * whose entries lie `stride` apart. */
static void add_curvature(const double *knots, size_t k, double weight, double *row,
                          size_t stride) {
  const double outer = 6 * weight / (knots[k + 4] - knots[k + 2]);
  const double left = outer / (knots[k + 4] - knots[k + 1]);
  const double right = outer / (knots[k + 5] - knots[k + 2]);
  row[k * stride] += left;
  row[(k + 1) * stride] -= left + right;
  row[(k + 2) * stride] += right;
}

/* A square root of the roughness matrix, whose singular values stay accurate
 * for uneven knots where its eigenvalues do not. A second derivative is linear
 * between knots, from a to b, and its square integrates to
 * width * ((a + b)^2 / 4 + (a - b)^2 / 12): two rows for each span. */
static void roughness_root(const double *knots, size_t n_spans, double *root, size_t rows) {
  for (size_t span = 0; span < n_spans; span++) {
    const double width = knots[span + ORDER] - knots[span + ORDER - 1];
    double *level = root + 2 * span;
    double *tilt = level + 1;
    add_curvature(knots, span, sqrt(width / 4), level, rows);
    add_curvature(knots, span + 1, sqrt(width / 4), level, rows);
    add_curvature(knots, span, sqrt(width / 12), tilt, rows);
    add_curvature(knots, span + 1, -sqrt(width / 12), tilt, rows);
  }
}

bsync_status bsync_osullivan(const double *knots, size_t n_penalised, double *transform) {
  bsync_status status = transform ? bsync_check_knots(knots, n_penalised) : BSYNC_ERROR_NULL;
  if (status != BSYNC_OK) {
    return status;
  }
  const size_t n = n_penalised + 2;
  const size_t rows = 2 * n;
  arena memory = {0};
  double *root = bsync_take_doubles(&memory, rows, n);
  double *values = bsync_take_doubles(&memory, n, 1);
  double *right = bsync_take_doubles(&memory, n, n);
  double *work = bsync_take_doubles(&memory, svd_work_size(rows, n), 1);
  if (memory.failed) {
    status = BSYNC_ERROR_MEMORY;
  } else {
    roughness_root(knots, n_penalised - 1, root, rows);
    const bool solved = bsync_svd(root, rows, n, values, right, work);
    status = solved && values[n_penalised - 1] > 0 ? BSYNC_OK : BSYNC_ERROR_NUMERIC;
  }
  for (size_t s = 0; s < n && status == BSYNC_OK; s++) {
    transform[s] = 1;
    transform[s + n] = spline_centre(knots, s);
    for (size_t k = 0; k < n_penalised; k++) {
      transform[s + (k + 2) * n] = right[k + s * n] / values[k];
    }
  }
  bsync_release(&memory);
  return status;
}
