/* The pass's kernel, compiled for each instruction set. */
#ifndef BSYNC_KERNELS_H
#define BSYNC_KERNELS_H

#include "variables/pass_state.h"

const pass_kernel *bsync_portable_kernel(void);

/* NULL where the processor lacks the instructions, and on Windows, where GCC can
 * misalign their values on the stack. AVX2 is safe there if the assembler makes all moves unaligned
 * ones, which the build says by BSYNC_UNALIGNED_MOVES. */
const pass_kernel *bsync_avx2_kernel(void);
const pass_kernel *bsync_avx512_kernel(void);

#endif
