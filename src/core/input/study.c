#include "input/study.h"

#include "input/views.h"

static bsync_status check_views(const bsync_data *data) {
  if (view_count(data) > BSYNC_MAX_VARIABLES || (view_count(data) > 1 && data->view == NULL)) {
    return BSYNC_ERROR_VIEW;
  }
  for (size_t j = 0; j < data->n_variables; j++) {
    if (view_of(data, j) >= view_count(data)) { /* a negative one is huge */
      return BSYNC_ERROR_VIEW;
    }
  }
  for (size_t k = 0; k < view_count(data) && data->family != NULL; k++) {
    if ((unsigned)data->family[k] > BSYNC_FAMILY_COUNTS) {
      return BSYNC_ERROR_VIEW;
    }
  }
  return BSYNC_OK;
}

static bsync_status check_cells(const bsync_data *data, size_t j) {
  const size_t n = data->n_visits;
  const bool counts = has_counts(data, view_of(data, j));
  if (data->limit_sd != NULL && !(data->limit_sd[j] >= 0 && isfinite(data->limit_sd[j]))) {
    return BSYNC_ERROR_CENSORING;
  }
  for (size_t m = 0; m < n && data->censoring != NULL; m++) {
    if (data->censoring[m + j * n] > (counts ? BSYNC_EXACT : BSYNC_ABOVE)) {
      return BSYNC_ERROR_CENSORING;
    }
  }
  for (size_t m = 0; m < n && counts; m++) {
    const double y = data->values[m + j * n];
    const double depth = data->depth ? data->depth[m + view_of(data, j) * n] : 1;
    if (!isnan(y) && !(y >= 0 && y == floor(y) && depth > 0 && isfinite(y + depth))) {
      return BSYNC_ERROR_COUNT;
    }
  }
  return BSYNC_OK;
}

static bsync_status check_covariates(const bsync_data *data) {
  const size_t n = data->n_covariates;
  if (data->n_local > n || n - data->n_local > BSYNC_MAX_COVARIATES ||
      (n > 0 && data->covariates == NULL)) {
    return BSYNC_ERROR_COVARIATE;
  }
  for (size_t k = 0; k < n * data->n_visits; k++) {
    if (!isfinite(data->covariates[k])) {
      return BSYNC_ERROR_COVARIATE;
    }
  }
  return BSYNC_OK;
}

bsync_status bsync_check_study(const bsync_data *data, model_terms terms) {
  TRY(check_views(data));
  TRY(check_covariates(data));
  const bool beyond_gaussian = view_count(data) > 1 || has_counts(data, 0) ||
                               data->censoring != NULL || data->n_covariates > 0;
  if (beyond_gaussian && !(terms.assays && terms.latent_cells)) {
    return BSYNC_ERROR_MODEL;
  }
  for (size_t j = 0; j < data->n_variables && beyond_gaussian; j++) {
    TRY(check_cells(data, j));
  }
  return BSYNC_OK;
}

static void load_samples(bsync_model *model, const bsync_data *data, size_t k) {
  view_state *of = model->views + k;
  of->counts = has_counts(data, k);
  of->log_depth = bsync_take_doubles(&model->memory, model->row_length, 1);
  of->n_cells = bsync_take_doubles(&model->memory, model->row_length, 1);
  of->outliers = bsync_take_doubles(&model->state, model->row_length, 1);
  for (size_t m = 0; m < model->n_visits && of->counts && data->depth && of->log_depth; m++) {
    const double depth = data->depth[model->visits[m].row + k * model->n_visits];
    of->log_depth[model->chains.slot_of[m]] = depth > 0 && isfinite(depth) ? log(depth) : 0;
  }
}

bsync_status bsync_load_views(bsync_model *model, const bsync_data *data) {
  const double *shape = model->settings.inclusion_shape;
  model->n_views = view_count(data);
  model->views = bsync_take(&model->memory, model->n_views, sizeof(view_state));
  TRY(memory_status(model));
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].view = view_of(data, j);
    model->views[view_of(data, j)].n_variables++;
  }
  for (size_t k = 0; k < model->n_views; k++) {
    view_state *of = model->views + k;
    of->inclusion_prior[0] = shape[0];
    of->inclusion_prior[1] = shape[1] == 0 ? fmax((double)of->n_variables, 1) : shape[1];
    /* That test finds what many variables share, and a sparse prior would shed them one by one. */
    of->stable_prior[0] = shape[0];
    of->stable_prior[1] = shape[1] == 0 ? 1 : shape[1];
    if (model->terms.latent_cells) {
      load_samples(model, data, k);
    }
  }
  return memory_status(model);
}

static bsync_status load_own_depths(bsync_model *model, variable *v, const double *counts,
                                    const double *offsets) {
  double *row = bsync_take_doubles(&model->memory, model->row_length, 1);
  TRY(memory_status(model));
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t at = model->visits[m].row;
    const size_t slot = model->chains.slot_of[m];
    const double offset = isnan(counts[at]) ? 0 : offsets[at];
    if (!isfinite(exp(fabs(offset)))) {
      return BSYNC_ERROR_COUNT;
    }
    row[slot] = v->latent.log_depth[slot] + offset;
  }
  v->latent.log_depth = row;
  return BSYNC_OK;
}

bsync_status bsync_load_offsets(bsync_model *model, const bsync_data *data) {
  for (size_t j = 0; j < model->n_variables; j++) {
    variable *v = model->variables + j;
    v->latent.log_depth = model->views[v->view].log_depth;
    if (data->offsets != NULL && has_counts(data, v->view)) {
      const size_t first = j * model->n_visits;
      TRY(load_own_depths(model, v, data->values + first, data->offsets + first));
    }
  }
  return BSYNC_OK;
}

bsync_status bsync_load_covariates(bsync_model *model, const bsync_data *data) {
  const size_t n_curves = model->design.n_curves;
  const size_t n_joint = model->n_covariates - data->n_local;
  model->n_own = n_curves + n_joint;
  model->block_of = bsync_take(&model->memory, n_curves + model->n_covariates, sizeof(size_t));
  model->covariates = bsync_take_doubles(&model->memory, model->n_visits, n_joint);
  const double *local = data->n_local > 0 ? data->covariates + n_joint * model->n_visits : NULL;
  model->local = bsync_lay_layers(&model->memory, local, data->n_local, model->visits,
                                  model->n_visits, &model->chains);
  TRY(memory_status(model));
  const int *term = data->covariate_term;
  for (size_t r = 0; r < model->n_covariates; r++) {
    model->n_effects += r == 0 || r == n_joint || (term != NULL && term[r] != term[r - 1]);
    model->block_of[n_curves + r] = model->n_effects;
    for (size_t m = 0; m < model->n_visits && r < n_joint; m++) {
      model->covariates[m + r * model->n_visits] =
          data->covariates[model->visits[m].row + r * model->n_visits];
    }
  }
  const size_t n_shapes = n_curves - 2 < MOST_SHAPES ? n_curves - 2 : MOST_SHAPES;
  const size_t n_variances = model->n_effects + (model->terms.responses ? 1 + n_shapes : 0);
  const size_t n_anchors = model->chained ? model->n_own : 0;
  learnt_variance *effects =
      bsync_take(&model->state, model->n_variables, n_variances * sizeof(learnt_variance));
  double *anchors = bsync_take_doubles(&model->memory, n_anchors, model->n_variables);
  TRY(memory_status(model));
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].effects = effects + j * n_variances;
    model->variables[j].anchor = anchors + j * n_anchors;
  }
  return BSYNC_OK;
}
