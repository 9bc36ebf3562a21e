#include "base/dense.h"
#include "base/lanes_math.h"
#include "base/planar_turn.h"
#include "base/special.h"
#include "base/varimax.h"
#include "harness.h"

static void special_functions_match_libm(void) {
  for (int k = -12; k < 40; k++) {
    const double x = pow(1.5, k);
    const double step = 1e-5 * x;
    const double slope = (lgamma(x + step) - lgamma(x - step)) / (2 * step);
    CHECK(fabs(bsync_log_gamma(x) - lgamma(x)) < 1e-12 * (1 + fabs(lgamma(x))));
    CHECK(fabs(bsync_digamma(x) - slope) < 1e-8 * (1 + fabs(slope)));
  }
  CHECK(fabs(bsync_digamma(1) + 0.57721566490153286) < 1e-13);
}

static void vector_functions_match_libm(void) {
  for (int k = -2000; k <= 2000; k++) {
    const double x = 0.3141 * k;
    CHECK(fabs(lanes_exp(splat(x))[0] / exp(x) - 1) < 1e-14);
    CHECK(fabs(lanes_log(splat(exp(x)))[LANES - 1] - x) < 1e-14 * (1 + fabs(x)));
  }
}

static void the_tail_gap_follows_mills_ratio(void) {
  for (int k = -100; k < 30; k++) {
    const double x = 0.25 * k;
    const double ratio = exp(-(x * x + LOG_TWO_PI) / 2) / (erfc(-x / sqrt(2)) / 2);
    CHECK(fabs(bsync_tail_gap(x) / (x + ratio) - 1) < 1e-8);
  }
  CHECK(fabs(1e6 * bsync_tail_gap(-1e6) - 1) < 1e-9);
}

static void the_median_is_the_middle_of_the_sorted(void) {
  for (size_t n = 1; n < 60; n++) {
    double x[60];
    double sorted[60];
    for (size_t k = 0; k < n; k++) {
      x[k] = sorted[k] = round(9 * sin((double)(k * n)));
    }
    bsync_sort(sorted, n);
    CHECK(bsync_median(x, n) == (sorted[(n - 1) / 2] + sorted[n / 2]) / 2);
  }
}

static void gaussian_inverts_its_precision(void) {
  const double precision[] = {4, 2, 1, 2, 5, 3, 1, 3, 6}; /* determinant 67 */
  const double shift[] = {1, -2, 3};
  double covariance[9];
  double mean[3];
  double log_det = 0;
  copy_doubles(covariance, precision, 9);
  CHECK(bsync_gaussian(covariance, shift, 3, 1.5, mean, &log_det));
  CHECK(fabs(log_det - log(1.5 * 1.5 * 1.5 / 67)) < 1e-14);
  for (size_t i = 0; i < 3; i++) {
    CHECK(fabs(dot(precision + 3 * i, mean, 3) - shift[i]) < 1e-14);
    for (size_t j = 0; j < 3; j++) {
      CHECK(fabs(dot(precision + 3 * i, covariance + 3 * j, 3) - (i == j ? 1.5 : 0)) < 1e-14);
    }
  }
  double indefinite[] = {1, 2, 2, 1};
  CHECK(!bsync_gaussian(indefinite, shift, 2, 1, mean, &log_det));
}

static void design_starts_with_one_and_time(void) {
  enum { N = 5, K = 4, S = K + 2 };
  const double time[N] = {0, 0.15, 0.4, 0.8, 1};
  double knots[K + 6];
  double splines[N * S];
  double transform[S * S];
  CHECK_OK(bsync_knots(time, N, K, knots));
  CHECK_OK(bsync_splines(knots, K, time, N, splines));
  CHECK_OK(bsync_osullivan(knots, K, transform));
  for (size_t m = 0; m < N; m++) {
    double one = 0;
    double t = 0;
    for (size_t s = 0; s < S; s++) {
      one += splines[m + s * N] * transform[s];
      t += splines[m + s * N] * transform[s + S];
    }
    CHECK(fabs(one - 1) < 1e-14 && fabs(t - time[m]) < 1e-14);
  }
}

/* Each row loads on one column, until a reflection mixes them all. */
static void varimax_finds_simple_structure_on_any_number_of_threads(void) {
  enum { N = 1001, STRIDE = 1008, Q = 5 };
  static double loadings[2][STRIDE * Q];
  for (size_t t = 0; t < 2; t++) {
    for (size_t k = 0; k < (size_t)N * Q; k++) {
      const size_t j = k / Q;
      const double mixed = (j % Q == k % Q) - 2 * (double)((j % Q + 1) * (k % Q + 1)) / 55;
      loadings[t][j + k % Q * STRIDE] = (2 + sin((double)j)) * mixed;
    }
    bsync_varimax(loadings[t], N, Q, turn_pair, 1 + t);
  }
  for (size_t j = 0; j < N; j++) {
    double largest = 0;
    bool same = true;
    for (size_t at = j; at < (size_t)STRIDE * Q; at += STRIDE) {
      largest = fmax(largest, fabs(loadings[0][at]));
      same &= loadings[0][at] == loadings[1][at];
    }
    CHECK(same && fabs(largest - 2 - sin((double)j)) < 1e-4);
  }
}

void test_maths(void) {
  special_functions_match_libm();
  vector_functions_match_libm();
  the_tail_gap_follows_mills_ratio();
  the_median_is_the_middle_of_the_sorted();
  gaussian_inverts_its_precision();
  design_starts_with_one_and_time();
  varimax_finds_simple_structure_on_any_number_of_threads();
}
