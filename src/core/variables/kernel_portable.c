/* The pass's kernel for any processor. Tests can build it at another width. */
#ifdef BSYNC_PORTABLE_WIDTH
#define BSYNC_LANES_PLAIN BSYNC_PORTABLE_WIDTH
#endif
#include "variables/kernel/entry.h"
#include "variables/kernels.h"

const pass_kernel *bsync_portable_kernel(void) { return &KERNEL_ENTRIES; }
