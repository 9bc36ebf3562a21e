#include "base/varimax.h"

#include "base/lanes.h"
#include "base/threads.h"
#include "bayessync.h"

static const double STILL = 1e-3; /* radians */
static const size_t MOST_ROUNDS = 30;
static const size_t FEW_ROWS = 1000; /* too few to repay a second thread */

/* Over the rows, for u + i v = (x + i y)^2: the sums of that and of its square. */
typedef struct {
  lanes u, v, real, imaginary;
} pair_sums;

static inline void add_rows(pair_sums *sums, lanes x, lanes y) {
  const lanes u = x * x - y * y;
  const lanes v = 2 * x * y;
  sums->u += u;
  sums->v += v;
  sums->real += u * u - v * v;
  sums->imaginary += 2 * u * v;
}

static double best_angle(const double *x, const double *y, size_t n) {
  pair_sums sums = {0};
  for (size_t j = 0; j < padded(n); j += LANES) {
    add_rows(&sums, load(x + j), load(y + j));
  }
  const double u = total(sums.u);
  const double v = total(sums.v);
  return atan2(total(sums.imaginary) - 2 * u * v / (double)n,
               total(sums.real) - (u * u - v * v) / (double)n) /
         4;
}

/* Returns whether the pair has turned. */
static bool turn_pair(double *x, double *y, size_t n) {
  const double angle = best_angle(x, y, n);
  const double cosine = cos(angle);
  const double sine = sin(angle);
  const bool turns = fabs(angle) > STILL;
  for (size_t j = 0; j < padded(n) && turns; j += LANES) {
    const lanes first = load(x + j);
    store(x + j, cosine * first + sine * load(y + j));
    store(y + j, cosine * load(y + j) - sine * first);
  }
  return turns;
}

/* Pairs whose numbers have one sum share no column, so threads can take them at once. Taking the
 * sums in order is the same as taking the pairs in order. */
void bsync_varimax(double *loadings, size_t rows, size_t columns, size_t n_threads) {
  bool moving = true;
  for (size_t round = 0; round < MOST_ROUNDS && moving; round++) {
    moving = false;
    for (size_t sum = 1; sum + 2 < 2 * columns; sum++) {
      const size_t first = sum < columns ? 0 : sum + 1 - columns;
      bool turned[BSYNC_MAX_FACTORS];
      PARALLEL_FOR(rows < FEW_ROWS ? 1 : n_threads, 1)
      for (size_t b = first; b < (sum + 1) / 2; b++) {
        turned[b] =
            turn_pair(loadings + b * padded(rows), loadings + (sum - b) * padded(rows), rows);
      }
      for (size_t b = first; b < (sum + 1) / 2; b++) {
        moving |= turned[b];
      }
    }
  }
}
