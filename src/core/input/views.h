/* The views of a bsync_data, which need not have any. */
#ifndef BSYNC_VIEWS_H
#define BSYNC_VIEWS_H

#include <stdbool.h>

#include "bayessync.h"

static inline size_t view_count(const bsync_data *data) {
  return data->n_views > 0 ? data->n_views : 1;
}

static inline size_t view_of(const bsync_data *data, size_t j) {
  return data->view != NULL ? (size_t)data->view[j] : 0;
}

static inline bool has_counts(const bsync_data *data, size_t view) {
  return data->family != NULL && data->family[view] == BSYNC_FAMILY_COUNTS;
}

#endif
