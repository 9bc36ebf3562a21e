#include "infer/equations.h"

#include "base/triangle.h"

equations bsync_make_equations(const layout *l, arena *memory) {
  const size_t k = l->n_columns;
  return (equations){.v = bsync_make_covariance(l, memory),
                     .k = k,
                     .gram = bsync_take_doubles(memory, k, k),
                     .prior = bsync_take_doubles(memory, k, k),
                     .root = bsync_take_doubles(memory, k, k),
                     .shrinkage = bsync_take_doubles(memory, k, k),
                     .along_cells = bsync_take(memory, l->n_rows, sizeof(quad)),
                     .along_columns = bsync_take(memory, k, sizeof(quad))};
}

solution bsync_make_solution(const layout *l, arena *memory) {
  return (solution){.values = bsync_take(memory, l->n_rows, sizeof(quad)),
                    .shift = bsync_take(memory, l->n_columns, sizeof(quad)),
                    .coef = bsync_take(memory, l->n_columns, sizeof(quad)),
                    .residuals = bsync_take(memory, l->n_rows, sizeof(quad)),
                    .pulls = bsync_take(memory, l->n_rows, sizeof(quad))};
}

QUAD_LOOPS void bsync_design_times(const covariance *v, const quad *coef, quad *fitted) {
  const design_entry *entries = v->layout->entries;
  for (size_t i = 0; i < v->n; i++) {
    const design_row *row = v->cells[i].row;
    quad sum = {0};
    for (size_t at = row->first; at < row->end; at++) {
      sum += entries[at].value * coef[entries[at].column];
    }
    fitted[i] = sum * v->cells[i].weight;
  }
}

QUAD_LOOPS void bsync_design_cross(const covariance *v, const quad *x, size_t n_columns,
                                   quad *sums) {
  const design_entry *entries = v->layout->entries;
  clear_quads(sums, n_columns);
  for (size_t i = 0; i < v->n; i++) {
    const size_t end = v->cells[i].row->end;
    const quad own = x[i] * v->cells[i].weight;
    if (x[i][0] == 0 && x[i][1] == 0 && x[i][2] == 0 && x[i][3] == 0) {
      continue;
    }
    for (size_t at = v->cells[i].row->first; at < end && entries[at].column < n_columns; at++) {
      sums[entries[at].column] += entries[at].value * own;
    }
  }
}

double bsync_exact_share(const covariance *v) {
  double sum = 0;
  for (size_t i = 0; i < v->n; i++) {
    sum += 1 / (1 + v->cells[i].site);
  }
  return v->n > 0 ? sum / (double)v->n : 1;
}

QUAD_LOOPS void bsync_set_gram(equations *e, variance_ratios ratios) {
  const covariance *v = &e->v;
  bsync_set_covariance(&e->v, ratios, N_TIERS);
  for (size_t first = 0; first < e->k; first += WIDTH) {
    for (size_t i = 0; i < v->n; i++) {
      const double *row = v->layout->design->columns + v->cells[i].row->given;
      const size_t stride = v->layout->n_rows;
      const size_t last = e->k - 1; /* spare lanes repeat it */
      e->along_cells[i] =
          v->cells[i].weight * (quad){row[first * stride], row[smaller(first + 1, last) * stride],
                                      row[smaller(first + 2, last) * stride],
                                      row[smaller(first + 3, last) * stride]};
    }
    bsync_apply_precision(v, e->along_cells);
    const size_t end = smaller(first + WIDTH, e->k);
    bsync_design_cross(v, e->along_cells, end, e->along_columns);
    for (size_t c = first; c < end; c++) {
      for (size_t d = 0; d <= c; d++) {
        e->gram[d + c * e->k] = e->gram[c + d * e->k] = e->along_columns[d][c - first];
      }
    }
  }
}

void bsync_set_prior(equations *e, variance_ratios ratios, size_t number) {
  const bsync_design *design = e->v.layout->design;
  const size_t k = e->k;
  const double *given = design->priors + number * k * k;
  e->prior_unit = ratios.wander + 1 / bsync_exact_share(&e->v);
  for (size_t c = 0; c < k; c++) {
    const double scale = 1 / (e->prior_unit + (c < k - design->n_guards ? 0 : ratios.level));
    for (size_t at = c * k; at < (c + 1) * k; at++) {
      e->prior[at] = given[at] * scale;
    }
  }
}

bool bsync_factorise(equations *e) {
  for (size_t at = 0; at < e->k * e->k; at++) {
    e->root[at] = e->gram[at] + e->prior[at];
  }
  return bsync_cholesky(e->root, e->k);
}

void bsync_count_df(equations *e) {
  const size_t k = e->k;
  for (size_t first = 0; first < k; first += WIDTH) {
    load_columns(e->prior, k, first, k, e->along_columns);
    bsync_solve(e->root, k, e->along_columns);
    store_columns(e->along_columns, k, first, k, e->shrinkage);
  }
  /* The trace of the square of the matrix that makes residuals. */
  e->df = (double)e->v.n - (double)k;
  for (size_t c = 0; c < k; c++) {
    for (size_t d = 0; d < k; d++) {
      e->df += e->shrinkage[c + d * k] * e->shrinkage[d + c * k];
    }
  }
}

QUAD_LOOPS void bsync_solve_values(const equations *e, solution *s) {
  const covariance *v = &e->v;
  copy_quads(s->pulls, s->values, v->n);
  bsync_apply_precision(v, s->pulls);
  bsync_design_cross(v, s->pulls, e->k, s->shift);
  copy_quads(s->coef, s->shift, e->k);
  bsync_solve(e->root, e->k, s->coef);
  bsync_design_times(v, s->coef, s->residuals);
  for (size_t i = 0; i < v->n; i++) {
    s->pulls[i] = s->residuals[i] = s->values[i] - s->residuals[i];
  }
  bsync_apply_precision(v, s->pulls);
  quad squares = {0};
  for (size_t i = 0; i < v->n; i++) {
    squares += s->residuals[i] * s->pulls[i];
  }
  s->squares = squares;
}
