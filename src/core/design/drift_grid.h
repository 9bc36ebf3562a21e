/* The covariances that a variable's drift within a subject can have, in units of
 * its noise variance:
 *   level + wander * W(t, t') + slope * (t - pivot) (t' - pivot),
 * where W is exp(-|t - t'| / length), or min(t, t') for a random walk. Variables
 * share a grid of them, with a position along each of its three axes. */
#ifndef BSYNC_DRIFT_GRID_H
#define BSYNC_DRIFT_GRID_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "bayessync.h"

enum { AXIS_LEVEL, AXIS_WANDER, AXIS_LINE, N_AXES };
enum { N_SHAPES = 4, MOST_POSITIONS = 25, MOST_NEIGHBOURS = 24 };

/* Position 0 is the absence of that part. */
typedef struct {
  uint8_t at[N_AXES];
} drift_kernel;

static inline uint32_t drift_code(drift_kernel k) {
  return ((uint32_t)k.at[AXIS_LEVEL] * MOST_POSITIONS + k.at[AXIS_WANDER]) * MOST_POSITIONS +
         k.at[AXIS_LINE];
}

size_t bsync_axis_length(size_t axis);
bsync_drift bsync_drift_of(drift_kernel kernel);
drift_kernel bsync_nearest_kernel(bsync_drift drift);

/* The lengths that a wander can have, by shape; 0 stands for the random walk. */
double bsync_shape_length(size_t shape);
size_t bsync_nearest_shape(double length);

/* Writes the kernels one move away, and returns their number. */
size_t bsync_neighbours(drift_kernel own, drift_kernel neighbours[MOST_NEIGHBOURS]);

#endif
