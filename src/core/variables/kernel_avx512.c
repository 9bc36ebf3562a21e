/* The pass's kernel with eight lanes and fused multiply-add. */
#include "base/processor.h"

#ifdef BSYNC_BUILDS_AVX512
#define BSYNC_LANES_AVX512
#include "variables/kernel/entry.h"
#include "variables/kernels.h"
const pass_kernel *bsync_avx512_kernel(void) { return &KERNEL_ENTRIES; }
#else
#include "variables/kernels.h"
const pass_kernel *bsync_avx512_kernel(void) { return NULL; }
#endif
