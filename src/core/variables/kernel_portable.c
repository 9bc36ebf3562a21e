/* The pass's kernel for any processor. */
#include "variables/kernel/tile.h"

pass_kernel bsync_portable_kernel(void) { return update_variables; }
