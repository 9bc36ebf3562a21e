#include "input/priors.h"

/* The scaled priors, in standard deviations of the data. A roughness
 * of 30 is about that of one full wave of unit size over the time domain. */
static const double SCALED_NOISE = 1;
static const double SCALED_LINEAR = 1;
static const double SCALED_ROUGHNESS = 30;
static const double SCALED_MEAN_LINEAR = 3;

/* The scale of a covariate's effects, per unit of the covariate. */
static const double EFFECT_SIZE = 1;

/* The least sd of a count's log rate. Nearer to Poisson, latent values barely move. */
static const double LEAST_OVERDISPERSION = 0.05;

/* Residual sums of squares come from sums that cancel, so a noise variance below
 * this share of the variable's own would be rounding error. */
static const double LEAST_NOISE = 1e-8;

/* In the robust model the share is larger. A test that is worked out from others has no noise of
 * its own, and a slip in one of them would have to be explained by the factors. */
static const double LEAST_SCALED_NOISE = 0.01;

/* The paper's prior on an intercept is centred on 0 and meant to be vague. For
 * an average beyond this it would not be, so it is centred on the average. */
static const double FAR_FROM_ZERO = 1e5;

static double square(double x) { return x * x; }

static void set_variable_priors(const bsync_model *model, variable *v) {
  const bsync_settings *s = &model->settings;
  const double sd = v->sd;
  v->max_noise_precision = 1 / (LEAST_NOISE * square(sd));
  if (model->terms.scaled_priors) {
    v->max_noise_precision = 1 / (LEAST_SCALED_NOISE * square(sd));
    v->noise.prior_precision = 1 / square(SCALED_NOISE * sd);
    v->smoothing.prior_precision = 1 / square(model->terms.mean_roughness * sd);
    v->linear_variance[0] = v->linear_variance[1] = square(SCALED_MEAN_LINEAR * sd);
  } else {
    v->noise.prior_precision = v->smoothing.prior_precision = 1 / square(s->half_cauchy_scale);
    v->linear_variance[0] = square(s->linear_sd[0]);
    v->linear_variance[1] = square(s->linear_sd[1]);
    v->prior_intercept = fabs(v->average) > FAR_FROM_ZERO ? 0 : -v->average;
  }
  for (size_t term = 0; term < model->n_effects; term++) {
    v->effects[term].prior_precision = 1 / square(EFFECT_SIZE * sd);
  }
  if (holds_counts(model, v)) {
    v->max_noise_precision = 1 / square(LEAST_OVERDISPERSION);
  }
  if (v->latent.yes_no) {
    v->max_noise_precision = 1; /* nothing else gives its latent values a scale */
  }
  if (!model->chained && v->pattern->n_linear < 2) {
    v->linear_variance[1] = 1; /* with no slope, this drops out of the ELBO */
  }
}

void bsync_set_priors(bsync_model *model) {
  double log_variances = 0;
  for (size_t j = 0; j < model->n_variables; j++) {
    set_variable_priors(model, model->variables + j);
    log_variances += 2 * log(model->variables[j].sd);
  }
  model->typical_sd = exp(log_variances / (2 * (double)model->n_variables));
  for (size_t q = 0; q < model->n_factors; q++) {
    bsync_set_factor_priors(model, model->factors + q);
  }
}

void bsync_set_factor_priors(const bsync_model *model, const factor *f) {
  const double roughness = model->terms.scaled_priors ? SCALED_ROUGHNESS * model->typical_sd
                                                      : model->settings.half_cauchy_scale;
  for (component *psi = f->components; psi < f->components + model->n_components; psi++) {
    psi->smoothing.prior_precision = 1 / square(roughness);
    psi->linear.prior_precision = 1 / square(SCALED_LINEAR * model->typical_sd);
  }
}
