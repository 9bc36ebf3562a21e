/* The symbols are those of damping.h. E[eta] = s^2 J (r - W m - W h). */
#include "factors/visit_noise.h"

#include "base/lanes_math.h"
#include "factors/damping.h"
#include "state/random_effect.h"

static void find_smooth_values(const bsync_model *model, const factor *f) {
  const size_t n = model->n_components;
  const size_t k = active_count(model, f);
  for (size_t m = 0; m < model->n_visits; m++) {
    model->work.smooth_value[m] =
        dot(f->score_mean + model->visits[m].subject * n, f->curve + m * n, k);
  }
}

void bsync_smooth_moments(const bsync_model *model, const factor *f) {
  const size_t n = model->n_components;
  const size_t k = active_count(model, f);
  find_smooth_values(model, f);
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t i = model->visits[m].subject;
    const double *score = f->score_mean + i * n;
    const double *curve = f->curve + m * n;
    double spread = f->average_variance[m];
    for (size_t l = 0; l < k; l++) {
      const double *covariance = f->score_covariance + (i * n + l) * n;
      spread += curve[l] * (2 * dot(covariance, curve, l) + covariance[l] * curve[l]) +
                (score[l] * score[l] + covariance[l]) * f->curve_variance[m * n + l];
    }
    model->work.smooth_variance[m] = spread;
  }
}

void bsync_smooth_values(const bsync_model *model, factor *f) {
  bsync_smooth_moments(model, f);
  for (size_t m = 0; m < model->n_visits; m++) {
    f->value[m] = f->average_value[m] + model->work.smooth_value[m];
    f->square[m] = f->value[m] * f->value[m] + model->work.smooth_variance[m];
    f->level_variance[m] = 0;
  }
}

/* Cov(h, c'h) at each visit and Var(c'h) in each subject, through the scores. */
static void find_relief_moments(const bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  const size_t n = model->n_components;
  const size_t k = active_count(model, f);
  bsync_relieve_curves(model, f);
  for (size_t i = 0; i < model->n_subjects; i++) {
    for (size_t l = 0; l < k; l++) {
      w->per_subject[i * n + l] =
          dot(f->score_covariance + (i * n + l) * n, w->curve_relief + i * n, k);
    }
    w->relief_variance[i] = dot(w->per_subject + i * n, w->curve_relief + i * n, k);
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    w->relief_covariance[m] =
        dot(w->per_subject + model->visits[m].subject * n, f->curve + m * n, k);
  }
}

/* Leaves the mean of J (r - W m - W h) in the scratch, at the present s^2. */
static void pull_noise(const bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  bsync_damp_evidence(model, f);
  sum_by_subject(model, w->relief, w->smooth_value, w->subject_sum);
  for (size_t m = 0; m < model->n_visits; m++) {
    w->noise_pull[m] = w->damped_response[m] - w->damped_weight[m] * w->smooth_value[m] +
                       w->relief[m] * w->subject_sum[model->visits[m].subject];
  }
}

static void set_values(const bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  for (size_t m = 0; m < model->n_visits; m++) {
    f->value[m] = f->average_value[m] + w->smooth_value[m] + f->visit_variance * w->noise_pull[m];
  }
}

void bsync_follow_response(const bsync_model *model, const factor *f) {
  find_smooth_values(model, f);
  pull_noise(model, f);
  set_values(model, f);
}

/* E|J (r - W m - W h)|^2, and the trace of J W. */
typedef struct {
  double observed, expected;
} noise_sums;

static noise_sums weigh_noise(const bsync_model *model, const factor *f) {
  const factor_work *w = &model->work;
  noise_sums sums = {0};
  pull_noise(model, f);
  if (follows_levels(model)) {
    find_relief_moments(model, f);
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t i = model->visits[m].subject;
    const double weight = w->damped_weight[m];
    const double c = w->relief[m];
    const double pull = w->noise_pull[m];
    sums.observed += pull * pull + weight * weight * w->smooth_variance[m] +
                     c * (c * w->relief_variance[i] - 2 * weight * w->relief_covariance[m]);
    sums.expected += weight - c * c;
  }
  return sums;
}

/* E[log p(eta) - log q(eta | h)] */
static double noise_elbo(const bsync_model *model, const factor *f, noise_sums sums) {
  const factor_work *w = &model->work;
  lanes log_det = splat(0);
  for (size_t m = 0; m < model->visit_stride; m += LANES) {
    log_det += lanes_log(1 + load(w->weight + m) * f->visit_variance);
  }
  double twice = f->visit_variance * (sums.expected - sums.observed) - total(log_det);
  for (size_t i = 0; i < model->n_subjects && follows_levels(model); i++) {
    const double gain = w->relief_gain[i];
    twice += gain > 0 ? log(w->absorbed_sum[i] * gain * gain) : 0;
  }
  return twice / 2;
}

/* J u = c / sqrt(kappa), so the level's moments follow from those of c'h. */
static void set_level_variances(const bsync_model *model, const factor *f, double temperature) {
  const factor_work *w = &model->work;
  const double variance = f->visit_variance;
  sum_by_subject(model, w->absorbed, w->relief, w->subject_sum);
  for (size_t i = 0; i < model->n_subjects; i++) {
    const double gain = w->relief_gain[i];
    const double of_noise = gain > 0 ? variance * w->subject_sum[i] / w->absorbed_sum[i] : 0;
    w->subject_sum[i] = gain * (gain * w->relief_variance[i] + temperature * of_noise);
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t i = model->visits[m].subject;
    const double with_level = (1 - variance * w->damped_weight[m]) * w->relief_covariance[m] +
                              variance * w->relief[m] * (w->relief_variance[i] + temperature);
    f->level_variance[m] = 2 * w->relief_gain[i] * with_level - w->subject_sum[i];
  }
}

void bsync_add_visit_noise(const bsync_model *model, factor *f, double temperature) {
  const factor_work *w = &model->work;
  double max_weight = 0;
  for (size_t m = 0; m < model->n_visits; m++) {
    max_weight = w->weight[m] > max_weight ? w->weight[m] : max_weight;
  }
  noise_sums sums = weigh_noise(model, f);
  for (size_t step = 0; step < model->schedule.sweep.noise_steps && !model->fixed_curves; step++) {
    f->visit_variance =
        stepped_variance(f->visit_variance, sums.observed, sums.expected, max_weight);
    sums = weigh_noise(model, f);
  }
  f->visit_elbo = noise_elbo(model, f, sums);
  set_values(model, f);
  const double variance = f->visit_variance;
  for (size_t m = 0; m < model->n_visits; m++) {
    const double damping = 1 / (1 + w->weight[m] * variance);
    const double c = variance * w->relief[m];
    const double of_curves = damping * damping * w->smooth_variance[m] +
                             c * (2 * damping * w->relief_covariance[m] +
                                  c * w->relief_variance[model->visits[m].subject]);
    f->square[m] =
        f->value[m] * f->value[m] + of_curves + temperature * (variance * damping + c * c);
  }
  if (follows_levels(model)) {
    set_level_variances(model, f, temperature);
  }
}
