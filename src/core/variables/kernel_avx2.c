/* The same kernel with four lanes and fused multiply-add. Windows is left out
 * because GCC there can misalign AVX values on the stack. */
#if defined(__x86_64__) && !defined(_WIN32)

#define BSYNC_LANES_AVX2
#include "variables/kernel/tile.h"

pass_kernel bsync_avx2_kernel(void) {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? update_variables : NULL;
}

#else

#include "variables/kernels.h"

pass_kernel bsync_avx2_kernel(void) { return NULL; }

#endif
