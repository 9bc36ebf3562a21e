/* Short vectors of doubles, through the vector extension of GCC and clang.
 * A file that first defines BSYNC_LANES_AVX2 or BSYNC_LANES_AVX512 gets four or
 * eight lanes and fused multiply-add. Any other gets two, which every 64-bit
 * processor has, or BSYNC_LANES_PLAIN of them, to test a width anywhere. */
#ifndef BSYNC_LANES_H
#define BSYNC_LANES_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(BSYNC_LANES_AVX512)
#include <immintrin.h>
#define LANES ((size_t)8)
#define KERNEL_TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#elif defined(BSYNC_LANES_AVX2)
#include <immintrin.h>
#define LANES ((size_t)4)
#define KERNEL_TARGET __attribute__((target("avx2,fma")))
#else
#ifndef BSYNC_LANES_PLAIN
#define BSYNC_LANES_PLAIN 2
#endif
#define LANES ((size_t)BSYNC_LANES_PLAIN)
#define KERNEL_TARGET
#endif

#define KERNEL static inline KERNEL_TARGET
/* For loops whose trip count must be known at each call to stay in registers. */
#define KERNEL_TEMPLATE KERNEL __attribute__((always_inline))
/* For such a loop. Given a number, clang would unroll it before the count is known. */
#ifdef __clang__
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 20")
#endif

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t round_up(size_t n, size_t step) { return (n + step - 1) / step * step; }

/* Vectorised arrays are padded with zeros to a multiple of the widest vector. */
enum { PADDING = 8 };
static inline size_t padded(size_t n) { return round_up(n, PADDING); }

typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));
typedef uint64_t lane_bits __attribute__((vector_size(LANES * sizeof(double))));
typedef double lanes_in_memory
    __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));
typedef float floats_in_memory
    __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float))));
/* Four doubles at any width, for the splines that are nonzero at a time. No
 * function takes or returns one, as its calling convention depends on the target. */
typedef double quad __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double))));

KERNEL lanes load(const double *from) { return *(const lanes_in_memory *)from; }
KERNEL void store(double *to, lanes x) { *(lanes_in_memory *)to = x; }
KERNEL lanes load_floats(const float *from) {
  return __builtin_convertvector(*(const floats_in_memory *)from, lanes);
}
KERNEL void store_floats(float *to, lanes x) {
  *(floats_in_memory *)to = __builtin_convertvector(x, floats_in_memory);
}
KERNEL lanes splat(double x) { return x - (lanes){0}; }

#if defined(BSYNC_LANES_AVX512)
KERNEL lanes multiply_add(lanes a, lanes b, lanes c) { return _mm512_fmadd_pd(a, b, c); }
KERNEL lanes lanes_sqrt(lanes x) { return _mm512_maskz_sqrt_pd(0xff, x); }
KERNEL double total(lanes x) {
  const __m256d half = (__m256d){x[0], x[1], x[2], x[3]} + _mm512_maskz_extractf64x4_pd(0xf, x, 1);
  const __m128d quarter = _mm256_castpd256_pd128(half) + _mm256_extractf128_pd(half, 1);
  return quarter[0] + quarter[1];
}
#elif defined(BSYNC_LANES_AVX2)
KERNEL lanes multiply_add(lanes a, lanes b, lanes c) { return _mm256_fmadd_pd(a, b, c); }
KERNEL lanes lanes_sqrt(lanes x) { return _mm256_sqrt_pd(x); }
KERNEL double total(lanes x) {
  const __m128d half = _mm256_castpd256_pd128(x) + _mm256_extractf128_pd(x, 1);
  return half[0] + half[1];
}
#else
KERNEL lanes multiply_add(lanes a, lanes b, lanes c) { return a * b + c; }
KERNEL lanes lanes_sqrt(lanes x) {
  for (size_t k = 0; k < LANES; k++) {
    x[k] = sqrt(x[k]);
  }
  return x;
}
KERNEL double total(lanes x) {
  double sum = x[0];
  for (size_t k = 1; k < LANES; k++) {
    sum += x[k];
  }
  return sum;
}
#endif

KERNEL lanes blend(lane_bits chosen, lanes then, lanes otherwise) {
  return (lanes)((chosen & (lane_bits)then) | (~chosen & (lane_bits)otherwise));
}

/* `then` in the lanes where a < b, or where a = b; else `otherwise`. NaN is neither. */
KERNEL lanes if_below(lanes a, lanes b, lanes then, lanes otherwise) {
  return blend((lane_bits)(a < b), then, otherwise);
}
KERNEL lanes if_equal(lanes a, lanes b, lanes then, lanes otherwise) {
  return blend((lane_bits)(a == b), then, otherwise);
}

/* NaN stays NaN, and is not positive. */
#if defined(BSYNC_LANES_AVX2)
KERNEL lanes clamp(lanes x, double least, double most) {
  return _mm256_max_pd(splat(least), _mm256_min_pd(splat(most), x));
}
KERNEL bool any_positive(lanes x) { return _mm256_movemask_pd((lanes)(x > 0)) != 0; }
#else
KERNEL lanes clamp(lanes x, double least, double most) {
  return if_below(x, splat(least), splat(least), if_below(splat(most), x, splat(most), x));
}
KERNEL bool any_positive(lanes x) { return total(if_below(splat(0), x, splat(1), splat(0))) > 0; }
#endif

KERNEL double padded_dot(const double *x, const double *y, size_t n) {
  lanes sum = splat(0);
  for (size_t i = 0; i < n; i += LANES) {
    sum = multiply_add(load(x + i), load(y + i), sum);
  }
  return total(sum);
}

KERNEL double padded_sum(const double *x, size_t n) {
  lanes sum = splat(0);
  for (size_t i = 0; i < n; i += LANES) {
    sum += load(x + i);
  }
  return total(sum);
}

KERNEL void padded_copy(double *to, const double *from, size_t n) {
  for (size_t i = 0; i < n; i += LANES) {
    store(to + i, load(from + i));
  }
}

/* to = from + weight * x; `to` may be `from`. */
KERNEL void padded_add(double *to, const double *from, double weight, const double *x, size_t n) {
  for (size_t i = 0; i < n; i += LANES) {
    store(to + i, multiply_add(splat(weight), load(x + i), load(from + i)));
  }
}

/* to += weight * x, over four doubles. */
KERNEL void add_quad(double *to, double weight, const double *x) {
  *(quad *)to += weight * *(const quad *)x;
}

#endif
