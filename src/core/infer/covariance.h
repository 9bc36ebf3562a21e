/* The covariance V of one variable's cells, over its noise variance, and products with P = V^-1.
 *
 *   V = I + sites + wander * exp(-|t - t'| / length) within series + a level for each tier
 *
 * A Kalman filter takes the wander, and each level is a rank-one update, so all costs are linear in
 * the cells. Vectors come four at a time, as a `quad` per cell. */
#ifndef BSYNC_COVARIANCE_H
#define BSYNC_COVARIANCE_H

#include "base/quads.h"
#include "infer/layout.h"

typedef struct {
  double level, wander;
} variance_ratios;

typedef struct {
  const design_row *row;
  double weight; /* the cell is multiplied by this, which evens out the groups' spreads */
  double site;   /* what a count or a limit adds to its variance */
  double decay;  /* of the wander, on the way to the next cell */
  double precision, gain;
  double pull[N_TIERS]; /* P 1, before that tier's level joins V */
} cell;

typedef struct {
  size_t end;         /* of its cells */
  double information; /* 1'P 1, before its level joins V */
  double variance;    /* of its level, given its cells */
} unit;

typedef struct {
  const layout *layout;
  size_t n, n_units[N_TIERS];
  cell *cells;
  unit *units[N_TIERS];
  double wander, level[N_TIERS];
} covariance;

covariance bsync_make_covariance(const layout *l, arena *memory);

/* Takes the rows at which `values` is not NaN as exact cells. */
void bsync_choose_cells(covariance *v, const double *values);

/* The variance of each tier's levels. Periods and clusters get half of what lies below them. */
void bsync_tier_levels(const layout *l, double level, double levels[N_TIERS]);

/* Prepares the filter and the levels of the first `n_tiers`, after any change to the cells. */
void bsync_set_covariance(covariance *v, variance_ratios ratios, size_t n_tiers);

double bsync_log_determinant(const covariance *v);

/* x becomes P x. */
void bsync_apply_precision(const covariance *v, quad *x);

void bsync_precision_diagonal(const covariance *v, double *diagonal);

/* x'V x for four vectors together, in its parts. The first three are per unit of the noise, the
 * level and the wander, and `between` is the part of x'x, the `squares`, that is constant within
 * subjects. */
typedef struct {
  double per_unit[3], sites, squares, between;
} variance_parts;

void bsync_add_variance_parts(const covariance *v, const quad *x, variance_parts *parts);

#endif
