/* What the data say about one factor: from the last pass's sums, a weight W and
 * a working response r = W x at each visit. The cost does not depend on p. */
#include "factors/evidence.h"

#include <string.h>

#include "factors/damping.h"
#include "variables/pass_state.h"

/* Drifts that absorb less than this share of a level are rounding error. */
static const double NO_DRIFT = 1e-8;

/* Below this W s^2, a factor's values say more of its curves than of the data. */
static const double PINNING_NOISE = 2;

/* sum_j tau_j E[b_ja b_jb] over the variables observed at visit m. */
static double moment_at(const bsync_model *model, size_t m, size_t index) {
  const pass *p = model->pass;
  const double missing =
      model->n_patterns > 0 ? p->sums.gaps[m * gap_tally_stride(p) + padded(p->n_live) + index] : 0;
  return p->sums.moments[index] - missing;
}

/* sum_j tau_j E[b_j] (y_j - mu_j) over the variables observed at each visit. */
static void weighted_residuals(const bsync_model *model, size_t slot, double *response) {
  const pass *p = model->pass;
  const double *means = p->sums.mean + slot * model->spline_stride;
  for (size_t m = 0; m < model->n_visits; m++) {
    response[m] = p->sums.data[slot * model->visit_stride + m] - value_at(model, means, m);
    if (model->n_patterns > 0) {
      response[m] += p->sums.gaps[m * gap_tally_stride(p) + slot];
    }
  }
}

static void weigh_plain(const bsync_model *model, size_t slot) {
  for (size_t m = 0; m < model->n_visits; m++) {
    model->work.weight[m] = fmax(moment_at(model, m, moment_index(model->pass, slot, slot)), 0);
  }
}

static void respond_plain(const bsync_model *model, size_t slot) {
  const pass *p = model->pass;
  const factor_work *w = &model->work;
  weighted_residuals(model, slot, w->response);
  for (size_t other = 0; other < p->n_live; other++) {
    const double *value = model->factors[p->factor_in[other]].value;
    const size_t shared = moment_index(p, slot, other);
    for (size_t m = 0; m < model->n_visits && other != slot; m++) {
      w->response[m] -= moment_at(model, m, shared) * value[m];
    }
  }
}

/* Brings the gradient from the factors' values in the pass to their present ones. `unfollowed`
 * gathers a times the part of each step that is not its level's. */
static void allow_for_step(const bsync_model *model, size_t slot, size_t other,
                           double *unfollowed) {
  const pass *p = model->pass;
  const size_t n = model->visit_stride;
  const size_t index = moment_index(p, slot, other);
  const double *now = model->factors[p->factor_in[other]].value;
  const double *then = p->values + other * n;
  const double *absorbed = p->absorbed_moments + index * n;
  const double *seen = model->n_patterns > 0 ? p->seen_moments + index * n : model->work.ones;
  const double gain = model->n_patterns > 0 ? 1 : p->sums.moments[index];
  double *response = model->work.response;
  if (memcmp(now, then, model->n_visits * sizeof(double)) == 0) { /* NOLINT: they are copies */
    return;
  }
  for (size_t m = 0; m < n; m += LANES) {
    const lanes step = load(now + m) - load(then + m);
    const lanes level = load(p->level_steps + other * n + m);
    store(response + m,
          load(response + m) - gain * load(seen + m) * step + load(absorbed + m) * level);
    store(unfollowed + m, load(unfollowed + m) + load(absorbed + m) * (step - level));
  }
}

/* to += u times each subject's `subject_sum`. */
static void spread_over_levels(const bsync_model *model, double *to) {
  const factor_work *w = &model->work;
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t i = model->visits[m].subject;
    to[m] += w->absorbed_sum[i] > 0 ? w->absorbed[m] * w->subject_sum[i] / w->absorbed_sum[i] : 0;
  }
}

static void weigh_chained(const bsync_model *model, size_t slot) {
  const pass *p = model->pass;
  const factor_work *w = &model->work;
  const size_t n = model->visit_stride;
  const size_t own = moment_index(p, slot, slot);
  for (size_t m = 0; m < model->n_visits; m++) {
    w->weight[m] = model->n_patterns > 0 ? p->seen_moments[own * n + m] : p->sums.moments[own];
    w->absorbed[m] = p->absorbed_moments[own * n + m];
  }
  sum_by_subject(model, w->absorbed, w->ones, w->absorbed_sum);
  sum_by_subject(model, w->weight, w->ones, w->subject_sum);
  for (size_t i = 0; i < model->n_subjects; i++) {
    w->absorbed_sum[i] *= w->absorbed_sum[i] > NO_DRIFT * w->subject_sum[i];
  }
}

/* Along the chains, the sums hold the ELBO's gradient in the factors' values. */
static void respond_chained(const bsync_model *model, size_t slot) {
  const pass *p = model->pass;
  const factor_work *w = &model->work;
  for (size_t m = 0; m < model->n_visits; m++) {
    w->response[m] = p->sums.data[slot * model->row_length + model->chains.slot_of[m]];
  }
  set_zero(w->noise_pull, model->visit_stride);
  for (size_t other = 0; other < p->n_live; other++) {
    allow_for_step(model, slot, other, w->noise_pull);
  }
  sum_by_subject(model, w->noise_pull, w->ones, w->subject_sum);
  spread_over_levels(model, w->response);
  bsync_add_weighted(model, 1, model->factors[p->factor_in[slot]].value, w->response);
}

void bsync_weigh_evidence(const bsync_model *model, size_t q) {
  (model->chained ? weigh_chained : weigh_plain)(model, model->pass->slot_of[q]);
}

bool bsync_is_pinned(const bsync_model *model, size_t q) {
  const pass *p = model->pass;
  const double weight = p->sums.moments[moment_index(p, p->slot_of[q], p->slot_of[q])];
  return weight * model->factors[q].visit_variance > PINNING_NOISE;
}

void bsync_gather_evidence(bsync_model *model, size_t q) {
  const size_t slot = model->pass->slot_of[q];
  bsync_weigh_evidence(model, q);
  set_zero(model->work.response, model->n_visits);
  if (slot < model->pass->n_live) {
    (model->chained ? respond_chained : respond_plain)(model, slot);
  }
}

void bsync_note_step(const bsync_model *model, size_t q) {
  const pass *p = model->pass;
  const factor_work *w = &model->work;
  if (!follows_levels(model) || p->slot_of[q] >= p->n_live) {
    return;
  }
  const size_t at = p->slot_of[q] * model->visit_stride;
  double *steps = p->level_steps + at;
  padded_add(steps, model->factors[q].value, -1, p->values + at, model->visit_stride);
  sum_by_subject(model, w->absorbed, steps, w->subject_sum);
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t i = model->visits[m].subject;
    steps[m] = w->absorbed_sum[i] > 0 ? w->subject_sum[i] / w->absorbed_sum[i] : 0;
  }
}
