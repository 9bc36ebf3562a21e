/* The step of varimax.h, at the including file's width of lanes. */
#ifndef BSYNC_PLANAR_TURN_H
#define BSYNC_PLANAR_TURN_H

#include "base/lanes.h"

static const double LEAST_TURN = 1e-3; /* radians */

/* Over the rows, for u + i v = (x + i y)^2: the sums of that and of its square. */
typedef struct {
  lanes u, v, real, imaginary;
} pair_sums;

KERNEL void add_to_pair_sums(pair_sums *sums, lanes x, lanes y) {
  const lanes u = x * x - y * y;
  const lanes v = 2 * x * y;
  sums->u += u;
  sums->v += v;
  sums->real += u * u - v * v;
  sums->imaginary += 2 * u * v;
}

KERNEL double best_angle(const double *x, const double *y, size_t n) {
  pair_sums sums = {0};
  for (size_t j = 0; j < padded(n); j += LANES) {
    add_to_pair_sums(&sums, load(x + j), load(y + j));
  }
  const double u = total(sums.u);
  const double v = total(sums.v);
  return atan2(total(sums.imaginary) - 2 * u * v / (double)n,
               total(sums.real) - (u * u - v * v) / (double)n) /
         4;
}

/* A pair_turner. */
KERNEL bool turn_pair(double *x, double *y, size_t n) {
  const double angle = best_angle(x, y, n);
  const double cosine = cos(angle);
  const double sine = sin(angle);
  const bool turns = fabs(angle) > LEAST_TURN;
  for (size_t j = 0; j < padded(n) && turns; j += LANES) {
    const lanes first = load(x + j);
    store(x + j, cosine * first + sine * load(y + j));
    store(y + j, cosine * load(y + j) - sine * first);
  }
  return turns;
}

#endif
