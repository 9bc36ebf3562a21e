/* The mixed models' kernel with eight lanes and fused multiply-add. */
#include "base/processor.h"

#ifdef BSYNC_BUILDS_AVX512
#define BSYNC_LANES_AVX512
#include "infer/kernel/entry.h"
#include "infer/kernels.h"
const regression_kernel *bsync_avx512_regression(void) { return &KERNEL_ENTRIES; }
#else
#include "infer/kernels.h"
const regression_kernel *bsync_avx512_regression(void) { return NULL; }
#endif
