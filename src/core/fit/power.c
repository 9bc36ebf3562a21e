#include "fit/power.h"

#include "base/threads.h"
#include "base/varimax.h"
#include "variables/pass_state.h"

/* Irregular weights from the data themselves. Unlike random ones, they give the
 * same start whatever the order of the rows and variables. */
void bsync_scramble_loadings(const bsync_model *model, size_t q, size_t view) {
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < model->n_variables; j++) {
    const variable *v = model->variables + j;
    const bool chosen = view == model->n_views || view == v->view;
    const double weight = chosen ? sin(1000 * (double)(q + 1) * v->signature) : 0;
    v->loadings[q] = (loading){.slab_mean = weight / sqrt(v->noise.precision), .inclusion = 1};
  }
}

double bsync_captured_by(const bsync_model *model, size_t q) {
  const pass *p = model->pass;
  return p->sums.moments[moment_index(p, p->slot_of[q], p->slot_of[q])];
}

bsync_status bsync_rotate_loadings(const bsync_model *model, size_t first, size_t count) {
  const size_t stride = padded(model->n_variables);
  arena memory = {0};
  double *columns = bsync_take_doubles(&memory, stride, count);
  if (columns == NULL) {
    return BSYNC_ERROR_MEMORY;
  }
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < model->n_variables; j++) {
    const variable *v = model->variables + j;
    for (size_t q = 0; q < count; q++) {
      columns[j + q * stride] = v->loadings[first + q].slab_mean * sqrt(v->noise.precision);
    }
  }
  bsync_varimax(columns, model->n_variables, count, model->pass->kernel->turn_pair,
                model->n_threads);
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < model->n_variables; j++) {
    const variable *v = model->variables + j;
    for (size_t q = 0; q < count; q++) {
      v->loadings[first + q].slab_mean = columns[j + q * stride] / sqrt(v->noise.precision);
    }
  }
  bsync_release(&memory);
  return BSYNC_OK;
}

double bsync_size_loadings(const bsync_model *model, size_t q) {
  double squares = 0;
  double fourth_powers = 0;
  for (size_t j = 0; j < model->n_variables; j++) {
    const double b = model->variables[j].loadings[q].slab_mean / model->typical_sd;
    squares += b * b;
    fourth_powers += b * b * b * b;
  }
  const double gain = fourth_powers > 0 ? sqrt(squares / fourth_powers) / model->typical_sd : 1;
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < model->n_variables; j++) {
    loading *b = model->variables[j].loadings + q;
    *b = (loading){gain * b->slab_mean, fourth_powers > 0 ? 0 : 1, 1};
  }
  return gain;
}
