/* Creating and freeing a model. */
#include "base/arena.h"
#include "base/dense.h"
#include "design/splines.h"
#include "factors/scratch.h"
#include "factors/team.h"
#include "fit/slots.h"
#include "input/cells.h"
#include "input/data.h"
#include "input/mean_basis.h"
#include "input/patterns.h"
#include "input/priors.h"
#include "input/study.h"
#include "output/projection.h"
#include "search/growth.h"
#include "state/model.h"
#include "state/settings.h"
#include "variables/pass_setup.h"

static bsync_status choose_basis_size(bsync_model *model, const bsync_data *data) {
  const size_t n = data->n_subjects;
  double *counts = bsync_take_doubles(&model->memory, n, 1);
  TRY(memory_status(model));
  for (size_t m = 0; m < data->n_visits; m++) {
    counts[data->subject[m]] += 1;
  }
  bsync_sort(counts, n);
  model->settings.n_penalised = bsync_basis_size((counts[(n - 1) / 2] + counts[n / 2]) / 2);
  return BSYNC_OK;
}

static bsync_status resolve_sizes(bsync_model *model, const bsync_data *data) {
  bsync_settings *s = &model->settings;
  if (s->n_penalised == 0) {
    TRY(choose_basis_size(model, data));
  }
  s->n_threads = bsync_thread_count(s->n_threads);
  if (model->projection) { /* rough log rates would keep a failed sample's outliers in motion */
    s->skipped_heuristics |= 1U << (unsigned)BSYNC_HEURISTIC_LAZY_LATENT;
  }
  model->terms = terms_of(s);
  model->schedule = bsync_schedule_of(s);
  model->chained = needs_chains(model->terms);
  model->n_visits = data->n_visits;
  model->n_subjects = data->n_subjects;
  model->n_variables = data->n_variables;
  const size_t first = FIRST_FACTORS;
  model->n_factors =
      s->grow_factors && !model->projection && first < s->n_factors ? first : s->n_factors;
  model->n_components = s->n_components;
  model->n_splines = s->n_penalised + 2;
  model->visit_stride = padded(model->n_visits);
  model->spline_stride = padded(model->n_splines);
  model->spline_rows = round_up(model->n_splines, 4);
  model->n_covariates = data->n_covariates;
  return model->n_components <= model->n_splines ? BSYNC_OK : BSYNC_ERROR_RANK;
}

static bsync_status allocate_variables(bsync_model *model) {
  const size_t p = model->n_variables;
  double *values = bsync_take_doubles(&model->memory, model->row_length, p);
  model->variables = bsync_take(&model->state, p, sizeof(variable));
  TRY(memory_status(model));
  for (size_t j = 0; j < p; j++) {
    model->variables[j].values = values + j * model->row_length;
  }
  return BSYNC_OK;
}

/* A variable's projection is fixed, and its mean moves. */
static bsync_status allocate_own_terms(bsync_model *model) {
  const size_t n_coef = model->chained ? padded(model->n_own) : model->spline_stride;
  double *fixed = bsync_take_doubles(&model->memory, n_coef, model->n_variables);
  const size_t n_local = model->local.n_columns;
  const size_t n_moving = n_coef + (n_local > 0 ? padded(2 * n_local + 1) : 0);
  double *moving = bsync_take_doubles(&model->state, n_moving, model->n_variables);
  TRY(memory_status(model));
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].projection = fixed + j * n_coef;
    model->variables[j].mean = moving + j * n_moving;
  }
  return BSYNC_OK;
}

static bsync_status set_knots(bsync_model *model, const bsync_data *data,
                              const bsync_population *population) {
  const size_t n_penalised = model->settings.n_penalised;
  model->knots = bsync_take_doubles(&model->memory, model->n_splines + ORDER, 1);
  TRY(memory_status(model));
  if (population == NULL) {
    return bsync_knots(data->time, data->n_visits, n_penalised, model->knots);
  }
  copy_doubles(model->knots, population->knots, model->n_splines + ORDER);
  return bsync_check_knots(model->knots, n_penalised);
}

static bsync_status set_up(bsync_model *model, const bsync_data *data,
                           const bsync_population *population) {
  TRY(resolve_sizes(model, data));
  TRY(set_knots(model, data, population));
  TRY(bsync_load_visits(model, data));
  TRY(allocate_variables(model));
  TRY(bsync_allocate_scratch(model, &model->memory, &model->work));
  TRY(bsync_load_views(model, data));
  TRY(bsync_load_offsets(model, data));
  TRY(bsync_allocate_factors(model));
  TRY(bsync_find_patterns(model, data));
  TRY(bsync_build_bases(model));
  TRY(bsync_load_covariates(model, data));
  TRY(allocate_own_terms(model));
  if (population != NULL) {
    TRY(bsync_load_population(model, population));
  }
  TRY(model->chained ? bsync_load_cells(model, data)
                     : bsync_load_values(model, data, population ? population->mean_coef : NULL));
  if (population == NULL) {
    bsync_set_priors(model);
  }
  TRY(bsync_create_pass(model));
  return bsync_create_team(model);
}

static bsync_status check_population(const bsync_population *p, const bsync_settings *settings) {
  if (!(p->knots && p->mean_coef && p->slab_mean && p->slab_variance && p->inclusion &&
        p->noise_precision && p->curve_coef && p->curve_band && p->visit_variance)) {
    return BSYNC_ERROR_NULL;
  }
  return settings->n_penalised == 0 ? BSYNC_ERROR_RANK : BSYNC_OK;
}

/* *out is set before any callback runs, so a caller whose callback never
 * returns can still free the model. */
static bsync_status create(const bsync_data *data, const bsync_settings *settings,
                           const bsync_population *population, bsync_model **out) {
  if (out == NULL) {
    return BSYNC_ERROR_NULL;
  }
  *out = NULL;
  TRY(bsync_check_settings(settings));
  TRY(population == NULL ? BSYNC_OK : check_population(population, settings));
  TRY(bsync_check_data(data));
  TRY(bsync_check_study(data, terms_of(settings)));
  if (population == NULL && data->n_subjects < 2) {
    return BSYNC_ERROR_SIZE;
  }
  arena memory = {0};
  bsync_model *model = bsync_take(&memory, 1, sizeof(bsync_model));
  if (model == NULL) {
    return BSYNC_ERROR_MEMORY;
  }
  *model = (bsync_model){.memory = memory,
                         .settings = *settings,
                         .projection = population != NULL,
                         .fixed_curves = population != NULL,
                         .progress = {.temperature = NAN, .elbo = NAN}};
  *out = model;
  const bsync_status status = set_up(model, data, population);
  if (status != BSYNC_OK) {
    bsync_free(model);
    *out = NULL;
  }
  return status;
}

bsync_status bsync_create(const bsync_data *data, const bsync_settings *settings,
                          bsync_model **model) {
  return create(data, settings, NULL, model);
}

bsync_status bsync_create_projection(const bsync_data *data, const bsync_settings *settings,
                                     const bsync_population *population, bsync_model **model) {
  const bsync_population absent = {0}; /* which is refused */
  return create(data, settings, population ? population : &absent, model);
}

void bsync_free(bsync_model *model) {
  if (model != NULL) {
    bsync_release(&model->search);
    bsync_release(&model->state);
    bsync_release(&model->factor_state);
    bsync_release(&model->loading_state);
    bsync_release(&model->former_factors);
    bsync_release(&model->former_loadings);
    bsync_release(&model->pass_memory);
    arena memory = model->memory; /* the model lives in its own arena */
    bsync_release(&memory);
  }
}
