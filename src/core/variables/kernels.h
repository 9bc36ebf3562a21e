/* The pass's kernel, compiled for each instruction set. */
#ifndef BSYNC_KERNELS_H
#define BSYNC_KERNELS_H

#include "variables/pass_state.h"

const pass_kernel *bsync_portable_kernel(void);

/* NULL where the build lacks them (base/processor.h). */
const pass_kernel *bsync_avx2_kernel(void);
const pass_kernel *bsync_avx512_kernel(void);

#endif
