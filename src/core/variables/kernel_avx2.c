/* The pass's kernel with four lanes and fused multiply-add. */
#if defined(__x86_64__) && (!defined(_WIN32) || defined(BSYNC_UNALIGNED_MOVES))

#define BSYNC_LANES_AVX2
#include "variables/kernel/entry.h"
#include "variables/kernels.h"

const pass_kernel *bsync_avx2_kernel(void) {
  const bool usable = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  return usable ? &KERNEL_ENTRIES : NULL;
}

#else

#include "variables/kernels.h"

const pass_kernel *bsync_avx2_kernel(void) { return NULL; }

#endif
