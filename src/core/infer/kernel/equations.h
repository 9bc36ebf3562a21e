/* The normal equations H b = X'P y, where H = X'P X + the prior's precision. */
#ifndef BSYNC_INFER_KERNEL_EQUATIONS_H
#define BSYNC_INFER_KERNEL_EQUATIONS_H

#include "infer/kernel/design.h"
#include "infer/kernel/members.h"

typedef struct {
  covariance v;
  lanes level, wander;
  lanes share;      /* exact_share() */
  lanes prior_unit; /* the variance, over the noise's, in whose units the design's priors are */
  lanes df;         /* what is left of the cells */
  lanes prior_scales[2]; /* for the guards, the second */
  size_t k;
  lanes *gram, *root; /* X'P X, and the root of H */
  const double *prior;
  const span *blocks;
  gram_scratch scratch;
  lanes *square, *triangle; /* scratch */
} equations;

typedef struct {
  lanes *values;    /* per cell, less the `centre` and times the weight */
  lanes *shift;     /* X'P y */
  lanes *coef;      /* per column */
  lanes *residuals; /* per cell */
  lanes *pulls;     /* P residuals */
  lanes centre;
  lanes squares; /* residuals' P residuals */
} solution;

KERNEL void make_equations(const layout *l, arena *memory, equations *e) {
  make_covariance(l, memory, &e->v);
  e->k = l->n_columns;
  e->gram = take_lanes(memory, triangle_size(e->k), 1);
  e->root = take_lanes(memory, triangle_size(e->k), 1);
  e->square = take_lanes(memory, e->k, e->k);
  e->triangle = take_lanes(memory, triangle_size(e->k), 1);
  e->scratch = make_gram_scratch(e->k, memory);
}

KERNEL void make_solution(const layout *l, arena *memory, solution *s) {
  s->values = take_lanes(memory, l->n_rows, 1);
  s->shift = take_lanes(memory, l->n_columns, 1);
  s->coef = take_lanes(memory, l->n_columns, 1);
  s->residuals = take_lanes(memory, l->n_rows, 1);
  s->pulls = take_lanes(memory, l->n_rows, 1);
}

KERNEL void load_ratios(const regression_task *task, const members *m, equations *e) {
  e->level = get_parameter(task, m, BSYNC_PARAMETER_LEVEL);
  e->wander = get_parameter(task, m, BSYNC_PARAMETER_WANDER);
}

/* After any change to the cells or the ratios. */
KERNEL void update_gram(equations *e) {
  set_covariance(&e->v, e->level, e->wander, N_TIERS);
  set_gram(&e->v, &e->scratch, e->gram);
  e->share = exact_share(&e->v);
}

/* The design's prior of that number, scaled for these ratios. */
KERNEL void set_prior(equations *e, lanes level, lanes wander, size_t number) {
  const layout *l = e->v.layout;
  e->prior = l->design->priors + number * e->k * e->k;
  e->blocks = l->blocks + number * e->k;
  e->prior_unit = wander + 1 / e->share;
  e->prior_scales[0] = 1 / e->prior_unit;
  e->prior_scales[1] = 1 / (e->prior_unit + level);
}

KERNEL lanes prior_entry(const equations *e, size_t row, size_t column) {
  return e->prior[column + row * e->k] * e->prior_scales[row >= first_guard(e->v.layout)];
}

KERNEL void multiply_by_prior(const equations *e, const lanes *x, lanes *product) {
  for (size_t c = 0; c < e->k; c++) {
    const double *column = e->prior + c * e->k;
    lanes even = splat(0);
    lanes odd = splat(0);
    size_t d = e->blocks[c].first;
    for (; d + 1 < e->blocks[c].end; d += 2) {
      even = multiply_add(splat(column[d]), x[d], even);
      odd = multiply_add(splat(column[d + 1]), x[d + 1], odd);
    }
    even = d < e->blocks[c].end ? multiply_add(splat(column[d]), x[d], even) : even;
    product[c] = (even + odd) * e->prior_scales[c >= first_guard(e->v.layout)];
  }
}

/* Flags the lanes that have cells, and whose H is not singular. */
KERNEL lanes set_root(equations *e) {
  copy_lanes(e->root, e->gram, triangle_size(e->k));
  for (size_t c = 0; c < e->k; c++) {
    for (size_t d = e->blocks[c].first; d <= c; d++) {
      e->root[triangle_size(c) + d] += prior_entry(e, c, d);
    }
  }
  return factorise(e->root, e->k) * is_above(e->v.n, 0);
}

KERNEL lanes take_prior(equations *e, size_t number) {
  set_prior(e, e->level, e->wander, number);
  return set_root(e);
}

/* Sets `df`, the trace of the square of the matrix that makes residuals. With R the prior's root,
 * that is n - k + |R'H^-1 R|^2. */
KERNEL void count_df(equations *e) {
  const size_t k = e->k;
  fill(e->square, k * k, splat(0));
  for (size_t first = 0; first < k; first = e->blocks[first].end) {
    const size_t n = e->blocks[first].end - first;
    for (size_t a = 0; a < n; a++) {
      for (size_t b = 0; b <= a; b++) {
        e->triangle[triangle_size(a) + b] = prior_entry(e, first + a, first + b);
      }
    }
    factorise(e->triangle, n);
    for (size_t b = 0; b < n; b++) {
      for (size_t a = b; a < n; a++) {
        e->square[first + a + (first + b) * k] = root_entry(e->triangle, a, b);
      }
    }
  }
  between_inverse(e->root, k, e->square, e->triangle);
  e->df = e->v.n - (double)k + trace_of_square(e->triangle, k);
}

/* Writes H^-1, whole. */
KERNEL void invert(const equations *e, lanes *inverse) {
  const size_t k = e->k;
  fill(inverse, k * k, splat(0));
  for (size_t c = 0; c < k; c++) {
    inverse[c + c * k] = splat(1);
  }
  between_inverse(e->root, k, inverse, e->triangle);
  for (size_t c = 0; c < k; c++) {
    for (size_t d = 0; d < k; d++) {
      inverse[d + c * k] = e->triangle[triangle_index(c, d)];
    }
  }
}

/* Sets the solution's `values` and `shift`, for some `cells` that may be NaN where missing. */
KERNEL void set_shift(const equations *e, const lanes *cells, solution *s) {
  const covariance *v = &e->v;
  const layout *l = v->layout;
  for (size_t i = 0; i < l->n_rows; i++) {
    s->values[i] = where(v->present[i], cells[i], splat(0));
  }
  const lanes centre =
      lanes_dot(v->precision, s->values, l->n_rows) / lanes_sum(v->precision, l->n_rows);
  for (size_t i = 0; i < l->n_rows; i++) {
    s->values[i] = (s->values[i] - centre) * v->present[i] * v->weight[l->rows[i].unit[SERIES]];
  }
  s->centre = centre;
  apply_precision(v, s->values, s->pulls);
  fill(s->shift, e->k, splat(0));
  add_design_cross(v, (span){0, l->n_rows}, s->pulls, s->shift);
}

/* From those, all the rest of the solution. */
KERNEL void set_residuals(const equations *e, solution *s) {
  const size_t n = e->v.layout->n_rows;
  copy_lanes(s->coef, s->shift, e->k);
  solve(e->root, e->k, s->coef);
  design_times(&e->v, s->coef, s->residuals);
  for (size_t i = 0; i < n; i++) {
    s->residuals[i] = (s->values[i] - s->residuals[i]) * e->v.present[i];
  }
  apply_precision(&e->v, s->residuals, s->pulls);
  s->squares = lanes_dot(s->residuals, s->pulls, n);
}

KERNEL void solve_cells(const equations *e, const lanes *cells, solution *s) {
  set_shift(e, cells, s);
  set_residuals(e, s);
}

/* What stands in for a variable's cells: as in a bsync_regression, but in the layout's order. */
typedef struct {
  lanes *values, *variances, *group_scales;
  lanes noise;
} stand_ins;

KERNEL void make_stand_ins(const layout *l, arena *memory, stand_ins *own) {
  own->values = take_lanes(memory, l->n_rows, 1);
  own->variances = take_lanes(memory, l->n_rows, 1);
  own->group_scales = take_lanes(memory, l->n_groups, 1);
}

/* All but the values. */
KERNEL void load_sites(const regression_task *task, const members *m, stand_ins *own) {
  const layout *l = &task->layout;
  gather_cells(l, task->regression->site_variance, m, own->variances);
  for (size_t g = 0; g < l->n_groups; g++) {
    own->group_scales[g] = gather(task->regression->group_scale + g, l->n_groups, m);
  }
  own->noise = get_parameter(task, m, BSYNC_PARAMETER_NOISE);
}

KERNEL void apply_sites(const stand_ins *own, covariance *v) {
  const layout *l = v->layout;
  for (size_t k = 0; k < l->tiers[SERIES].n_units; k++) {
    const span rows = l->tiers[SERIES].units[k].rows;
    const lanes weight = v->weight[k] = 1 / own->group_scales[l->rows[rows.first].group];
    const lanes scale = weight * weight / own->noise;
    for (size_t i = rows.first; i < rows.end; i++) {
      v->site[i] = own->variances[i] * scale;
    }
  }
}

/* The gram of a batch at its parameters. Its first members' `values` are left in the stand-ins. */
KERNEL void open_batch(const regression_task *task, const batch *own, const double *values,
                       stand_ins *cells, equations *e) {
  const members first = members_at(own, 0);
  gather_cells(&task->layout, values, &first, cells->values);
  choose_cells(&e->v, cells->values);
  if (kind_of(own) != ALL_EXACT) {
    load_sites(task, &first, cells);
    apply_sites(cells, &e->v);
  }
  load_ratios(task, &first, e);
  update_gram(e);
}

#endif
