/* What the data say about one factor: from the last pass's sums, a weight W and
 * a working response r = W x at each visit. The cost does not depend on p. */
#include "factors/evidence.h"

#include "variables/pass_state.h"

/* sum_j tau_j E[b_ja b_jb] over the variables observed at visit m. */
static double moment_at(const bsync_model *model, size_t m, size_t index) {
  const pass *p = model->pass;
  const double missing =
      model->n_patterns > 0 ? p->sums.gaps[m * gap_tally_stride(p) + padded(p->n_live) + index] : 0;
  return p->sums.moments[index] - missing;
}

/* sum_j tau_j E[b_j] (y_j - mu_j - a_j) over the variables observed at each visit. */
static void weighted_residuals(const bsync_model *model, size_t slot, double *response) {
  const pass *p = model->pass;
  const double *means = p->sums.mean + slot * model->spline_stride;
  for (size_t m = 0; m < model->n_visits; m++) {
    response[m] = p->sums.data[slot * model->visit_stride + m] - value_at(model, means, m);
    if (model->terms.baselines) {
      response[m] -= p->sums.baseline[slot * model->subject_stride + model->visits[m].subject];
    }
    if (model->n_patterns > 0) {
      response[m] += p->sums.gaps[m * gap_tally_stride(p) + slot];
    }
  }
}

/* With drift, the sums hold the gradient at the factors' values in the last pass.
 * Holding the drift where it was then adds those values back, with their weights. */
static void residuals_beside_drift(const bsync_model *model, size_t slot, double *response) {
  const pass *p = model->pass;
  const size_t n = model->row_length;
  const size_t *slot_of = model->chains.slot_of;
  for (size_t m = 0; m < model->n_visits; m++) {
    response[m] = p->sums.data[slot * n + slot_of[m]];
  }
  for (size_t other = 0; other < p->n_live; other++) {
    const double *value = p->regressors + (model->n_own + other) * n;
    const size_t shared = moment_index(p, slot, other);
    for (size_t m = 0; m < model->n_visits; m++) {
      response[m] += moment_at(model, m, shared) * value[slot_of[m]];
    }
  }
}

void bsync_gather_evidence(bsync_model *model, size_t q) {
  const pass *p = model->pass;
  const size_t slot = p->slot_of[q];
  const factor_work *w = &model->work;
  const size_t own = moment_index(p, slot, slot);
  for (size_t m = 0; m < model->n_visits; m++) {
    const double weight = moment_at(model, m, own);
    w->weight[m] = weight < 0 ? 0 : weight;
  }
  if (slot >= p->n_live) {
    set_zero(w->response, model->n_visits);
    return;
  }
  (model->chained ? residuals_beside_drift : weighted_residuals)(model, slot, w->response);
  for (size_t other = 0; other < p->n_live; other++) {
    const double *value = model->factors[p->factor_in[other]].value;
    const size_t shared = moment_index(p, slot, other);
    for (size_t m = 0; m < model->n_visits && other != slot; m++) {
      w->response[m] -= moment_at(model, m, shared) * value[m];
    }
  }
}
