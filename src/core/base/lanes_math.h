/* The exponential and the logarithm of each lane, to a few units in the last place. */
#ifndef BSYNC_LANES_MATH_H
#define BSYNC_LANES_MATH_H

#include "base/lanes.h"

/* log 2, split so that a multiple of the first part is exact. */
#define LOG_TWO_HIGH 0x1.62e42fee00000p-1
#define LOG_TWO_LOW 0x1.a39ef35793c76p-33

/* For |x| <= 700: 2^k times Taylor's series of the rest. */
KERNEL lanes lanes_exp(lanes x) {
  const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */
  const lanes shifted = multiply_add(x, splat(1.4426950408889634), splat(rounder));
  const lanes k = shifted - rounder;
  const lanes r = multiply_add(k, splat(-LOG_TWO_LOW), multiply_add(k, splat(-LOG_TWO_HIGH), x));
  /* Even and odd powers apart, which halves the chain of dependent steps. */
  const lanes square = r * r;
  lanes even = splat(1 / 479001600.0);
  lanes odd = splat(1 / 6227020800.0);
  const double inverse_factorials[] = {1 / 3628800.0, 1 / 39916800.0, 1 / 40320.0, 1 / 362880.0,
                                       1 / 720.0,     1 / 5040.0,     1 / 24.0,    1 / 120.0,
                                       1 / 2.0,       1 / 6.0,        1,           1};
#pragma GCC unroll 6
  for (size_t n = 0; n < 12; n += 2) {
    even = multiply_add(even, square, splat(inverse_factorials[n]));
    odd = multiply_add(odd, square, splat(inverse_factorials[n + 1]));
  }
  return multiply_add(odd, r, even) * (lanes)(((lane_bits)shifted + 1023U) << 52U);
}

/* For positive normal x = 2^k m with m near 1: the series of atanh in
 * (m - 1) / (m + 1). Zero, negative and non-finite lanes give NaN. */
KERNEL lanes lanes_log(lanes x) {
  const uint64_t root_half = 0x3fe6a09e667f3bcdU;
  const lane_bits bits = (lane_bits)x + (0x3ff0000000000000U - root_half);
  const lanes k = (lanes)((bits >> 52U) | 0x4330000000000000U) - (0x1p52 + 1023);
  const lanes m = (lanes)((bits & 0x000fffffffffffffU) + root_half);
  const lanes s = (m - 1) / (m + 1);
  const lanes square = s * s;
  lanes series = splat(2 / 21.0);
#pragma GCC unroll 10
  for (int n = 19; n > 0; n -= 2) {
    series = multiply_add(series, square, splat(2.0 / n));
  }
  const lanes result = k * LOG_TWO_HIGH + multiply_add(series, s, k * LOG_TWO_LOW);
  return if_below(splat(0), x, result + 0 * x, splat(NAN));
}

#endif
