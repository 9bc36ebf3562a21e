/* The state from which the sweeps set out. */
#include "factors/first_curves.h"
#include "factors/scores.h"
#include "factors/team.h"
#include "factors/visit_noise.h"
#include "fit/means.h"
#include "fit/spectral.h"
#include "fit/suspects.h"
#include "fit/sweep.h"
#include "variables/pass.h"

/* Screening gives subjects free levels, so that one who is extreme throughout passes.
 * The search for each variable's kernel sets out from a middling one. */
static const bsync_drift SCREENING_DRIFT = {.level = 7};
static const bsync_drift FIRST_DRIFT = {.level = 0.4, .wander = 0.4, .length = 0.2};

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
    if (!model->anchored) {
      variance_set(&v->smoothing, precision / (roughness * roughness), 1);
    }
    for (size_t term = 0; term < model->n_effects; term++) {
      variance_set(v->effects + term, precision, 1);
    }
  }
}

static void set_all_drifts(const bsync_model *model, bsync_drift drift) {
  const drift_kernel kernel = bsync_nearest_kernel(drift);
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].drift = kernel;
    model->variables[j].stale = true;
  }
}

static void set_all_dead(const bsync_model *model, bool dead) {
  for (size_t q = 0; q < model->n_factors; q++) {
    model->factors[q].dead = dead;
  }
}

/* With no factor. */
static bsync_status find_latent_values(bsync_model *model) {
  bsync_pull_in_suspects(model);
  set_all_drifts(model, SCREENING_DRIFT);
  bsync_run_pass(model, STEP_SETTLE, 1);
  for (size_t step = 0; step < model->schedule.start.screening_passes; step++) {
    bsync_run_pass(model, STEP_LATENT | STEP_SCREEN | STEP_MEAN | STEP_VARIANCES, 1);
    TRY(report_progress(model));
  }
  return BSYNC_OK;
}

static bsync_status fit_means_alone(bsync_model *model) {
  start_variable_variances(model, ROUGH_START);
  set_all_dead(model, true);
  TRY(model->terms.latent_cells ? find_latent_values(model) : BSYNC_OK);
  if (model->terms.responses) {
    set_all_drifts(model, FIRST_DRIFT);
    bsync_run_pass(model, STEP_MEAN | STEP_VARIANCES, 1);
    TRY(bsync_anchor_means(model));
  }
  /* The search for factors must see what a drift could take. */
  set_all_drifts(model, (bsync_drift){0});
  bsync_run_pass(model, model->anchored ? STEP_MEAN | STEP_VARIANCES : STEP_SETTLE, 1);
  set_all_dead(model, false);
  return BSYNC_OK;
}

/* The variance of a factor's values, roughly: a curve's coefficients lie near its values. */
static double rough_variance(const bsync_model *model, const factor *f) {
  double squares = 0;
  for (size_t l = 0; l < model->n_components; l++) {
    squares += dot(f->components[l].coef, f->components[l].coef, model->n_splines);
  }
  return f->visit_variance + squares / (double)model->n_splines;
}

/* New subjects are screened in the same way. Their variances are not learnt, so the factors' part
 * is added to the noise meanwhile. */
static bsync_status screen_new_subjects(bsync_model *model) {
  const size_t p = model->n_variables;
  double *precisions = bsync_take_doubles(&model->memory, p, 1);
  drift_kernel *drifts = bsync_take(&model->memory, p, sizeof(drift_kernel));
  TRY(memory_status(model));
  for (size_t j = 0; j < p; j++) {
    variable *v = model->variables + j;
    precisions[j] = v->noise.precision;
    drifts[j] = v->drift;
  }
  for (size_t q = 0; q < model->n_factors; q++) {
    const double variance = rough_variance(model, model->factors + q);
    for (variable *v = model->variables; v < model->variables + p; v++) {
      v->noise.precision =
          1 / (1 / v->noise.precision + variance * loading_square(v->loadings + q));
    }
  }
  bsync_pull_in_suspects(model);
  set_all_drifts(model, SCREENING_DRIFT);
  for (size_t step = 0; step < model->schedule.start.screening_passes; step++) {
    bsync_run_pass(model, STEP_LATENT | STEP_SCREEN, 1);
  }
  bsync_release_mild_outliers(model);
  for (size_t j = 0; j < p; j++) {
    variable *v = model->variables + j;
    v->noise.precision = precisions[j];
    v->drift = drifts[j];
    v->stale = true;
  }
  return BSYNC_OK;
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
    bsync_start_curve(model, f, l, model->typical_sd, 1);
  }
  bsync_smooth_values(model, f);
}

static bsync_status random_start(bsync_model *model) {
  uint64_t state = model->settings.seed;
  if (model->terms.latent_cells) {
    TRY(fit_means_alone(model));
    bsync_release_mild_outliers(model);
  }
  start_variable_variances(model, 1);
  for (size_t q = 0; q < model->n_factors; q++) {
    random_factor(model, model->factors + q, &state);
    for (size_t j = 0; j < model->n_variables; j++) {
      model->variables[j].loadings[q] = (loading){random_normal(&state), 1, 0.5};
    }
  }
  bsync_run_pass(model, 0, 1);
  return BSYNC_OK;
}

static bsync_status cold_sweep(bsync_model *model, size_t step) {
  const start_schedule *plan = &model->schedule.start;
  const bool latent = bsync_sweep_kind(model, step) == SWEEP_FULL;
  const unsigned ahead = model->always_latent && plan->look_ahead ? STEP_LOOK_AHEAD : 0;
  TRY(bsync_update_live_factors(model, 0, model->n_factors));
  if (model->terms.latent_cells && step == 0) {
    bsync_run_pass(model, sweep_steps(model) | ahead, 1);
    TRY(bsync_recheck_samples(model));
    set_all_drifts(model, FIRST_DRIFT);
  }
  if (model->terms.drift && step < plan->open_sweeps) {
    bsync_run_pass(model, STEP_REVIEW | STEP_OPEN_MIND | ahead, 1);
    bsync_run_pass(model, STEP_ALL_UPDATES, 1);
  } else {
    /* Looking ahead corrects for latent values that have just followed the fit. */
    bsync_run_pass(model, STEP_ALL_UPDATES | (latent ? STEP_LATENT | ahead : 0), 1);
  }
  return report_progress(model);
}

static bsync_status spectral_start(bsync_model *model) {
  TRY(fit_means_alone(model));
  TRY(bsync_spectral_loadings(model));
  bsync_run_pass(model, 0, 1);
  for (size_t q = 0; q < model->n_factors; q++) {
    TRY(bsync_start_factor(model, q));
  }
  const start_schedule *plan = &model->schedule.start;
  const size_t n_cold = plan->cold_sweeps + (size_t)(model->echo * plan->cold_sweeps_per_echo);
  for (size_t step = 0; step < n_cold; step++) {
    TRY(cold_sweep(model, step));
  }
  return model->anchored && model->schedule.means.finish ? bsync_renew_anchors(model) : BSYNC_OK;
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
    status = model->terms.latent_cells ? screen_new_subjects(model) : BSYNC_OK;
    bsync_run_pass(model, 0, 1);
  } else if (model->settings.start == BSYNC_START_RANDOM) {
    status = random_start(model);
  } else {
    status = spectral_start(model);
  }
  if (status == BSYNC_OK && model->terms.responses && !model->anchored && !model->projection) {
    bsync_free_means(model);
  }
  return fail_on_error(model, status);
}
