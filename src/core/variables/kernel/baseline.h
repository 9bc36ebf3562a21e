/* The update of a variable's subject baselines a and their variance v.
 * Baselines are noise that is integrated over, so annealing does not heat them. */
#ifndef BSYNC_KERNEL_BASELINE_H
#define BSYNC_KERNEL_BASELINE_H

#include "state/random_effect.h"
#include "variables/kernel/products.h"

KERNEL size_t subject_row_count(const bsync_model *model) {
  return model->spline_rows + model->pass->n_live;
}

/* Each subject's sum of y - mu - H b, and their number of observed visits. */
KERNEL void sum_residuals(const bsync_model *model, const variable_work *x, const pass_work *w) {
  const pass *p = model->pass;
  const pattern *gaps = x->v->pattern;
  const size_t n = model->subject_stride;
  const size_t slots = padded(p->n_live);
  combine_rows(p->frames[x->frame].subject_rows, subject_row_count(model), n, x->coef,
               w->subject_residual);
  padded_add(w->subject_residual, x->v->subject_sums, -1, w->subject_residual, n);
  padded_copy(w->subject_weight, p->visit_counts, n);
  for (size_t g = 0; g < gaps->n_missing; g++) {
    const size_t m = gaps->missing[g];
    w->subject_residual[model->visits[m].subject] +=
        value_at(model, x->coef, m) + padded_dot(x->loading, p->visit_values + m * slots, slots);
    w->subject_weight[model->visits[m].subject] -= 1;
  }
}

/* w->projections = (frame curves, live factors)' a over the observed visits. */
KERNEL void project_baselines(const bsync_model *model, const variable_work *x,
                              const pass_work *w) {
  const pass *p = model->pass;
  const pattern *gaps = x->v->pattern;
  const size_t slots = padded(p->n_live);
  double *on_factors = w->projections + model->spline_rows;
  dot_rows(p->frames[x->frame].subject_rows, subject_row_count(model), model->subject_stride,
           x->v->baseline, w->projections);
  for (size_t g = 0; g < gaps->n_missing; g++) {
    const size_t m = gaps->missing[g];
    const double baseline = x->v->baseline[model->visits[m].subject];
    add_quad(w->projections + model->visits[m].span, -baseline, model->local_splines + ORDER * m);
    padded_add(on_factors, on_factors, -baseline, p->visit_values + m * slots, slots);
  }
}

KERNEL void update_baselines(const bsync_model *model, variable_work *x, const pass_work *w) {
  const pass *p = model->pass;
  variable *v = x->v;
  const size_t n = model->subject_stride;
  const double precision = v->noise.precision;
  sum_residuals(model, x, w);
  for (size_t i = 0; i < n; i += LANES) {
    const lanes pull = precision * load(w->subject_residual + i);
    store(w->squared_pull + i, pull * pull);
    store(w->subject_weight + i, precision * load(w->subject_weight + i));
  }
  if (p->steps & STEP_VARIANCES) {
    v->baseline_variance = effect_variance_step(v->baseline_variance, w->subject_weight,
                                                w->squared_pull, n, precision * p->max_visit_count);
  }
  const double prior_variance = v->baseline_variance;
  lanes squares = splat(0); /* precision * sum_i (n_i E[a_i^2] - 2 E[a_i] residual_i) */
  for (size_t i = 0; i < n; i += LANES) {
    const lanes weight = load(w->subject_weight + i);
    const lanes pull = precision * load(w->subject_residual + i);
    const lanes spread = prior_variance / (1 + weight * prior_variance);
    const lanes mean = spread * pull;
    store(v->baseline + i, mean);
    squares += weight * (mean * mean + spread) - 2 * mean * pull;
  }
  x->residual_squares += total(squares) / precision;
  project_baselines(model, x, w);
  copy_doubles(v->baseline_projection, w->projections, model->spline_rows);
  for (size_t a = 0; a < p->n_live; a++) {
    const double on_factor = w->projections[model->spline_rows + a];
    x->response[a * TILE] -= on_factor;
    /* The residuals above were net of the factors; residual_squares is not yet. */
    x->residual_squares -= 2 * x->loading[a] * on_factor;
  }
  if (p->steps & STEP_ELBO) {
    x->elbo += effect_elbo(prior_variance, w->subject_weight, w->squared_pull, n);
  }
}

#endif
