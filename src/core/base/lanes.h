/* Short vectors of doubles, through the vector extension of GCC and clang.
 * A file that defines BSYNC_LANES_AVX2 first gets four lanes and fused
 * multiply-add; any other gets two lanes, which every 64-bit processor has. */
#ifndef BSYNC_LANES_H
#define BSYNC_LANES_H

#include <stddef.h>

#ifdef BSYNC_LANES_AVX2
#include <immintrin.h>
#define LANES ((size_t)4)
#define KERNEL_TARGET __attribute__((target("avx2,fma")))
#else
#define LANES ((size_t)2)
#define KERNEL_TARGET
#endif

#define KERNEL static inline KERNEL_TARGET
/* For loops whose trip count must be known at each call to stay in registers. */
#define KERNEL_TEMPLATE KERNEL __attribute__((always_inline))

/* Vectorised arrays are padded with zeros to a multiple of the widest vector. */
enum { PADDING = 4 };
static inline size_t padded(size_t n) { return (n + PADDING - 1) / PADDING * PADDING; }

typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));
typedef double lanes_in_memory
    __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));

KERNEL lanes load(const double *from) { return *(const lanes_in_memory *)from; }
KERNEL void store(double *to, lanes x) { *(lanes_in_memory *)to = x; }

#ifdef BSYNC_LANES_AVX2
KERNEL lanes splat(double x) { return _mm256_set1_pd(x); }
KERNEL lanes multiply_add(lanes a, lanes b, lanes c) { return _mm256_fmadd_pd(a, b, c); }
KERNEL double total(lanes x) {
  const __m128d half = _mm256_castpd256_pd128(x) + _mm256_extractf128_pd(x, 1);
  return half[0] + half[1];
}
/* out[k] = rows[k] . x, for four rows of four doubles. */
KERNEL void four_dots(const double *const rows[4], const double *x, double *out) {
  __m128d halves[4];
#pragma GCC unroll 4
  for (size_t k = 0; k < 4; k++) {
    halves[k] = _mm_fmadd_pd(_mm_loadu_pd(rows[k] + 2), _mm_loadu_pd(x + 2),
                             _mm_loadu_pd(rows[k]) * _mm_loadu_pd(x));
  }
  _mm_storeu_pd(out, _mm_unpacklo_pd(halves[0], halves[1]) + _mm_unpackhi_pd(halves[0], halves[1]));
  _mm_storeu_pd(out + 2,
                _mm_unpacklo_pd(halves[2], halves[3]) + _mm_unpackhi_pd(halves[2], halves[3]));
}
#else
KERNEL lanes splat(double x) { return (lanes){x, x}; }
KERNEL lanes multiply_add(lanes a, lanes b, lanes c) { return a * b + c; }
KERNEL double total(lanes x) { return x[0] + x[1]; }
KERNEL void four_dots(const double *const rows[4], const double *x, double *out) {
  for (size_t k = 0; k < 4; k++) {
    out[k] = total(load(rows[k]) * load(x) + load(rows[k] + 2) * load(x + 2));
  }
}
#endif

KERNEL double padded_dot(const double *x, const double *y, size_t n) {
  lanes sum = splat(0);
  for (size_t i = 0; i < n; i += LANES) {
    sum = multiply_add(load(x + i), load(y + i), sum);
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

#endif
