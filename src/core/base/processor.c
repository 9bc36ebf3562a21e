#include "base/processor.h"

instruction_set bsync_instruction_set(bsync_kernel_kind kind) {
  instruction_set widest = FOR_ANY;
#ifdef BSYNC_BUILDS_AVX2
  widest = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? FOR_AVX2 : widest;
#endif
#ifdef BSYNC_BUILDS_AVX512
  if (kind == BSYNC_KERNEL_FASTEST && __builtin_cpu_supports("avx512f") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    widest = FOR_AVX512;
  }
#endif
  return kind == BSYNC_KERNEL_PORTABLE ? FOR_ANY : widest;
}

const char *bsync_kernel_name(bsync_kernel_kind kind) {
  const instruction_set chosen = bsync_instruction_set(kind);
  return chosen == FOR_AVX512 ? "avx512" : chosen == FOR_AVX2 ? "avx2" : "portable";
}
