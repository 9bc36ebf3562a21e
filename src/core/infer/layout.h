/* A design as the mixed models read it: its rows in nested order, and without their zeros. */
#ifndef BSYNC_LAYOUT_H
#define BSYNC_LAYOUT_H

#include "base/arena.h"
#include "bayessync.h"

/* The units that share a level, from the smallest up. */
enum { SERIES, SUBJECT, CLUSTER, N_TIERS };

typedef struct {
  size_t given; /* its row in the data */
  int unit[N_TIERS], group;
  double time;
  double decay;      /* of the wander, until the next row; 0 if that begins a series */
  size_t first, end; /* its entries */
} design_row;

typedef struct {
  size_t column;
  double value;
} design_entry;

typedef struct {
  const bsync_design *design;
  size_t n_rows, n_columns, n_groups;
  size_t n_units[N_TIERS];
  design_row *rows; /* by cluster, subject, series and time */
  design_entry *entries;
} layout;

/* Checks the design, and the visits of the data. */
bsync_status bsync_lay_out(const bsync_data *data, const bsync_design *design, arena *memory,
                           layout *out);

static inline bool has_repeats(const layout *l) { return l->n_rows > l->n_units[SUBJECT]; }

#endif
