/* The pass's kernel with four lanes and fused multiply-add. */
#include "base/processor.h"

#ifdef BSYNC_BUILDS_AVX2
#define BSYNC_LANES_AVX2
#include "variables/kernel/entry.h"
#include "variables/kernels.h"
const pass_kernel *bsync_avx2_kernel(void) { return &KERNEL_ENTRIES; }
#else
#include "variables/kernels.h"
const pass_kernel *bsync_avx2_kernel(void) { return NULL; }
#endif
