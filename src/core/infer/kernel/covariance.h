/* The covariance V of a variable's cells, over its noise variance, and products with P = V^-1.
 *
 *   V = I + sites + wander * exp(-|t - t'| / length) within series + a level for each tier
 *
 * A Kalman filter takes the wander, and each level is a rank-one update, so all costs are linear in
 * the cells. A missing cell has no precision, so all the lanes go through the same rows. */
#ifndef BSYNC_INFER_KERNEL_COVARIANCE_H
#define BSYNC_INFER_KERNEL_COVARIANCE_H

#include "infer/kernel/algebra.h"
#include "infer/layout.h"

typedef struct {
  lanes *pull;        /* per cell: P 1, before this tier's level joins V */
  lanes *information; /* per unit: 1'P 1, likewise */
  lanes *left;        /* the share of those that its level leaves */
  lanes level;
} tier_state;

typedef struct {
  const layout *layout;
  size_t n_tiers; /* whose levels are in V */
  lanes n;
  lanes *present; /* flags */
  lanes *site;    /* what a count or a limit adds to a cell's variance */
  lanes *weight; /* per series: its cells are multiplied by this, to even out the groups' spreads */
  lanes *precision, *gain;
  /* Before any level, P has `own` on its diagonal. Below that, it has `cross` times the earlier
   * cell's part in the filter's state. */
  lanes *own, *cross;
  tier_state tiers[N_TIERS];
} covariance;

KERNEL void make_covariance(const layout *l, arena *memory, covariance *v) {
  lanes **per_cell[] = {&v->present, &v->site, &v->precision, &v->gain, &v->own, &v->cross};
  for (size_t k = 0; k < sizeof(per_cell) / sizeof(per_cell[0]); k++) {
    *per_cell[k] = take_lanes(memory, l->n_rows, 1);
  }
  v->layout = l;
  v->weight = take_lanes(memory, l->tiers[SERIES].n_units, 1);
  for (size_t k = 0; k < N_TIERS; k++) {
    const bool same = k > SERIES && !(l->tiers[k - 1].in_use && l->tiers[k].in_use);
    v->tiers[k].pull = same ? v->tiers[k - 1].pull : take_lanes(memory, l->n_rows, 1);
    v->tiers[k].information = take_lanes(memory, l->tiers[k].n_units, 1);
    v->tiers[k].left = take_lanes(memory, l->tiers[k].n_units, 1);
  }
}

/* Takes the rows at which `values` is not NaN as exact cells. */
KERNEL void choose_cells(covariance *v, const lanes *values) {
  const layout *l = v->layout;
  for (size_t i = 0; i < l->n_rows; i++) {
    v->present[i] = is_number(values[i]);
  }
  v->n = lanes_sum(v->present, l->n_rows);
  fill(v->site, l->n_rows, splat(0));
  fill(v->weight, l->tiers[SERIES].n_units, splat(1));
}

KERNEL lanes sum_over(const lanes *x, span rows) {
  return lanes_sum(x + rows.first, rows.end - rows.first);
}

/* The mean share of an exact value's precision that the cells have. */
KERNEL lanes exact_share(const covariance *v) {
  lanes sum = splat(0);
  for (size_t i = 0; i < v->layout->n_rows; i++) {
    sum += v->present[i] / (1 + v->site[i]);
  }
  return where(v->n, sum / v->n, splat(1));
}

KERNEL void set_filter(covariance *v, lanes wander, span rows) {
  const design_row *row = v->layout->rows;
  lanes *pull = v->tiers[SERIES].pull;
  lanes variance = wander;
  lanes state = splat(0);
  for (size_t i = rows.first; i < rows.end; i++) {
    const double decay = row[i].decay;
    const lanes precision = v->precision[i] = v->present[i] / (1 + v->site[i] + variance);
    const lanes gain = v->gain[i] = decay * variance * precision;
    variance = wander + decay * (decay * (variance - wander) - gain * variance);
    pull[i] = (1 - state) * precision;
    state = decay * state + gain * (1 - state);
  }
  lanes later = splat(0);
  lanes information = splat(0);
  for (size_t i = rows.end; i-- > rows.first;) {
    const lanes gain = v->gain[i];
    const lanes carry = row[i].decay - gain;
    pull[i] -= gain * later;
    later = pull[i] + row[i].decay * later;
    v->own[i] = v->precision[i] + gain * gain * information;
    v->cross[i] = gain * carry * information - v->precision[i];
    information = v->precision[i] + carry * carry * information;
  }
}

KERNEL lanes tier_level(const design_tier *tier, lanes level) {
  return tier->least + tier->share * level;
}

/* Prepares the filter and the levels of the first `n_tiers`, after any change to the cells. */
KERNEL void set_covariance(covariance *v, lanes level, lanes wander, size_t n_tiers) {
  const design_tier *tiers = v->layout->tiers;
  v->n_tiers = n_tiers;
  for (size_t k = 0; k < tiers[SERIES].n_units; k++) {
    set_filter(v, wander, tiers[SERIES].units[k].rows);
  }
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    tier_state *own = v->tiers + tier;
    lanes *next = tier + 1 < N_TIERS ? own[1].pull : own->pull;
    own->level = tier < n_tiers ? tier_level(tiers + tier, level) : splat(0);
    for (size_t k = 0; k < tiers[tier].n_units && tiers[tier].in_use; k++) {
      const span rows = tiers[tier].units[k].rows;
      own->information[k] = sum_over(own->pull, rows);
      own->left[k] = 1 / (1 + own->level * own->information[k]);
      for (size_t i = rows.first; i < rows.end && next != own->pull; i++) {
        next[i] = own->pull[i] * own->left[k];
      }
    }
  }
}

/* The number of a tier's units whose levels are in V. */
KERNEL size_t level_count(const covariance *v, size_t tier) {
  const design_tier *own = v->layout->tiers + tier;
  return own->in_use && tier < v->n_tiers ? own->n_units : 0;
}

/* The variance of a unit's level, given its cells. */
KERNEL lanes level_variance(const covariance *v, size_t tier, size_t unit) {
  return v->tiers[tier].level * v->tiers[tier].left[unit];
}

KERNEL lanes log_determinant(const covariance *v) {
  lanes_product product = empty_product();
  for (size_t i = 0; i < v->layout->n_rows; i++) {
    extend_product(&product, v->precision[i] + (1 - v->present[i]));
  }
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    for (size_t k = 0; k < level_count(v, tier); k++) {
      extend_product(&product, v->tiers[tier].left[k]);
    }
  }
  return -product_log(&product);
}

/* product = P x. Missing cells of x may hold any finite number. */
KERNEL void apply_precision(const covariance *v, const lanes *x, lanes *product) {
  const design_row *row = v->layout->rows;
  const design_tier *tiers = v->layout->tiers;
  for (size_t k = 0; k < tiers[SERIES].n_units; k++) {
    const span rows = tiers[SERIES].units[k].rows;
    lanes state = splat(0);
    for (size_t i = rows.first; i < rows.end; i++) {
      product[i] = (x[i] - state) * v->precision[i];
      state = multiply_add(row[i].decay - v->gain[i], state, v->gain[i] * x[i]);
    }
    lanes later = splat(0);
    for (size_t i = rows.end; i-- > rows.first;) {
      const lanes own = product[i];
      product[i] = multiply_add(-v->gain[i], later, own);
      later = multiply_add(row[i].decay - v->gain[i], later, own);
    }
  }
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    for (size_t k = 0; k < level_count(v, tier); k++) {
      const span rows = tiers[tier].units[k].rows;
      add_lanes(product + rows.first, -sum_over(product, rows) * level_variance(v, tier, k),
                v->tiers[tier].pull + rows.first, rows.end - rows.first);
    }
  }
}

KERNEL void precision_diagonal(const covariance *v, lanes *diagonal) {
  copy_lanes(diagonal, v->own, v->layout->n_rows);
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    const lanes *pull = v->tiers[tier].pull;
    for (size_t k = 0; k < level_count(v, tier); k++) {
      const span rows = v->layout->tiers[tier].units[k].rows;
      for (size_t i = rows.first; i < rows.end; i++) {
        diagonal[i] -= pull[i] * pull[i] * level_variance(v, tier, k);
      }
    }
  }
}

/* x'V x in its parts. The first three are per unit of the noise, the level and the wander, and
 * `between` is the part of x'x, the `squares`, that is constant within subjects. */
typedef struct {
  lanes per_unit[3], sites, squares, between;
} variance_parts;

KERNEL void add_variance_parts(const covariance *v, const lanes *x, variance_parts *parts) {
  const layout *l = v->layout;
  variance_parts sums = *parts;
  lanes earlier = splat(0);
  for (size_t i = 0; i < l->n_rows; i++) {
    const lanes square = x[i] * x[i];
    sums.squares += square;
    sums.per_unit[0] += square;
    sums.sites += v->site[i] * square;
    sums.per_unit[2] += square + 2 * x[i] * earlier;
    earlier = multiply_add(splat(l->rows[i].decay), earlier, l->rows[i].decay * x[i]);
  }
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    lanes squares = splat(0);
    for (size_t k = 0; k < level_count(v, tier); k++) {
      const span rows = l->tiers[tier].units[k].rows;
      const lanes sum = sum_over(x, rows);
      squares += sum * sum;
      if (tier == SUBJECT) {
        sums.between += sum * sum / at_least(sum_over(v->present, rows), splat(1));
      }
    }
    sums.per_unit[0] += l->tiers[tier].least * squares;
    sums.per_unit[1] += l->tiers[tier].share * squares;
  }
  *parts = sums;
}

#endif
