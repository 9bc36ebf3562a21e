#include "input/data.h"

#include "base/arena.h"
#include "base/threads.h"
#include "design/splines.h"

bsync_status bsync_check_data(const bsync_data *data) {
  TRY(bsync_check_visits(data));
  for (size_t j = 0; j < data->n_variables; j++) {
    if ((data->centre && !isfinite(data->centre[j])) ||
        (data->scale && !(data->scale[j] > 0 && isfinite(data->scale[j])))) {
      return BSYNC_ERROR_SCALE;
    }
  }
  return BSYNC_OK;
}

bsync_status bsync_load_visits(bsync_model *model, const bsync_data *data) {
  model->visits = bsync_sort_visits(&model->memory, data);
  model->local_splines = bsync_take_doubles(&model->memory, ORDER, model->n_visits);
  TRY(memory_status(model));
  for (size_t m = 0; m < model->n_visits; m++) {
    visit *at = model->visits + m;
    at->span = (uint32_t)bsync_local_splines(model->knots, model->n_splines, at->time,
                                             model->local_splines + ORDER * m);
  }
  model->row_length = model->visit_stride;
  if (model->chained) {
    model->chains =
        bsync_lay_chains(&model->memory, model->visits, model->n_visits, model->n_subjects);
    model->row_length = model->chains.n_slots;
  }
  return memory_status(model);
}

static void clear_missing(const pattern *gaps, double *values) {
  for (size_t g = 0; g < gaps->n_missing; g++) {
    values[gaps->missing[g]] = 0;
  }
}

static void copy_standardised(const bsync_model *model, const bsync_data *data, size_t j,
                              double *values) {
  const double *raw = data->values + j * model->n_visits;
  const double centre = data->centre ? data->centre[j] : 0;
  const double gain = data->scale ? 1 / data->scale[j] : 1;
  for (size_t m = 0; m < model->n_visits; m++) {
    values[m] = (raw[model->visits[m].row] - centre) * gain;
  }
}

static void subtract(double *values, double level, size_t n) {
  size_t m = 0;
  for (; m + LANES <= n; m += LANES) {
    store(values + m, load(values + m) - level);
  }
  for (; m < n; m++) {
    values[m] -= level;
  }
}

/* Sums of squares about zero would cancel for a variable with a large mean. */
static void centre_values(const bsync_model *model, variable *v, double *values) {
  size_t first = 0;
  while (first < v->pattern->n_missing && v->pattern->missing[first] == first) {
    first++;
  }
  /* Measuring from an observed value leaves a constant variable exactly zero. */
  const double origin = values[first < model->n_visits ? first : 0];
  subtract(values, origin, model->n_visits);
  clear_missing(v->pattern, values);
  const double rest = padded_sum(values, model->visit_stride) / (double)observed_count(model, v);
  subtract(values, rest, model->n_visits);
  v->average = origin + rest;
}

/* Everything about a variable's values that the sweeps need and do not change. */
static void project_values(const bsync_model *model, variable *v, const double *values) {
  double on_splines[BSYNC_MAX_PENALISED + 2];
  double absolute_sum = 0;
  set_zero(on_splines, model->n_splines);
  for (size_t m = 0; m < model->n_visits;) {
    const size_t span = model->visits[m].span;
    lanes low = splat(0);
    lanes high = splat(0);
    for (; m < model->n_visits && model->visits[m].span == span; m++) {
      low += values[m] * load(model->local_splines + ORDER * m);
      high += values[m] * load(model->local_splines + ORDER * m + LANES);
      absolute_sum += fabs(values[m]);
    }
    store(on_splines + span, load(on_splines + span) + low);
    store(on_splines + span + LANES, load(on_splines + span + LANES) + high);
  }
  const curve_set *basis = &v->pattern->basis;
  for (size_t k = 0; k < basis->n_curves; k++) {
    v->projection[k] = dot(basis->coef + k * basis->stride, on_splines, model->n_splines);
  }
  v->squares = padded_dot(values, values, model->visit_stride);
  v->sd = sqrt(v->squares / (double)observed_count(model, v));
  v->signature = (absolute_sum / sqrt((double)observed_count(model, v)) + fabs(v->projection[1])) /
                 sqrt(v->squares);
}

static void load_variable(bsync_model *model, const bsync_data *data, size_t j,
                          const double *mean_coef) {
  variable *v = model->variables + j;
  double *values = v->values;
  copy_standardised(model, data, j, values);
  if (mean_coef == NULL) {
    centre_values(model, v, values);
  } else {
    for (size_t m = 0; m < model->n_visits; m++) {
      values[m] -= value_at(model, mean_coef + j * model->n_splines, m);
    }
  }
  clear_missing(v->pattern, values);
  project_values(model, v, values);
}

static bsync_status check_variable(const bsync_model *model, const variable *v) {
  if (!isfinite(v->squares)) {
    return BSYNC_ERROR_INFINITE;
  }
  return v->squares > 0 || model->projection ? BSYNC_OK : BSYNC_ERROR_CONSTANT;
}

/* Takes known mean curves off the values, or the averages if mean_coef is NULL. */
bsync_status bsync_load_values(bsync_model *model, const bsync_data *data,
                               const double *mean_coef) {
  const size_t p = model->n_variables;
  const size_t batch = variables_per_batch(model);
  for (size_t first = 0; first < p; first += batch) {
    const size_t end = first + batch < p ? first + batch : p;
    PARALLEL_FOR(model->settings.n_threads, 256)
    for (size_t j = first; j < end; j++) {
      load_variable(model, data, j, mean_coef);
    }
    TRY(report_progress(model));
  }
  for (size_t j = 0; j < p; j++) {
    TRY(check_variable(model, model->variables + j));
  }
  return BSYNC_OK;
}
