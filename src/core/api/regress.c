/* The course of the mixed models: weigh each variable's ratios, learn how common they are, and fit
 * each variable at its own. */
#include <math.h>

#include "base/dense.h"
#include "base/try.h"
#include "infer/jobs.h"
#include "input/views.h"

static bool has_sites(const bsync_data *data, size_t variable) {
  const size_t first = variable * data->n_visits;
  for (size_t at = first; data->censoring && at < first + data->n_visits; at++) {
    if (data->censoring[at] != BSYNC_EXACT && !isnan(data->values[at])) {
      return true;
    }
  }
  return has_counts(data, view_of(data, variable));
}

static bsync_status start_variables(const regression_task *task) {
  const bsync_data *data = task->data;
  const bsync_regression *r = task->regression;
  const size_t n_cells = data->n_visits * data->n_variables;
  for (size_t at = 0; at < n_cells; at++) {
    if (isinf(data->values[at])) {
      return BSYNC_ERROR_INFINITE;
    }
  }
  const bool has_room = r->values && r->site_variance && r->group_scale;
  if (has_room) {
    copy_doubles(r->values, data->values, n_cells);
    set_zero(r->site_variance, n_cells);
  }
  for (size_t j = 0; j < data->n_variables; j++) {
    double *parameters = parameters_of(task, j);
    set_zero(parameters, BSYNC_PARAMETER_COUNT);
    bsync_set_ratios(parameters, bsync_first_point(&task->layout));
    parameters[BSYNC_PARAMETER_PRIOR] = (double)(task->layout.design->n_priors - 1);
    parameters[BSYNC_PARAMETER_LATENT] = has_sites(data, j);
    if (parameters[BSYNC_PARAMETER_LATENT] != 0 && !has_room) {
      return BSYNC_ERROR_NULL;
    }
    for (size_t g = 0; g < task->layout.n_groups && has_room; g++) {
      r->group_scale[g + j * task->layout.n_groups] = 1;
    }
  }
  return BSYNC_OK;
}

static void choose_ratios(const regression_task *task) {
  const bsync_data *data = task->data;
  for (int view = 0; (size_t)view < view_count(data); view++) {
    double shares[N_RATIOS];
    bsync_learn_shares(task->evidence, data->view, view, data->n_variables, shares);
    for (size_t j = 0; j < data->n_variables; j++) {
      if (view_of(data, j) == (size_t)view) {
        double *parameters = parameters_of(task, j);
        const size_t point = bsync_best_point(task->evidence + j, shares);
        bsync_set_ratios(parameters, point);
        parameters[BSYNC_PARAMETER_NOISE] *= task->evidence[j].noise[point];
        bsync_ratio_posterior(task->evidence + j, shares, point,
                              parameters + BSYNC_PARAMETER_POSTERIOR);
      }
    }
  }
}

static bsync_status regress(regression_task *task) {
  const regression_kernel *kernel = task->kernel;
  task->evidence = bsync_take(&task->memory, task->data->n_variables, sizeof(ratio_evidence));
  TRY(bsync_make_workspaces(task, kernel->make_fit_workspace));
  TRY(start_variables(task));
  kernel->find_penalties(task->workspaces[0], task->penalties);
  TRY(bsync_run_batches(task, kernel->weigh_ratios, false));
  choose_ratios(task);
  TRY(bsync_run_batches(task, kernel->choose_priors, false));
  return bsync_run_batches(task, kernel->settle, true);
}

bsync_status bsync_regress(const bsync_data *data, const bsync_design *design,
                           const bsync_execution *execution, const bsync_regression *result) {
  regression_task task;
  bsync_status status = bsync_begin_task(data, design, result, execution, &task);
  status = status == BSYNC_OK ? regress(&task) : status;
  bsync_release(&task.memory);
  return status;
}
