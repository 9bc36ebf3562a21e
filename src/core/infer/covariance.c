#include "infer/covariance.h"

#include "base/special.h"

covariance bsync_make_covariance(const layout *l, arena *memory) {
  covariance v = {.layout = l, .cells = bsync_take(memory, l->n_rows, sizeof(cell))};
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    v.units[tier] = bsync_take(memory, l->n_units[tier], sizeof(unit));
  }
  return v;
}

void bsync_choose_cells(covariance *v, const double *values) {
  const layout *l = v->layout;
  size_t n = 0;
  double decay = 0; /* since the last cell */
  for (const design_row *row = l->rows; row < l->rows + l->n_rows; row++) {
    if (!isnan(values[row->given])) {
      v->cells[n > 0 ? n - 1 : 0].decay = decay;
      v->cells[n++] = (cell){.row = row, .weight = 1};
      decay = 1;
    }
    decay *= row->decay;
  }
  v->n = n;
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    size_t n_units = 0;
    for (size_t i = 0; i < n; i++) {
      v->units[tier][n_units].end = i + 1;
      n_units += i + 1 == n || v->cells[i + 1].row->unit[tier] != v->cells[i].row->unit[tier];
    }
    v->n_units[tier] = n_units;
  }
}

void bsync_tier_levels(const layout *l, double level, double levels[N_TIERS]) {
  levels[SERIES] = l->n_units[SERIES] > l->n_units[SUBJECT] ? 0.5 : 0;
  levels[SUBJECT] = level;
  levels[CLUSTER] = l->n_units[CLUSTER] < l->n_units[SUBJECT] ? (1 + level) / 2 : 0;
}

/* Leaves P 1 in each cell's first `pull`. */
static void set_filter(covariance *v) {
  const double wander = v->wander;
  cell *first = v->cells;
  for (const unit *u = v->units[SERIES]; u < v->units[SERIES] + v->n_units[SERIES]; u++) {
    cell *const end = v->cells + u->end;
    double state_variance = wander;
    double state = 0;
    for (cell *c = first; c < end; c++) {
      c->precision = 1 / (1 + c->site + state_variance);
      c->gain = c->decay * state_variance * c->precision;
      state_variance =
          wander + c->decay * (c->decay * (state_variance - wander) - c->gain * state_variance);
      c->pull[SERIES] = (1 - state) * c->precision;
      state = c->decay * state + c->gain * (1 - state);
    }
    double later = 0;
    for (cell *c = end; c-- > first;) {
      c->pull[SERIES] -= c->gain * later;
      later = c->pull[SERIES] + c->decay * later;
    }
    first = end;
  }
}

void bsync_set_covariance(covariance *v, variance_ratios ratios, size_t n_tiers) {
  v->wander = ratios.wander;
  bsync_tier_levels(v->layout, ratios.level, v->level);
  set_filter(v);
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    const double level = v->level[tier] = tier < n_tiers ? v->level[tier] : 0;
    size_t first = 0;
    for (unit *u = v->units[tier]; u < v->units[tier] + v->n_units[tier]; first = u++->end) {
      double information = 0;
      for (size_t i = first; i < u->end; i++) {
        information += v->cells[i].pull[tier];
      }
      u->information = information;
      const double left = level > 0 ? 1 / (1 + level * information) : 1;
      u->variance = level * left;
      for (size_t i = first; i < u->end && tier + 1 < N_TIERS; i++) {
        v->cells[i].pull[tier + 1] = v->cells[i].pull[tier] * left;
      }
    }
  }
}

double bsync_log_determinant(const covariance *v) {
  log_product product = {.pending = 1};
  for (size_t i = 0; i < v->n; i++) {
    multiply_by(&product, 1 / v->cells[i].precision);
  }
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    for (size_t k = 0; k < v->n_units[tier] && v->level[tier] > 0; k++) {
      multiply_by(&product, 1 + v->level[tier] * v->units[tier][k].information);
    }
  }
  return log_of(product);
}

/* Series by series, so that the processor can work on several at once. */
static void apply_filter(const covariance *v, quad *x) {
  const cell *c = v->cells;
  size_t first = 0;
  for (const unit *u = v->units[SERIES]; u < v->units[SERIES] + v->n_units[SERIES]; u++) {
    const size_t end = u->end;
    quad state = {0};
    for (size_t i = first; i < end; i++) {
      const quad own = x[i];
      x[i] = (own - state) * c[i].precision;
      state = (c[i].decay - c[i].gain) * state + c[i].gain * own;
    }
    quad later = {0};
    for (size_t i = end; v->wander > 0 && i-- > first;) {
      const quad own = x[i];
      x[i] = own - c[i].gain * later;
      later = (c[i].decay - c[i].gain) * later + own;
    }
    first = end;
  }
}

QUAD_LOOPS void bsync_apply_precision(const covariance *v, quad *x) {
  apply_filter(v, x);
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    const size_t n_units = v->level[tier] > 0 ? v->n_units[tier] : 0;
    size_t first = 0;
    for (const unit *u = v->units[tier]; u < v->units[tier] + n_units; first = u++->end) {
      quad level = {0};
      for (size_t i = first; i < u->end; i++) {
        level += x[i];
      }
      level *= u->variance;
      for (size_t i = first; i < u->end; i++) {
        x[i] -= v->cells[i].pull[tier] * level;
      }
    }
  }
}

void bsync_precision_diagonal(const covariance *v, double *diagonal) {
  double later = 0;
  for (size_t i = v->n; i-- > 0;) {
    const cell *c = v->cells + i;
    diagonal[i] = c->precision + c->gain * c->gain * later;
    later = c->precision + (c->decay - c->gain) * (c->decay - c->gain) * later;
  }
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    size_t i = 0;
    for (const unit *u = v->units[tier]; u < v->units[tier] + v->n_units[tier]; u++) {
      for (; i < u->end; i++) {
        diagonal[i] -= v->cells[i].pull[tier] * v->cells[i].pull[tier] * u->variance;
      }
    }
  }
}

QUAD_LOOPS void bsync_add_variance_parts(const covariance *v, const quad *x,
                                         variance_parts *parts) {
  quad squares = {0};
  quad sites = {0};
  quad wander = {0};
  quad earlier = {0};
  for (size_t i = 0; i < v->n; i++) {
    squares += x[i] * x[i];
    sites += v->cells[i].site * x[i] * x[i];
    wander += x[i] * (x[i] + 2 * earlier);
    earlier = v->cells[i].decay * (earlier + x[i]);
  }
  parts->per_unit[0] += quad_sum(&squares);
  parts->squares += quad_sum(&squares);
  parts->per_unit[2] += quad_sum(&wander);
  parts->sites += quad_sum(&sites);
  double without_level[N_TIERS];
  double with_level[N_TIERS];
  bsync_tier_levels(v->layout, 0, without_level);
  bsync_tier_levels(v->layout, 1, with_level);
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    const size_t n_units = with_level[tier] > 0 ? v->n_units[tier] : 0;
    size_t first = 0;
    for (const unit *u = v->units[tier]; u < v->units[tier] + n_units; first = u++->end) {
      quad sum = {0};
      for (size_t i = first; i < u->end; i++) {
        sum += x[i];
      }
      sum *= sum;
      const double square = quad_sum(&sum);
      parts->per_unit[0] += without_level[tier] * square;
      parts->per_unit[1] += (with_level[tier] - without_level[tier]) * square;
      parts->between += tier == SUBJECT ? square / (double)(u->end - first) : 0;
    }
  }
}
