#include "fit/slots.h"

#include "factors/shortcuts.h"
#include "fit/snapshot.h"
#include "input/priors.h"
#include "variables/pass.h"
#include "variables/pass_setup.h"

static double *carve(double *room, size_t *used, size_t n) {
  *used += padded(n);
  return room ? room + *used - padded(n) : NULL;
}

/* Points a factor's arrays into `room`, and returns its size. NULL only measures it. */
static size_t lay_out_factor(const bsync_model *model, factor *f, double *room) {
  const size_t n = model->n_components;
  const size_t band = ORDER * model->n_splines;
  size_t used = 0;
  f->curve = carve(room, &used, n * model->n_visits);
  f->curve_variance = carve(room, &used, n * model->n_visits);
  f->score_mean = carve(room, &used, n * model->n_subjects);
  f->last_scores = carve(room, &used, n * model->n_subjects);
  f->score_covariance = carve(room, &used, n * n * model->n_subjects);
  double **per_visit[] = {&f->value,          &f->square,        &f->last_response,
                          &f->level_variance, &f->average_value, &f->average_variance};
  for (size_t k = 0; k < sizeof per_visit / sizeof *per_visit; k++) {
    *per_visit[k] = carve(room, &used, model->n_visits);
  }
  f->average_coordinates = carve(room, &used, model->n_splines);
  f->sampling_band = carve(room, &used, band);
  for (size_t l = 0; l <= n; l++) {
    component *curve = l < n && room != NULL ? f->components + l : &f->average;
    curve->coef = carve(room, &used, model->n_splines);
    curve->band = carve(room, &used, band);
  }
  return used;
}

/* Unless NULL, `kept` lists the former factors that the first n_kept take over from. */
static bsync_status allocate(bsync_model *model, const size_t *kept, size_t n_kept) {
  arena *memory = &model->factor_state;
  const size_t n = model->n_factors;
  const size_t size = lay_out_factor(model, &(factor){0}, NULL);
  factor *factors = bsync_take(memory, n, sizeof(factor));
  component *components = bsync_take(memory, n, model->n_components * sizeof(component));
  double *room = bsync_take_doubles(memory, size, n);
  double *included = bsync_take_doubles(memory, n, model->n_views);
  loading *loadings = bsync_take(&model->loading_state, model->n_variables, n * sizeof(loading));
  TRY(memory_status(model));
  for (size_t q = 0; q < n_kept; q++) {
    factors[q] = model->factors[kept[q]];
    copy_doubles(room + q * size, factors[q].curve, size);
    for (size_t l = 0; l < model->n_components; l++) {
      components[q * model->n_components + l] = factors[q].components[l];
    }
  }
  for (size_t q = 0; q < n; q++) {
    factors[q].components = components + q * model->n_components;
    lay_out_factor(model, factors + q, room + q * size);
  }
  for (size_t j = 0; j < model->n_variables; j++) {
    for (size_t q = 0; q < n_kept; q++) {
      loadings[j * n + q] = model->variables[j].loadings[kept[q]];
    }
    model->variables[j].loadings = loadings + j * n;
  }
  for (size_t k = 0; k < model->n_views; k++) {
    model->views[k].included = included + k * n;
  }
  model->factors = factors;
  return BSYNC_OK;
}

bsync_status bsync_allocate_factors(bsync_model *model) { return allocate(model, NULL, 0); }

bsync_status bsync_resize(bsync_model *model, size_t n_factors) {
  size_t kept[BSYNC_MAX_FACTORS];
  size_t n_kept = 0;
  for (size_t q = 0; q < model->n_factors; q++) {
    if (!model->factors[q].dead) {
      kept[n_kept++] = q;
    }
  }
  bsync_discard_saved(model);
  bsync_release(&model->pass_memory);
  model->former_factors = model->factor_state;
  model->former_loadings = model->loading_state;
  model->factor_state = model->loading_state = (arena){0};
  model->n_factors = n_factors;
  TRY(allocate(model, kept, n_kept));
  bsync_release(&model->former_factors);
  bsync_release(&model->former_loadings);
  TRY(bsync_create_pass(model));
  for (size_t q = n_kept; q < n_factors; q++) {
    bsync_set_factor_priors(model, model->factors + q);
    TRY(bsync_rest_factor(model, model->factors + q));
  }
  bsync_run_pass(model, 0, 1);
  return BSYNC_OK;
}

bsync_status bsync_make_room(bsync_model *model, size_t n_new) {
  const size_t n_factors = bsync_live_count(model) + n_new;
  const size_t most = model->settings.n_factors;
  return bsync_resize(model, model->settings.grow_factors && n_factors < most ? n_factors : most);
}
