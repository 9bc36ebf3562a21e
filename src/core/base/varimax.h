/* Kaiser's varimax rotation, by planar rotations of pairs of columns. */
#ifndef BSYNC_VARIMAX_H
#define BSYNC_VARIMAX_H

#include <stdbool.h>
#include <stddef.h>

/* Turns two columns of n rows to their best angle, and returns whether they have moved. */
typedef bool pair_turner(double *x, double *y, size_t n);

/* Each of at most BSYNC_MAX_FACTORS columns is padded with zeros (lanes.h). */
void bsync_varimax(double *loadings, size_t rows, size_t columns, pair_turner *turn_pair,
                   size_t n_threads);

#endif
