#include "design/drift_grid.h"

#include <math.h>

/* Along an axis, each size comes in all its forms: a wander's shapes, a line's pivots. */
enum { MOST_SIZES = 8 };
static const int N_SIZES[N_AXES] = {8, 6, 6};
static const int N_FORMS[N_AXES] = {1, N_SHAPES, 2};
static const double SIZES[N_AXES][MOST_SIZES] = {
    {0.05, 0.15, 0.4, 1, 2.5, 7, 20, 60}, {0.15, 0.4, 1, 2.5, 7, 20}, {0.4, 1.2, 4, 12, 40, 120}};
static const double LENGTHS[N_SHAPES] = {0.05, 0.2, 0.8, 0};
static const double PIVOTS[2] = {0.5, 0};

size_t bsync_axis_length(size_t axis) { return 1 + (size_t)N_SIZES[axis] * (size_t)N_FORMS[axis]; }

double bsync_shape_length(size_t shape) { return LENGTHS[shape]; }

/* 0 for an absent part, else 1 and up. */
static int size_of(drift_kernel k, size_t axis) {
  return (k.at[axis] + N_FORMS[axis] - 1) / N_FORMS[axis];
}

static int form_of(drift_kernel k, size_t axis) {
  return k.at[axis] == 0 ? 0 : (k.at[axis] - 1) % N_FORMS[axis];
}

static drift_kernel placed(drift_kernel k, size_t axis, int size, int form) {
  size = size > N_SIZES[axis] ? N_SIZES[axis] : size;
  k.at[axis] = (uint8_t)(size <= 0 ? 0 : 1 + (size - 1) * N_FORMS[axis] + form);
  return k;
}

static double variance_along(drift_kernel k, size_t axis) {
  return k.at[axis] == 0 ? 0 : SIZES[axis][size_of(k, axis) - 1];
}

bsync_drift bsync_drift_of(drift_kernel k) {
  return (bsync_drift){.level = variance_along(k, AXIS_LEVEL),
                       .wander = variance_along(k, AXIS_WANDER),
                       .length = LENGTHS[form_of(k, AXIS_WANDER)],
                       .slope = variance_along(k, AXIS_LINE),
                       .pivot = PIVOTS[form_of(k, AXIS_LINE)]};
}

static int nearest(const double *values, int n, double x) {
  int best = 0;
  for (int k = 1; k < n; k++) {
    best = fabs(values[k] - x) < fabs(values[best] - x) ? k : best;
  }
  return best;
}

size_t bsync_nearest_shape(double length) { return (size_t)nearest(LENGTHS, N_SHAPES, length); }

drift_kernel bsync_nearest_kernel(bsync_drift drift) {
  const double variances[N_AXES] = {drift.level, drift.wander, drift.slope};
  const int forms[N_AXES] = {0, (int)bsync_nearest_shape(drift.length),
                             nearest(PIVOTS, 2, drift.pivot)};
  drift_kernel k = {{0}};
  for (size_t axis = 0; axis < N_AXES; axis++) {
    const double x = variances[axis];
    k = placed(k, axis, x > 0 ? 1 + nearest(SIZES[axis], N_SIZES[axis], x) : 0, forms[axis]);
  }
  return k;
}

static drift_kernel resized(drift_kernel k, size_t axis, int step) {
  return placed(k, axis, size_of(k, axis) + step, form_of(k, axis));
}

/* Adds a candidate unless it is the kernel itself or listed already. */
static size_t listed(drift_kernel *list, size_t n, drift_kernel own, drift_kernel candidate) {
  bool known = drift_code(candidate) == drift_code(own);
  for (size_t k = 0; k < n; k++) {
    known = known || drift_code(list[k]) == drift_code(candidate);
  }
  if (!known) {
    list[n++] = candidate;
  }
  return n;
}

size_t bsync_neighbours(drift_kernel own, drift_kernel neighbours[MOST_NEIGHBOURS]) {
  size_t n = 0;
  for (size_t axis = 0; axis < N_AXES; axis++) {
    const int size = size_of(own, axis);
    /* An absent part enters large enough to be noticed. */
    for (int form = 0; form < N_FORMS[axis]; form++) {
      n = listed(neighbours, n, own, placed(own, axis, size == 0 ? 2 : size, form));
    }
    n = listed(neighbours, n, own, resized(own, axis, -1));
    n = listed(neighbours, n, own, resized(own, axis, 1));
    n = listed(neighbours, n, own, placed(own, axis, 0, 0));
  }
  /* A variable that leaves a factor may have a large level to take back, in few reviews. */
  n = listed(neighbours, n, own, resized(own, AXIS_LEVEL, 3));
  /* Along the ridges: all parts against the noise, and the level or the line against the wander. */
  for (int step = -1; step <= 1; step += 2) {
    drift_kernel all = own;
    for (size_t axis = 0; axis < N_AXES; axis++) {
      all = own.at[axis] > 0 ? resized(all, axis, step) : all;
    }
    n = listed(neighbours, n, own, all);
    n = listed(neighbours, n, own, resized(resized(own, AXIS_LEVEL, step), AXIS_WANDER, -step));
  }
  const drift_kernel no_line = placed(own, AXIS_LINE, 0, 0);
  const int slow = own.at[AXIS_WANDER] > 0 ? form_of(own, AXIS_WANDER) : 2;
  n = listed(neighbours, n, own, placed(no_line, AXIS_WANDER, size_of(own, AXIS_WANDER) + 2, slow));
  return n;
}
