/* The state from which the sweeps set out. */
#include "factors/curves.h"
#include "factors/evidence.h"
#include "factors/factor.h"
#include "factors/scores.h"
#include "fit/spectral.h"
#include "variables/pass.h"

/* Smoothing standard deviations start at this multiple of the curve's size.
 * From a small one they do not recover, and false factors take over the means. */
static const double ROUGH_START = 300;

/* The spectral start ends with this many sweeps at temperature 1. In them a weak
 * factor sheds its noise variables; heated at once, it would often be lost. */
static const size_t COLD_SWEEPS = 6;

/* SplitMix64, by Steele, Lea and Flood; uniform on (0, 1). */
static double random_uniform(uint64_t *state) {
  uint64_t z = *state += 0x9e3779b97f4a7c15U;
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
  return ((double)((z ^ (z >> 31U)) >> 12U) + 0.5) * 0x1p-52;
}

static double random_normal(uint64_t *state) {
  const double radius = sqrt(-2 * log(random_uniform(state)));
  return radius * cos(2 * PI * random_uniform(state));
}

static void start_variable_variances(const bsync_model *model, double roughness) {
  for (size_t j = 0; j < model->n_variables; j++) {
    variable *v = model->variables + j;
    const double precision = 1 / (v->sd * v->sd);
    variance_set(&v->noise, precision, 1);
    variance_set(&v->smoothing, precision / (roughness * roughness), 1);
  }
}

static void start_curve(const bsync_model *model, factor *f, size_t l, double size,
                        double roughness) {
  variance_set(&f->components[l].linear, 1 / (size * size), 1);
  variance_set(&f->components[l].smoothing, 1 / (size * size * roughness * roughness), 1);
  bsync_evaluate_curve(model, f, l);
}

static void random_factor(const bsync_model *model, factor *f, uint64_t *state) {
  const curve_set *design = &model->design;
  bsync_rest_scores(model, f);
  for (size_t k = 0; k < model->n_subjects * model->n_components; k++) {
    f->score_mean[k] = random_normal(state);
  }
  for (size_t l = 0; l < model->n_components; l++) {
    for (size_t k = 0; k < design->n_curves; k++) {
      add_scaled(f->components[l].coef, model->typical_sd * random_normal(state),
                 design->coef + k * design->stride, model->n_splines);
    }
    start_curve(model, f, l, model->typical_sd, 1);
  }
  bsync_smooth_values(model, f);
}

static void random_start(bsync_model *model) {
  uint64_t state = model->settings.seed;
  start_variable_variances(model, 1);
  for (size_t q = 0; q < model->n_factors; q++) {
    random_factor(model, model->factors + q, &state);
    for (size_t j = 0; j < model->n_variables; j++) {
      model->variables[j].loadings[q] = (loading){random_normal(&state), 1, 0.5};
    }
  }
  bsync_run_pass(model, 0, 1);
}

static void fit_means_alone(bsync_model *model) {
  start_variable_variances(model, ROUGH_START);
  for (size_t q = 0; q < model->n_factors; q++) {
    model->factors[q].dead = true;
  }
  bsync_run_pass(model, STEP_SETTLE, 1);
  for (size_t q = 0; q < model->n_factors; q++) {
    model->factors[q].dead = false;
  }
}

/* Low-order cosines for curves, and scores from a ridge fit to the factor's values. */
static bsync_status spectral_factor(bsync_model *model, size_t q) {
  factor *f = model->factors + q;
  const factor_work *w = &model->work;
  bsync_gather_evidence(model, q);
  double squares = 0;
  double weights = 0;
  for (size_t m = 0; m < model->n_visits; m++) {
    squares += w->weight[m] > 0 ? w->response[m] * w->response[m] / w->weight[m] + 1 : 0;
    weights += w->weight[m];
  }
  const double size = sqrt(squares / weights); /* of x = r / W, and never zero */
  for (size_t l = 0; l < model->n_components; l++) {
    for (size_t s = 0; s < model->n_splines; s++) {
      f->components[l].coef[s] =
          size * cos(PI * (double)l * spline_centre(model->knots, s)) / sqrt((double)l + 1);
    }
    start_curve(model, f, l, size, ROUGH_START);
  }
  f->visit_variance = size * size / 4;
  bsync_damp_evidence(model, f);
  TRY(bsync_update_scores(model, f, 1));
  bsync_smooth_values(model, f);
  f->visit_variance = model->terms.visit_noise ? f->visit_variance : 0;
  return BSYNC_OK;
}

static bsync_status spectral_start(bsync_model *model) {
  fit_means_alone(model);
  TRY(bsync_spectral_loadings(model));
  bsync_run_pass(model, 0, 1);
  for (size_t q = 0; q < model->n_factors; q++) {
    TRY(spectral_factor(model, q));
  }
  for (size_t step = 0; step < COLD_SWEEPS; step++) {
    for (size_t q = 0; q < model->n_factors; q++) {
      TRY(bsync_update_factor(model, q, 1));
    }
    bsync_run_pass(model, STEP_ALL_UPDATES, 1);
    TRY(report_progress(model));
  }
  return BSYNC_OK;
}

bsync_status bsync_start(bsync_model *model) {
  if (model == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (model->stage != CREATED) {
    return BSYNC_ERROR_STATE;
  }
  bsync_status status = BSYNC_OK;
  if (model->projection) {
    bsync_run_pass(model, 0, 1);
  } else if (model->settings.start == BSYNC_START_RANDOM) {
    random_start(model);
  } else {
    status = spectral_start(model);
  }
  return fail_on_error(model, status);
}
