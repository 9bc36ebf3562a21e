/* The normal equations (X'P X + prior) b = X'P y of the variables that share their cells and
 * their covariance. */
#ifndef BSYNC_EQUATIONS_H
#define BSYNC_EQUATIONS_H

#include "infer/covariance.h"

typedef struct {
  covariance v;
  size_t k;
  double *gram, *prior; /* k x k: X'P X, and the prior's precision */
  double *root;         /* of their sum H (base/triangle.h) */
  double *shrinkage;    /* H^-1 prior */
  double prior_unit;    /* the variance, over the noise's, in whose units the design's priors are */
  double df;            /* what is left of the cells */
  quad *along_cells, *along_columns; /* scratch */
} equations;

/* Up to four variables. */
typedef struct {
  quad *values;    /* per cell, times its weight */
  quad *shift;     /* X'P y */
  quad *coef;      /* per column */
  quad *residuals; /* per cell */
  quad *pulls;     /* P residuals */
  quad squares;    /* residuals' P residuals */
} solution;

equations bsync_make_equations(const layout *l, arena *memory);
solution bsync_make_solution(const layout *l, arena *memory);

/* X b at the cells, and X'x for the first `n_columns`. */
void bsync_design_times(const covariance *v, const quad *coef, quad *fitted);
void bsync_design_cross(const covariance *v, const quad *x, size_t n_columns, quad *sums);

/* The mean share of an exact value's precision that the cells have. */
double bsync_exact_share(const covariance *v);

void bsync_set_gram(equations *e, variance_ratios ratios);

/* The design's prior of that number. */
void bsync_set_prior(equations *e, variance_ratios ratios, size_t number);

/* False if H is singular. */
bool bsync_factorise(equations *e);

/* Sets `shrinkage` and `df`. */
void bsync_count_df(equations *e);

/* From its `values`, all the rest of a solution. */
void bsync_solve_values(const equations *e, solution *s);

#endif
