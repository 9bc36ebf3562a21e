#include "factors/scores.h"

#include "base/dense.h"
#include "factors/damping.h"

static void set_identity_covariances(const bsync_model *model, factor *f) {
  const size_t n = model->n_components;
  set_zero(f->score_covariance, model->n_subjects * n * n);
  for (size_t i = 0; i < model->n_subjects; i++) {
    for (size_t l = 0; l < n; l++) {
      f->score_covariance[(i * n + l) * n + l] = 1;
    }
  }
}

/* Each subject's likelihood for the first k scores: the upper triangle of its precision, in the
 * place of their covariance, and its shift. */
static void sum_likelihoods(const bsync_model *model, const factor *f, size_t k) {
  const factor_work *w = &model->work;
  const size_t n = model->n_components;
  set_zero(w->per_subject, model->n_subjects * n);
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t i = model->visits[m].subject;
    const double *curve = f->curve + m * n;
    const double weight = w->damped_weight[m];
    for (size_t l = 0; l < k; l++) {
      double *column = f->score_covariance + (i * n + l) * n;
      add_scaled(column, weight * curve[l], curve, l + 1);
      column[l] += weight * f->curve_variance[m * n + l];
    }
    add_scaled(w->per_subject + i * n, w->damped_response[m], curve, k);
  }
}

bsync_status bsync_update_scores(bsync_model *model, factor *f, double temperature) {
  const factor_work *w = &model->work;
  const size_t n = model->n_components;
  const size_t k = temperature > 1 ? n : active_count(model, f);
  bsync_rest_scores(model, f);
  sum_likelihoods(model, f, k);
  if (follows_levels(model)) {
    bsync_relieve_curves(model, f);
  }
  for (size_t i = 0; i < model->n_subjects; i++) {
    const double *relief = w->curve_relief + i * n;
    double *covariance = f->score_covariance + i * n * n;
    double log_det = 0;
    for (size_t l = 0; l < k; l++) {
      for (size_t other = 0; other <= l; other++) {
        w->matrix[l * k + other] = covariance[l * n + other] - relief[l] * relief[other];
      }
    }
    if (!bsync_gaussian(w->matrix, w->per_subject + i * n, k, temperature, f->score_mean + i * n,
                        &log_det)) {
      return BSYNC_ERROR_NUMERIC;
    }
    for (size_t l = 0; l < k; l++) {
      copy_doubles(covariance + l * n, w->matrix + l * k, k);
    }
    f->score_log_det += log_det;
  }
  return BSYNC_OK;
}

void bsync_rest_scores(const bsync_model *model, factor *f) {
  set_zero(f->score_mean, model->n_subjects * model->n_components);
  set_identity_covariances(model, f);
  f->score_log_det = 0;
}

double bsync_score_squares(const bsync_model *model, const factor *f, size_t l) {
  const size_t n = model->n_components;
  double squares = 0;
  for (size_t i = 0; i < model->n_subjects; i++) {
    const double mean = f->score_mean[i * n + l];
    squares += mean * mean + f->score_covariance[(i * n + l) * n + l];
  }
  return squares;
}

/* Multiplies every subject's score l by sqrt(x). */
void bsync_scale_scores(const bsync_model *model, factor *f, size_t l, double x) {
  const size_t n = model->n_components;
  const double gain = sqrt(x);
  for (size_t i = 0; i < model->n_subjects; i++) {
    double *covariance = f->score_covariance + i * n * n;
    f->score_mean[i * n + l] *= gain;
    f->last_scores[i * n + l] *= gain;
    for (size_t k = 0; k < n; k++) {
      covariance[l * n + k] *= gain;
      covariance[k * n + l] *= gain;
    }
  }
  f->score_log_det += (double)model->n_subjects * log(x);
}

double bsync_scores_elbo(const bsync_model *model, const factor *f) {
  double twice = f->score_log_det;
  for (size_t l = 0; l < model->n_components; l++) {
    twice += (double)model->n_subjects - bsync_score_squares(model, f, l);
  }
  return twice / 2;
}
