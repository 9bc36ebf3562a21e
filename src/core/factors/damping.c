#include "factors/damping.h"

#include "variables/pass_state.h"

/* A kappa below this share of 1'a would be rounding error. */
static const double LEAST_KAPPA = 1e-12;

void bsync_add_weighted(const bsync_model *model, double gain, const double *x, double *to) {
  const factor_work *w = &model->work;
  for (size_t m = 0; m < model->n_visits; m++) {
    to[m] += gain * w->weight[m] * x[m];
  }
  if (!follows_levels(model)) {
    return;
  }
  sum_by_subject(model, w->absorbed, x, w->subject_sum);
  for (size_t i = 0; i < model->n_subjects; i++) {
    w->subject_sum[i] *= w->absorbed_sum[i] > 0 ? gain / w->absorbed_sum[i] : 0;
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    to[m] -= w->absorbed[m] * w->subject_sum[model->visits[m].subject];
  }
}

/* From d a in `relief` to c. */
static void scale_relief(const bsync_model *model, double variance) {
  const factor_work *w = &model->work;
  sum_by_subject(model, w->absorbed, w->relief, w->relief_gain);
  for (size_t i = 0; i < model->n_subjects; i++) {
    const double sum = w->absorbed_sum[i];
    const double kappa = fmax(sum - variance * w->relief_gain[i], LEAST_KAPPA * sum);
    w->relief_gain[i] = sum > 0 ? 1 / sqrt(kappa) : 0;
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    w->relief[m] *= w->relief_gain[model->visits[m].subject];
  }
}

void bsync_damp_evidence(const bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  const double *response = w->response;
  if (model->free_means) {
    padded_copy(w->noise_pull, w->response, model->visit_stride);
    bsync_add_weighted(model, -1, f->average_value, w->noise_pull);
    response = w->noise_pull;
  }
  for (size_t m = 0; m < model->visit_stride; m += LANES) {
    const lanes damping = 1 / (1 + load(w->weight + m) * f->visit_variance);
    store(w->damped_weight + m, damping * load(w->weight + m));
    store(w->damped_response + m, damping * load(response + m));
    store(w->relief + m, damping * load(w->absorbed + m));
  }
  if (follows_levels(model)) {
    scale_relief(model, f->visit_variance);
    sum_by_subject(model, w->relief, response, w->subject_sum);
    for (size_t m = 0; m < model->n_visits; m++) {
      w->damped_response[m] +=
          f->visit_variance * w->relief[m] * w->subject_sum[model->visits[m].subject];
    }
  }
}

void bsync_relieve_curves(const bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  const size_t n = model->n_components;
  const size_t k = active_count(model, f);
  set_zero(w->curve_relief, model->n_subjects * n);
  for (size_t m = 0; m < model->n_visits; m++) {
    add_scaled(w->curve_relief + model->visits[m].subject * n, w->relief[m], f->curve + m * n, k);
  }
}

void bsync_relieve_design(const bsync_model *model) {
  const factor_work *w = &model->work;
  const size_t stride = model->spline_stride;
  set_zero(w->design_relief, model->n_subjects * stride);
  for (size_t m = 0; m < model->n_visits; m++) {
    double *row = w->design_relief + model->visits[m].subject * stride;
    padded_add(row, row, w->relief[m], model->design_values + m * stride, model->design.n_curves);
  }
}

void bsync_take_off_products(const bsync_model *model, const double *left, const double *right,
                             size_t n_rows, double *matrix) {
  const size_t n = model->design.n_curves;
  const size_t stride = model->spline_stride;
  double *sums = model->work.matrix + 2 * stride * stride;
  set_zero(sums, n * stride);
  model->pass->kernel->add_products(left, n_rows, stride, sums, n, right, stride);
  for (size_t k = 0; k < n; k++) {
    add_scaled(matrix + k * n, -1, sums + k * stride, k + 1);
  }
}

void bsync_take_off_relief(const bsync_model *model, const double *gains, double *matrix) {
  const factor_work *w = &model->work;
  const size_t stride = model->spline_stride;
  for (size_t i = 0; i < model->n_subjects && gains; i++) {
    for (size_t at = i * stride; at < (i + 1) * stride; at += LANES) {
      store(w->weighted_relief + at, gains[i] * load(w->design_relief + at));
    }
  }
  bsync_take_off_products(model, w->design_relief, gains ? w->weighted_relief : w->design_relief,
                          model->n_subjects, matrix);
}

/* By Sherman and Morrison's formula. */
void bsync_solve_response(const bsync_model *model, double *x) {
  const factor_work *w = &model->work;
  for (size_t m = 0; m < model->n_visits; m++) {
    const double spread = w->weight[m] > 0 ? 1 / w->weight[m] : 0;
    x[m] = spread * w->response[m];
    w->relief[m] = spread * w->absorbed[m];
  }
  if (!follows_levels(model)) {
    return;
  }
  sum_by_subject(model, w->absorbed, x, w->subject_sum);
  sum_by_subject(model, w->absorbed, w->relief, w->relief_gain);
  for (size_t i = 0; i < model->n_subjects; i++) {
    const double left = w->absorbed_sum[i] - w->relief_gain[i];
    w->subject_sum[i] *= left > 1e-9 * w->absorbed_sum[i] && left > 0 ? 1 / left : 0;
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    x[m] += w->relief[m] * w->subject_sum[model->visits[m].subject];
  }
}
