/* The pass's kernel, compiled for each instruction set. */
#ifndef BSYNC_KERNELS_H
#define BSYNC_KERNELS_H

#include "variables/pass_state.h"

pass_kernel bsync_portable_kernel(void);
/* NULL where the processor or compiler lacks AVX2. */
pass_kernel bsync_avx2_kernel(void);

#endif
