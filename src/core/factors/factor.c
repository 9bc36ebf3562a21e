/* The update of one factor: a one-variable FPCA of x = r / W with precision W.
 *
 * The extended model's visit noise eta is fitted as q(eta | h). Integrating it
 * out damps both W and r by 1 / (1 + W s^2), and leaves the FPCA as it is. */
#include "factors/factor.h"

#include "factors/curves.h"
#include "factors/evidence.h"
#include "factors/scores.h"
#include "state/random_effect.h"

/* Steps in s^2 per sweep; each costs one division per visit. */
static const size_t VISIT_VARIANCE_STEPS = 4;

void bsync_damp_evidence(bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  for (size_t m = 0; m < model->visit_stride; m += LANES) {
    const lanes damping = 1 / (1 + load(w->weight + m) * f->visit_variance);
    store(w->damped_weight + m, damping * load(w->weight + m));
    store(w->damped_response + m, damping * load(w->response + m));
  }
}

/* Sets the factor's moments at the visits to those of h alone, and leaves Var(h)
 * in the scratch. */
void bsync_smooth_values(const bsync_model *model, factor *f) {
  const size_t n = model->n_components;
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t i = model->visits[m].subject;
    const double *score = f->score_mean + i * n;
    const double *curve = f->curve + m * n;
    double spread = 0;
    for (size_t l = 0; l < n; l++) {
      const double *covariance = f->score_covariance + (i * n + l) * n;
      spread += curve[l] * (2 * dot(covariance, curve, l) + covariance[l] * curve[l]) +
                (score[l] * score[l] + covariance[l]) * f->curve_variance[m * n + l];
    }
    f->value[m] = dot(score, curve, n);
    f->square[m] = f->value[m] * f->value[m] + spread;
    model->work.smooth_variance[m] = spread;
  }
}

static void add_visit_noise(const bsync_model *model, factor *f, double temperature) {
  const factor_work *w = &model->work;
  double max_weight = 0;
  for (size_t m = 0; m < model->n_visits; m++) {
    const double weight = w->weight[m];
    const double pull = w->response[m] - weight * f->value[m];
    w->squared_pull[m] = pull * pull + weight * weight * w->smooth_variance[m];
    max_weight = weight > max_weight ? weight : max_weight;
  }
  for (size_t step = 0; step < VISIT_VARIANCE_STEPS && !model->projection; step++) {
    f->visit_variance = effect_variance_step(f->visit_variance, w->weight, w->squared_pull,
                                             model->visit_stride, max_weight);
  }
  f->visit_elbo = effect_elbo(f->visit_variance, w->weight, w->squared_pull, model->visit_stride);
  for (size_t m = 0; m < model->n_visits; m++) {
    const double damping = 1 / (1 + w->weight[m] * f->visit_variance);
    const double spread = damping * f->visit_variance;
    f->value[m] = damping * f->value[m] + spread * w->response[m];
    f->square[m] = f->value[m] * f->value[m] + damping * damping * w->smooth_variance[m] +
                   temperature * spread;
  }
}

/* Carries the working response and the scores on in the direction of their last change.
 * The updates that follow leave q in its family and the ELBO exact, though it may then fall. */
static void add_momentum(const bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  for (size_t m = 0; m < model->n_visits; m++) {
    const double x = w->weight[m] > 0 ? w->response[m] / w->weight[m] : 0;
    w->response[m] += model->momentum * w->weight[m] * (x - f->last_response[m]);
    f->last_response[m] = x;
  }
  for (size_t k = 0; k < model->n_subjects * model->n_components; k++) {
    const double score = f->score_mean[k];
    f->score_mean[k] += model->momentum * (score - f->last_scores[k]);
    f->last_scores[k] = score;
  }
}

bsync_status bsync_update_factor(bsync_model *model, size_t q, double temperature) {
  factor *f = model->factors + q;
  /* Heated, real components would dissolve into the visit noise. */
  const double curve_temperature = model->terms.visit_noise ? 1 : temperature;
  bsync_gather_evidence(model, q);
  if (model->schedule.sweep.momentum) {
    add_momentum(model, f);
  }
  const size_t n_steps = model->projection ? 1 : model->schedule.sweep.curve_steps;
  for (size_t step = 0; step < n_steps; step++) {
    bsync_damp_evidence(model, f);
    if (!model->projection) {
      TRY(bsync_update_curves(model, f, curve_temperature));
    }
    TRY(bsync_update_scores(model, f, curve_temperature));
    bsync_smooth_values(model, f);
    if (model->terms.visit_noise) {
      add_visit_noise(model, f, temperature);
    }
  }
  return BSYNC_OK;
}
