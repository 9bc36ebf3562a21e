/* The order of the visits. */
#ifndef BSYNC_VISITS_H
#define BSYNC_VISITS_H

#include "base/arena.h"
#include "bayessync.h"

typedef struct {
  uint32_t row; /* in the caller's data */
  uint32_t subject, span;
  float mark; /* orders a subject's visits at one time, whatever their rows */
  double time;
} visit;

/* Checks the data's sizes, subjects and times. */
bsync_status bsync_check_visits(const bsync_data *data);

/* The visits by time, so that each span of the splines is a run of them; NULL if
 * the memory fails. Spans are left at 0. */
visit *bsync_sort_visits(arena *memory, const bsync_data *data);

#endif
