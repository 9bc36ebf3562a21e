/* How far each variable's mean is from a straight line: the score s_j of the design's penalised
 * coordinates at zero, with the line fitted and the noise as its unit. fit/shapes.c compares
 * the sum of s_j s_j' with what noise alone would give. */
#ifndef BSYNC_KERNEL_BENDS_H
#define BSYNC_KERNEL_BENDS_H

#include "variables/kernel/group.h"

/* Takes the line out of x, a vector of products with the design's columns. Unless NULL,
 * `slopes` gains the slope's squared score times `precision`, and its expectation. */
KERNEL void take_out_line(const bsync_model *model, const double *gram, double *x, double precision,
                          double *slopes) {
  const double level = gram_at(model, gram, 0, 0);
  const double mean_time = gram_at(model, gram, 1, 0) / level;
  const double spread = gram_at(model, gram, 1, 1) - mean_time * gram_at(model, gram, 1, 0);
  const double slope = spread > 1e-12 * level ? (x[1] - mean_time * x[0]) / spread : 0;
  const double intercept = x[0] / level - mean_time * slope;
  if (slopes != NULL) {
    slopes[0] += precision * slope * slope * spread * spread;
    slopes[1] += spread;
  }
  for (size_t k = 2; k < model->design.n_curves; k++) {
    x[k] -= intercept * gram_at(model, gram, k, 0) + slope * gram_at(model, gram, k, 1);
  }
}

KERNEL void tally_bends(const bsync_model *model, const pass_work *w, double *sums) {
  const variable_tile *x = &w->tile;
  const group_work *g = &w->group;
  const size_t n = model->design.n_curves;
  double *score = g->shift;
  for (size_t t = 0; t < x->count; t++) {
    take_from_lane(score, g->projection, t, n);
    for (size_t other = n; other < regressor_count(model); other++) {
      const double coef = other < model->n_own ? g->coef[other * TILE + t]
                                               : x->loading[(other - model->n_own) * TILE + t];
      add_scaled(score, -coef, g->gram + other * model->pass->regressor_stride, n);
    }
    take_out_line(model, g->gram, score, x->precision[t], sums + 2 * (n - 2) * (n - 2));
    for (size_t k = 2; k < n; k++) {
      add_scaled(sums + (k - 2) * (n - 2), x->precision[t] * score[k], score + 2, n - 2);
    }
  }
  for (size_t k = 2; k < n; k++) {
    for (size_t i = 0; i < n; i++) {
      score[i] = i < k ? gram_at(model, g->gram, k, i) : gram_at(model, g->gram, i, k);
    }
    take_out_line(model, g->gram, score, 0, NULL);
    add_scaled(sums + (n - 2) * (n - 2 + k - 2), (double)x->count, score + 2, n - 2);
  }
}

#endif
