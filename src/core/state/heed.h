/* A variable can be far out on its own, at any number of a subject's visits. So that this drags no
 * other variable along, its pull on that subject's final factor values is weighed down, as under
 * Student's law. */
#ifndef BSYNC_HEED_H
#define BSYNC_HEED_H

#include "base/lanes_math.h"

/* For `n` cells whose residuals r have the `squares` tau r'P r. It is 1 up to about the point that
 * chance passes once in 10,000. */
KERNEL_TEMPLATE lanes heed_of(lanes squares, lanes n) {
  const lanes most = n + 4 * lanes_sqrt(2 * n) + 8;
  return most / if_below(squares, most, most, squares);
}

#endif
