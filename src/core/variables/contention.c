#include "variables/contention.h"

#include "base/threads.h"

/* In seconds. Threads with a core each meet in microseconds, and a turn on a shared core lasts
 * milliseconds. */
static const double LATE = 5e-4;
/* Each late meeting counts 1 and then fades, so two within a few passes are too many. */
static const double FADING = 0.85;
static const double TOO_OFTEN = 1.4;
/* In passes. Each pause is four times the last. */
static const size_t FIRST_PAUSE = 16;

void bsync_choose_threads(bsync_model *model) {
  thread_record *record = &model->contention;
  model->n_threads = model->n_passes < record->alone_until ? 1 : model->settings.n_threads;
  if (model->n_threads > 1) {
    record->lateness = FADING * record->lateness + (time_to_meet(model->n_threads) > LATE);
  }
  if (record->lateness > TOO_OFTEN) {
    const size_t pause = record->pause > 0 ? 4 * record->pause : FIRST_PAUSE;
    *record = (thread_record){.pause = pause, .alone_until = model->n_passes + pause};
    model->n_threads = 1;
  }
}
