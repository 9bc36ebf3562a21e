/* The local covariates (bayessync.h), stacked in layers. Those of one layer have no subject in
 * common, so one row of slots holds them all, and one run of a filter serves them all. */
#ifndef BSYNC_LAYERS_H
#define BSYNC_LAYERS_H

#include "design/chains.h"

typedef struct {
  size_t n_columns, n_layers;
  /* Per layer and slot. Where no column has a value, it is 0 and of a spare column after the last.
   */
  double *values;
  size_t *column;
  size_t *layer; /* per column */
} covariate_layers;

/* `columns` are in the order of the visits' rows. Check the arena for failure. */
covariate_layers bsync_lay_layers(arena *memory, const double *columns, size_t n_columns,
                                  const visit *visits, size_t n_visits, const chain_layout *chains);

/* Adds to each column's sum its product with a row of slots, for the columns of one layer. */
static inline void sum_by_column(const covariate_layers *l, size_t layer, size_t n, const double *x,
                                 double *sums) {
  for (size_t slot = 0; slot < n; slot++) {
    sums[l->column[layer * n + slot]] += l->values[layer * n + slot] * x[slot];
  }
}

/* At one of the n slots. The spare column's effect must be finite. */
static inline double local_effect(const covariate_layers *l, size_t n, const double *effects,
                                  size_t slot) {
  double sum = 0;
  for (size_t at = slot; at < l->n_layers * n; at += n) {
    sum += l->values[at] * effects[l->column[at]];
  }
  return sum;
}

#endif
