#include "base/varimax.h"

#include <math.h>
#include <stdbool.h>

static const double STILL = 1e-3; /* radians */
static const size_t MOST_ROUNDS = 30;

static double best_angle(const double *x, const double *y, size_t n) {
  double u_sum = 0;
  double v_sum = 0;
  double real = 0;
  double imaginary = 0;
  for (size_t j = 0; j < n; j++) {
    const double u = x[j] * x[j] - y[j] * y[j];
    const double v = 2 * x[j] * y[j];
    u_sum += u;
    v_sum += v;
    real += u * u - v * v;
    imaginary += 2 * u * v;
  }
  return atan2(imaginary - 2 * u_sum * v_sum / (double)n,
               real - (u_sum * u_sum - v_sum * v_sum) / (double)n) /
         4;
}

static void rotate(double *x, double *y, size_t n, double angle) {
  const double cosine = cos(angle);
  const double sine = sin(angle);
  for (size_t j = 0; j < n; j++) {
    const double first = x[j];
    x[j] = cosine * first + sine * y[j];
    y[j] = cosine * y[j] - sine * first;
  }
}

void bsync_varimax(double *loadings, size_t rows, size_t columns) {
  bool moving = true;
  for (size_t round = 0; round < MOST_ROUNDS && moving; round++) {
    moving = false;
    for (size_t a = 1; a < columns; a++) {
      for (size_t b = 0; b < a; b++) {
        const double angle = best_angle(loadings + b * rows, loadings + a * rows, rows);
        rotate(loadings + b * rows, loadings + a * rows, rows, angle);
        moving = moving || fabs(angle) > STILL;
      }
    }
  }
}
