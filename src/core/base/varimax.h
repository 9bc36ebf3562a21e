/* Kaiser's varimax rotation, by planar rotations of pairs of columns. */
#ifndef BSYNC_VARIMAX_H
#define BSYNC_VARIMAX_H

#include <stddef.h>

/* Each of at most BSYNC_MAX_FACTORS columns is padded with zeros (lanes.h). */
void bsync_varimax(double *loadings, size_t rows, size_t columns, size_t n_threads);

#endif
