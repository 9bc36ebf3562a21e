/* Lanes that go different ways. A flag is 1 or 0 in each lane, so flags combine by arithmetic. */
#ifndef BSYNC_INFER_KERNEL_FLAGS_H
#define BSYNC_INFER_KERNEL_FLAGS_H

#include "base/lanes_math.h"

KERNEL lanes where(lanes flag, lanes then, lanes otherwise) {
  return if_below(splat(0), flag, then, otherwise);
}

/* NaN is below nothing, and nothing is below it. */
KERNEL lanes is_below(lanes a, lanes b) { return if_below(a, b, splat(1), splat(0)); }
KERNEL lanes is_above(lanes x, double bound) { return is_below(splat(bound), x); }
KERNEL lanes is_number(lanes x) { return if_equal(x, x, splat(1), splat(0)); }
KERNEL lanes is_finite(lanes x) { return is_number(0 * x); }

/* Both give the bound for NaN. */
KERNEL lanes at_least(lanes x, lanes bound) { return if_below(bound, x, x, bound); }
KERNEL lanes at_most(lanes x, lanes bound) { return if_below(x, bound, x, bound); }

KERNEL lanes positive_part(lanes x) { return at_least(x, splat(0)); }
KERNEL lanes magnitude(lanes x) { return if_below(x, splat(0), -x, x); }
KERNEL lanes bounded_exp(lanes x) { return lanes_exp(clamp(x, -700, 700)); }

/* The log of a product of many positive numbers, at the cost of few logs. */
typedef struct {
  lanes log, pending;
  size_t n;
} lanes_product;

KERNEL lanes_product empty_product(void) { return (lanes_product){splat(0), splat(1), 0}; }

KERNEL lanes product_log(const lanes_product *product) {
  return product->log + lanes_log(product->pending);
}

KERNEL void extend_product(lanes_product *product, lanes x) {
  product->pending *= x;
  if (++product->n % 16 == 0) {
    product->log = product_log(product);
    product->pending = splat(1);
  }
}

#endif
