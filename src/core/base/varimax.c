#include "base/varimax.h"

#include "base/lanes.h"
#include "base/threads.h"
#include "bayessync.h"

static const size_t MOST_ROUNDS = 30;
static const size_t FEW_ROWS = 1000; /* too few to repay a second thread */

/* Pairs whose numbers have one sum share no column, so threads can take them at once. Taking the
 * sums in order is the same as taking the pairs in order. */
void bsync_varimax(double *loadings, size_t rows, size_t columns, pair_turner *turn_pair,
                   size_t n_threads) {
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
