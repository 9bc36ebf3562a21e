/* A yes/no variable has every cell censored at one limit, some from each side. */
#ifndef BSYNC_YES_NO_H
#define BSYNC_YES_NO_H

#include <stdbool.h>

#include "bayessync.h"

bool bsync_is_yes_no(const bsync_data *data, size_t j);

#endif
