/* The mixed models' kernel with four lanes and fused multiply-add. */
#include "base/processor.h"

#ifdef BSYNC_BUILDS_AVX2
#define BSYNC_LANES_AVX2
#include "infer/kernel/entry.h"
#include "infer/kernels.h"
const regression_kernel *bsync_avx2_regression(void) { return &KERNEL_ENTRIES; }
#else
#include "infer/kernels.h"
const regression_kernel *bsync_avx2_regression(void) { return NULL; }
#endif
