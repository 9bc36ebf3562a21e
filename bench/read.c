/* The unit of the speed targets: one vectorised, single-threaded read of a matrix. */
#define R_NO_REMAP
#include <Rinternals.h>

typedef double quad __attribute__((vector_size(32), aligned(8)));

#ifdef __x86_64__
__attribute__((target_clones("avx2", "default")))
#endif
static double
sum_quads(const quad *quads, size_t n) {
  quad a = {0};
  quad b = {0};
  quad c = {0};
  quad d = {0};
  for (size_t i = 0; i + 4 <= n; i += 4) {
    a += quads[i];
    b += quads[i + 1];
    c += quads[i + 2];
    d += quads[i + 3];
  }
  a += b + c + d;
  return a[0] + a[1] + a[2] + a[3];
}

SEXP read_once(SEXP values);

SEXP read_once(SEXP values) {
  return Rf_ScalarReal(sum_quads((const quad *)REAL_RO(values), (size_t)XLENGTH(values) / 4));
}
