/* The update of one factor: a one-variable FPCA of x = W^-1 r with precision W.
 *
 * Visit noise eta is fitted as q(eta | h). Integrating it out damps both W and r
 * (damping.h), and leaves the FPCA as it is. */
#include "factors/factor.h"

#include "factors/average.h"
#include "factors/curves.h"
#include "factors/damping.h"
#include "factors/evidence.h"
#include "factors/scores.h"
#include "factors/visit_noise.h"

/* Carries the working response and the scores on in the direction of their last change.
 * The updates that follow leave q in its family and the ELBO exact, though it may then fall. */
static void add_momentum(const bsync_model *model, const factor *f) {
  double *step = model->work.noise_pull;
  bsync_solve_response(model, step);
  for (size_t m = 0; m < model->n_visits; m++) {
    const double x = step[m];
    step[m] -= f->last_response[m];
    f->last_response[m] = x;
  }
  bsync_add_weighted(model, model->momentum, step, model->work.response);
  for (size_t k = 0; k < model->n_subjects * model->n_components; k++) {
    const double score = f->score_mean[k];
    f->score_mean[k] += model->momentum * (score - f->last_scores[k]);
    f->last_scores[k] = score;
  }
}

/* A component that the data do not support still costs the ELBO several nats for the variances
 * that keep it small, which a weak factor cannot afford. The last one stays. */
static bsync_status prune_components(const bsync_model *model, factor *f) {
  const size_t n = model->n_components;
  size_t n_left = 0;
  for (size_t l = 0; l < n; l++) {
    n_left += !f->components[l].pruned;
  }
  for (size_t l = n; l-- > 0 && n_left > 1;) {
    double squares = 0;
    double variances = 0;
    for (size_t at = l; at < model->n_visits * n; at += n) {
      squares += f->curve[at] * f->curve[at];
      variances += f->curve_variance[at];
    }
    if (squares < model->schedule.sweep.faded * variances) {
      TRY(bsync_rest_curve(model, f, l, true));
      n_left--;
    }
  }
  return BSYNC_OK;
}

bsync_status bsync_refine_factor(bsync_model *model, size_t q, double temperature) {
  factor *f = model->factors + q;
  /* Heated, real components would dissolve into the visit noise. */
  const double curve_temperature = model->terms.visit_noise ? 1 : temperature;
  bsync_damp_evidence(model, f);
  if (!model->fixed_curves) {
    TRY(bsync_update_curves(model, f, curve_temperature));
    TRY(model->schedule.sweep.faded > 0 ? prune_components(model, f) : BSYNC_OK);
  }
  TRY(bsync_update_scores(model, f, curve_temperature));
  TRY(model->free_means ? bsync_update_average(model, f) : BSYNC_OK);
  bsync_smooth_values(model, f);
  if (model->terms.visit_noise) {
    bsync_add_visit_noise(model, f, temperature);
  }
  bsync_note_step(model, q);
  return BSYNC_OK;
}

void bsync_read_evidence(bsync_model *model, size_t q) {
  bsync_gather_evidence(model, q);
  if (model->schedule.sweep.momentum) {
    add_momentum(model, model->factors + q);
  }
}

bsync_status bsync_update_factor(bsync_model *model, size_t q, double temperature) {
  bsync_read_evidence(model, q);
  return bsync_refine_factor(model, q, temperature);
}
