#include "fit/trace.h"

static bsync_status record_elbo(bsync_model *model, double elbo) {
  if (model->n_elbos == model->elbo_capacity) {
    model->elbo_capacity = 2 * model->elbo_capacity + 64;
    double *trace = bsync_take_doubles(&model->memory, model->elbo_capacity, 1);
    TRY(memory_status(model));
    copy_doubles(trace, model->elbo_trace, model->n_elbos);
    model->elbo_trace = trace;
  }
  model->elbo_trace[model->n_elbos++] = model->progress.elbo = elbo;
  return BSYNC_OK;
}

bsync_status bsync_count_sweep(bsync_model *model, double temperature, double elbo) {
  TRY(temperature > 1 ? BSYNC_OK : record_elbo(model, elbo));
  model->progress.n_sweeps++;
  model->progress.temperature = temperature;
  return report_progress(model);
}
