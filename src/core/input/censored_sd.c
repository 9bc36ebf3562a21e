/* In shift = mean / sd and gain = 1 / sd the log likelihood is concave (Olsen 1978), so
 * Newton's method finds its maximum in a few steps. */
#include "input/censored_sd.h"

#include <math.h>

#include "base/special.h"

enum { LEAST_EXACT = 3, MOST_STEPS = 50 };

double bsync_censored_sd(const double *values, const double *side, size_t n) {
  size_t n_exact = 0;
  for (size_t m = 0; m < n; m++) {
    n_exact += side[m] == 0;
  }
  double shift = 0;
  double gain = 1;
  for (int step = 0; step < MOST_STEPS && n_exact >= LEAST_EXACT; step++) {
    double score[2] = {0, (double)n_exact / gain};
    double information[3] = {0, 0, (double)n_exact / (gain * gain)};
    for (size_t m = 0; m < n; m++) {
      const double z = gain * values[m] - shift;
      const double gap = side[m] == 0 ? 0 : bsync_tail_gap(side[m] * z);
      const double expected = z - side[m] * gap;
      const double weight = side[m] == 0 ? 1 : gap * (gap - side[m] * z);
      score[0] += expected;
      score[1] -= expected * values[m];
      information[0] += weight;
      information[1] -= weight * values[m];
      information[2] += weight * values[m] * values[m];
    }
    const double determinant = information[0] * information[2] - information[1] * information[1];
    const double to_shift = (information[2] * score[0] - information[1] * score[1]) / determinant;
    const double to_gain = (information[0] * score[1] - information[1] * score[0]) / determinant;
    const double length = fmin(1, 0.5 * gain / fabs(to_gain));
    shift += length * to_shift;
    gain += length * to_gain;
    if (fabs(to_gain) + fabs(to_shift) < 1e-10) {
      return 1 / gain;
    }
  }
  return 1;
}
