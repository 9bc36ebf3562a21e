/* The instruction sets for which the kernels are compiled, and the choice among them. */
#ifndef BSYNC_PROCESSOR_H
#define BSYNC_PROCESSOR_H

#include "bayessync.h"

/* On Windows, GCC can misalign wide values on the stack. AVX2 is safe there if the assembler makes
 * all moves unaligned ones, which the build says by BSYNC_UNALIGNED_MOVES. */
#if defined(__x86_64__) && !defined(_WIN32)
#define BSYNC_BUILDS_AVX512
#endif
#if defined(__x86_64__) && (!defined(_WIN32) || defined(BSYNC_UNALIGNED_MOVES))
#define BSYNC_BUILDS_AVX2
#endif

typedef enum { FOR_ANY, FOR_AVX2, FOR_AVX512 } instruction_set;

/* The widest that `kind` allows, the build has, and this processor runs. */
instruction_set bsync_instruction_set(bsync_kernel_kind kind);

#endif
