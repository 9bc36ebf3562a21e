#include "output/projection.h"

#include "base/arena.h"
#include "factors/curves.h"
#include "factors/factor.h"
#include "output/subject_solve.h"
#include "variables/pass.h"

static void load_own_terms(const bsync_model *model, const bsync_population *population, size_t j) {
  variable *v = model->variables + j;
  const double *drift = population->drift + 5 * j;
  const double *typical = population->typical + 3 * j;
  v->drift = bsync_nearest_kernel((bsync_drift){drift[0], drift[1], drift[2], drift[3], drift[4]});
  v->average = typical[0];
  v->latent.spread = typical[1];
  v->latent.least_departure = typical[2];
  for (size_t s = 0; s < model->n_splines; s++) {
    v->mean[s] = population->mean_coef[s + j * model->n_splines] - v->average;
  }
  for (size_t r = 0; r < model->n_covariates; r++) {
    v->mean[model->n_splines + r] = population->covariate_coef[r + j * model->n_covariates];
  }
}

bsync_status bsync_load_population(bsync_model *model, const bsync_population *population) {
  if (model->chained && (population->drift == NULL || population->typical == NULL ||
                         (model->n_covariates > 0 && population->covariate_coef == NULL))) {
    return BSYNC_ERROR_NULL;
  }
  const size_t p = model->n_variables;
  const size_t n = model->n_splines;
  for (size_t j = 0; j < p; j++) {
    variable *v = model->variables + j;
    v->noise.precision = population->noise_precision[j];
    v->baseline_variance = population->baseline_variance ? population->baseline_variance[j] : 0;
    if (model->chained) {
      load_own_terms(model, population, j);
    }
    for (size_t q = 0; q < model->n_factors; q++) {
      const size_t at = j + q * p;
      v->loadings[q] = (loading){population->slab_mean[at], population->slab_variance[at],
                                 population->inclusion[at]};
    }
  }
  for (size_t q = 0; q < model->n_factors; q++) {
    factor *f = model->factors + q;
    f->visit_variance = population->visit_variance[q];
    model->terms.visit_noise |= f->visit_variance > 0;
    for (size_t l = 0; l < model->n_components; l++) {
      const size_t at = l + q * model->n_components;
      copy_doubles(f->components[l].coef, population->curve_coef + at * n, n);
      copy_doubles(f->components[l].band, population->curve_band + at * ORDER * n, ORDER * n);
      bsync_evaluate_curve(model, f, l);
    }
  }
  return BSYNC_OK;
}

typedef struct {
  size_t *visits; /* in time order */
  size_t n_visits;
  bool heeds, settled;
} new_subject;

/* NULL if the memory fails. */
static new_subject *list_subjects(bsync_model *model, size_t *most_visits) {
  new_subject *subjects = bsync_take(&model->memory, model->n_subjects, sizeof(new_subject));
  size_t *room = bsync_take(&model->memory, model->n_visits, sizeof(size_t));
  if (model->memory.failed) {
    return NULL;
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    subjects[model->visits[m].subject].n_visits++;
  }
  for (new_subject *one = subjects; one < subjects + model->n_subjects; one++) {
    *most_visits = one->n_visits > *most_visits ? one->n_visits : *most_visits;
    one->visits = room;
    room += one->n_visits;
    one->n_visits = 0;
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    new_subject *one = subjects + model->visits[m].subject;
    one->visits[one->n_visits++] = m;
  }
  return subjects;
}

/* The scores' covariances do not depend on the values, so one update of each factor gives them.
 * Doubt about a curve adds to the prior precision of its scores. */
static bsync_status set_variances(bsync_model *model, double *score_precisions) {
  const size_t n = model->n_components;
  for (size_t q = 0; q < model->n_factors; q++) {
    const factor *f = model->factors + q;
    double *precisions = score_precisions + q * model->n_subjects * n;
    TRY(bsync_update_factor(model, q, 1));
    for (size_t at = 0; at < model->n_subjects * n; at++) {
      precisions[at] = 1;
      f->score_mean[at] = 0;
    }
    for (size_t m = 0; m < model->n_visits; m++) {
      add_scaled(precisions + model->visits[m].subject * n, model->work.damped_weight[m],
                 f->curve_variance + m * n, n);
    }
  }
  return BSYNC_OK;
}

/* Far residuals are heeded less only once the subject is roughly solved, or an extreme factor would
 * be lost. While latent cells still change the system, one rough round at a time will do. */
static bsync_status update_subject(const bsync_model *model, subject_system *s, new_subject *one) {
  s->cells.visits = one->visits;
  s->cells.n_visits = one->n_visits;
  s->cells.heeds = one->heeds;
  double change = 0;
  const bool last_stage = one->heeds || !model->terms.latent_cells;
  const bool roughly = !last_stage || bsync_has_latent_cells(model, &s->cells);
  TRY(bsync_solve_subject(model, s, roughly, &change));
  one->settled = last_stage && change <= model->settings.absolute_tolerance;
  one->heeds |= change < 0.1 && model->terms.latent_cells;
  return BSYNC_OK;
}

bsync_status bsync_fit_projection(bsync_model *model, bsync_outcome *outcome) {
  size_t most_visits = 0;
  new_subject *subjects = list_subjects(model, &most_visits);
  subject_system s = bsync_make_subject_system(model, most_visits);
  TRY(memory_status(model));
  TRY(set_variances(model, s.score_precisions));
  while (outcome->n_sweeps < model->settings.max_sweeps && !outcome->converged) {
    outcome->converged = true;
    for (s.subject = 0; s.subject < model->n_subjects; s.subject++) {
      new_subject *one = subjects + s.subject;
      if (!one->settled) {
        TRY(update_subject(model, &s, one));
        TRY(report_progress(model));
      }
      outcome->converged &= one->settled;
    }
    if (!outcome->converged && model->terms.latent_cells) {
      bsync_run_pass(model, STEP_LATENT, 1);
    }
    model->progress.n_sweeps = ++outcome->n_sweeps;
  }
  return BSYNC_OK;
}
