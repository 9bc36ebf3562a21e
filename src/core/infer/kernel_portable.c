/* The mixed models' kernel for any processor, at the width of the pass's. */
#ifdef BSYNC_PORTABLE_WIDTH
#define BSYNC_LANES_PLAIN BSYNC_PORTABLE_WIDTH
#endif
#include "infer/kernel/entry.h"
#include "infer/kernels.h"

const regression_kernel *bsync_portable_regression(void) { return &KERNEL_ENTRIES; }
