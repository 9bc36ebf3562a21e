/* The checks of the settings. */
#ifndef BSYNC_SETTINGS_H
#define BSYNC_SETTINGS_H

#include "bayessync.h"

bsync_status bsync_check_settings(const bsync_settings *settings);

#endif
