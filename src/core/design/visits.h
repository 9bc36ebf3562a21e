/* The order of the visits. */
#ifndef BSYNC_VISITS_H
#define BSYNC_VISITS_H

#include "base/arena.h"
#include "bayessync.h"

typedef struct {
  size_t row; /* in the caller's data */
  size_t subject;
  size_t span;
  double time;
  double mark; /* orders a subject's visits at one time, whatever their rows */
} visit;

/* Checks the data's sizes, subjects and times. */
bsync_status bsync_check_visits(const bsync_data *data);

/* The visits by time, so that each span of the splines is a run of them; NULL if
 * the memory fails. Spans are left at 0. */
visit *bsync_sort_visits(arena *memory, const bsync_data *data);

#endif
