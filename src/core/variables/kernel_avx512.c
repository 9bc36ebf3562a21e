/* The pass's kernel with eight lanes and fused multiply-add. */
#if defined(__x86_64__) && !defined(_WIN32)

#define BSYNC_LANES_AVX512
#include "variables/kernel/entry.h"
#include "variables/kernels.h"

const pass_kernel *bsync_avx512_kernel(void) {
  const bool usable = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl");
  return usable ? &KERNEL_ENTRIES : NULL;
}

#else

#include "variables/kernels.h"

const pass_kernel *bsync_avx512_kernel(void) { return NULL; }

#endif
