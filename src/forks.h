/* GCC's OpenMP deadlocks in a forked child once the parent has run threads. */
#ifndef BSYNC_FORKS_H
#define BSYNC_FORKS_H

#include <stddef.h>

void note_loading_process(void);

/* 1 in any process but the one that loaded the package. */
size_t usable_threads(size_t n_threads);

#endif
