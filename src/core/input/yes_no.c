#include "input/yes_no.h"

#include <math.h>

bool bsync_is_yes_no(const bsync_data *data, size_t j) {
  double limit = NAN;
  unsigned sides = 0;
  for (size_t at = j * data->n_visits; data->censoring && at < (j + 1) * data->n_visits; at++) {
    if (!isnan(data->values[at])) {
      if (data->censoring[at] == BSYNC_EXACT || (sides > 0 && data->values[at] != limit)) {
        return false;
      }
      limit = data->values[at];
      sides |= data->censoring[at];
    }
  }
  return sides == ((unsigned)BSYNC_BELOW | (unsigned)BSYNC_ABOVE);
}
