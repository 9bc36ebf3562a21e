/* A design as the mixed models read it: its rows in nested order, and without their zeros. */
#ifndef BSYNC_LAYOUT_H
#define BSYNC_LAYOUT_H

#include "base/arena.h"
#include "bayessync.h"

/* The units that share a level, from the smallest up. */
enum { SERIES, SUBJECT, CLUSTER, N_TIERS };

typedef struct {
  size_t first, end;
} span;

typedef struct {
  size_t column;
  double value;
} design_entry;

typedef struct {
  size_t given; /* its row in the data */
  int unit[N_TIERS], group;
  double time;
  double decay; /* of the wander, until the next row; 0 if that begins a series */
  span entries; /* of the columns that vary within its series, */
  span met;     /* and those of them that it or an earlier row has, in `columns` */
} design_row;

typedef struct {
  span rows;
  span columns;   /* all that it has, in order */
  span constants; /* of a series: the entries that all its rows share */
} design_unit;

/* The variance of a tier's levels, over the noise's, is `least` + `share` x the subjects'. */
typedef struct {
  bool in_use;
  double least, share;
  size_t n_units;
  design_unit *units;
} design_tier;

typedef struct {
  const bsync_design *design;
  size_t n_rows, n_columns, n_groups;
  design_row *rows; /* by cluster, subject, series and time */
  design_tier tiers[N_TIERS];
  design_entry *entries;
  size_t *columns;
  span *blocks; /* per prior and column: the columns to which that prior ties it */
} layout;

/* Checks the design, and the visits of the data. */
bsync_status bsync_lay_out(const bsync_data *data, const bsync_design *design, arena *memory,
                           layout *out);

static inline bool has_repeats(const layout *l) { return l->n_rows > l->tiers[SUBJECT].n_units; }

static inline size_t first_guard(const layout *l) { return l->n_columns - l->design->n_guards; }

#endif
