/* Products with the design X, whose rows are multiplied by their series' weights. */
#ifndef BSYNC_INFER_KERNEL_DESIGN_H
#define BSYNC_INFER_KERNEL_DESIGN_H

#include "infer/kernel/covariance.h"

KERNEL_TEMPLATE lanes entries_times(const layout *l, span entries, const lanes *coef, lanes sum) {
  for (const design_entry *e = l->entries + entries.first; e < l->entries + entries.end; e++) {
    sum = multiply_add(splat(e->value), coef[e->column], sum);
  }
  return sum;
}

KERNEL_TEMPLATE void add_entries(const layout *l, span entries, lanes weight, lanes *sums) {
  for (const design_entry *e = l->entries + entries.first; e < l->entries + entries.end; e++) {
    sums[e->column] = multiply_add(splat(e->value), weight, sums[e->column]);
  }
}

/* fitted = X coef. */
KERNEL void design_times(const covariance *v, const lanes *coef, lanes *fitted) {
  const layout *l = v->layout;
  for (size_t k = 0; k < l->tiers[SERIES].n_units; k++) {
    const design_unit *series = l->tiers[SERIES].units + k;
    const lanes shared = entries_times(l, series->constants, coef, splat(0));
    for (size_t i = series->rows.first; i < series->rows.end; i++) {
      fitted[i] = entries_times(l, l->rows[i].entries, coef, shared) * v->weight[k];
    }
  }
}

/* sums += X'x, over some `rows` of whole series. */
KERNEL void add_design_cross(const covariance *v, span rows, const lanes *x, lanes *sums) {
  const layout *l = v->layout;
  for (size_t i = rows.first, k = (size_t)l->rows[i].unit[SERIES]; i < rows.end; k++) {
    const design_unit *series = l->tiers[SERIES].units + k;
    lanes whole = splat(0);
    for (; i < series->rows.end; i++) {
      const lanes own = x[i] * v->weight[k];
      add_entries(l, l->rows[i].entries, own, sums);
      whole += own;
    }
    add_entries(l, series->constants, whole, sums);
  }
}

/* Vectors over the columns, all but `partner` zero between uses. */
typedef struct {
  lanes *state, *partner; /* the filter's, for each column; and what a row's entries multiply */
  lanes *pulls[N_TIERS];  /* X'P 1, in the unit at hand */
} gram_scratch;

KERNEL gram_scratch make_gram_scratch(size_t k, arena *memory) {
  gram_scratch s = {take_lanes(memory, k, 1), take_lanes(memory, k, 1), {0}};
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    s.pulls[tier] = take_lanes(memory, k, 1);
  }
  return s;
}

/* gram += x y' + y x', for the `entries` x, and a y that is zero but at some `columns`. Half of the
 * diagonal's share is left out. */
KERNEL_TEMPLATE void add_pairs(const layout *l, span entries, span columns, const lanes *y,
                               lanes *gram) {
  for (const design_entry *e = l->entries + entries.first; e < l->entries + entries.end; e++) {
    const size_t own = e->column;
    const lanes value = splat(e->value);
    for (const size_t *c = l->columns + columns.first; c < l->columns + columns.end; c++) {
      lanes *at = gram + triangle_index(own, *c);
      *at = multiply_add(value, y[*c], *at);
    }
  }
}

/* Adds a series' X'P X before any level, and leaves its X'P 1. The filter carries the columns that
 * vary, so a row costs its entries times the columns met so far. */
KERNEL void add_series(const covariance *v, size_t k, const gram_scratch *s, lanes *gram) {
  const layout *l = v->layout;
  const design_unit *series = l->tiers[SERIES].units + k;
  const lanes weight = v->weight[k];
  const lanes *pull = v->tiers[SERIES].pull;
  lanes *pulls = s->pulls[SERIES];
  for (size_t i = series->rows.first; i < series->rows.end; i++) {
    const design_row *row = l->rows + i;
    const lanes cross = weight * weight * v->cross[i];
    const lanes carry = row->decay - v->gain[i];
    for (const size_t *c = l->columns + row->met.first; c < l->columns + row->met.end; c++) {
      s->partner[*c] = cross * s->state[*c];
      s->state[*c] *= carry;
    }
    add_entries(l, row->entries, weight * weight * v->own[i] / 2, s->partner);
    add_entries(l, row->entries, v->gain[i], s->state);
    add_entries(l, row->entries, weight * pull[i], pulls);
    add_pairs(l, row->entries, row->met, s->partner, gram);
  }
  const lanes information = weight * sum_over(pull, series->rows);
  for (size_t at = series->columns.first; at < series->columns.end; at++) {
    const size_t c = l->columns[at];
    s->partner[c] = weight * pulls[c];
    s->state[c] = splat(0);
  }
  add_entries(l, series->constants, weight * information / 2, s->partner);
  add_entries(l, series->constants, information, pulls);
  add_pairs(l, series->constants, series->columns, s->partner, gram);
}

/* Takes a unit's level off the `gram`, whose diagonal is halved, and hands its pulls up. */
KERNEL void close_unit(const covariance *v, size_t tier, size_t k, const gram_scratch *s,
                       lanes *gram) {
  const layout *l = v->layout;
  const size_t *first = l->columns + l->tiers[tier].units[k].columns.first;
  const size_t *end = l->columns + l->tiers[tier].units[k].columns.end;
  const bool in_use = l->tiers[tier].in_use;
  lanes *pulls = s->pulls[tier];
  for (const size_t *c = first; c < end && in_use; c++) {
    const lanes own = -level_variance(v, tier, k) * pulls[*c];
    lanes *row = gram + triangle_size(*c);
    for (const size_t *d = first; d < c; d++) {
      row[*d] = multiply_add(own, pulls[*d], row[*d]);
    }
    row[*c] += own * pulls[*c] / 2;
  }
  for (const size_t *c = first; c < end; c++) {
    if (tier < SUBJECT || (tier == SUBJECT && l->tiers[CLUSTER].in_use)) {
      s->pulls[tier + 1][*c] += in_use ? v->tiers[tier].left[k] * pulls[*c] : pulls[*c];
    }
    pulls[*c] = splat(0);
  }
}

/* gram = X'P X. */
KERNEL void set_gram(const covariance *v, const gram_scratch *s, lanes *gram) {
  const layout *l = v->layout;
  const size_t n_tiers = l->tiers[CLUSTER].in_use ? N_TIERS : CLUSTER;
  fill(gram, triangle_size(l->n_columns), splat(0));
  for (size_t k = 0; k < l->tiers[SERIES].n_units; k++) {
    const size_t end = l->tiers[SERIES].units[k].rows.end;
    const int *units = l->rows[end - 1].unit;
    add_series(v, k, s, gram);
    for (size_t tier = 0; tier < n_tiers && l->tiers[tier].units[units[tier]].rows.end == end;
         tier++) {
      close_unit(v, tier, (size_t)units[tier], s, gram);
    }
  }
  for (size_t c = 0; c < l->n_columns; c++) {
    gram[triangle_size(c) + c] *= 2;
  }
}

#endif
