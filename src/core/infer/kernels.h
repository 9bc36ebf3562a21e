/* The mixed models' kernel, compiled for each instruction set. */
#ifndef BSYNC_INFER_KERNELS_H
#define BSYNC_INFER_KERNELS_H

#include "infer/task.h"

const regression_kernel *bsync_portable_regression(void);

/* NULL where the build lacks them (base/processor.h). */
const regression_kernel *bsync_avx2_regression(void);
const regression_kernel *bsync_avx512_regression(void);

#endif
