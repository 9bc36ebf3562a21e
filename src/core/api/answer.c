/* Tests and contrasts, read from a regression. */
#include "base/try.h"
#include "infer/jobs.h"

static bsync_status check_regression(const regression_task *task) {
  const bsync_regression *r = task->regression;
  for (size_t j = 0; j < task->data->n_variables; j++) {
    const double *parameters = parameters_of(task, j);
    const double prior = parameters[BSYNC_PARAMETER_PRIOR];
    if (!(prior >= 0 && prior < (double)task->layout.design->n_priors &&
          parameters[BSYNC_PARAMETER_LEVEL] >= 0 && parameters[BSYNC_PARAMETER_WANDER] >= 0)) {
      return BSYNC_ERROR_DESIGN;
    }
    if (parameters[BSYNC_PARAMETER_LATENT] != 0 && !(r->site_variance && r->group_scale)) {
      return BSYNC_ERROR_NULL;
    }
  }
  return BSYNC_OK;
}

static bsync_status check_question(const bsync_question *question) {
  bool whole = question->directions != NULL || question->n_directions == 0;
  for (size_t part = 0; part < part_count(question); part++) {
    whole &= question->answers[part] != NULL;
  }
  if (!whole) {
    return BSYNC_ERROR_NULL;
  }
  const size_t most = question->others ? BSYNC_MAX_COLUMNS : 1;
  return question->n_directions > most ? BSYNC_ERROR_DESIGN : BSYNC_OK;
}

static bsync_status answer(regression_task *task) {
  TRY(task->questions == NULL ? BSYNC_ERROR_NULL : check_regression(task));
  for (size_t k = 0; k < task->n_questions; k++) {
    TRY(check_question(task->questions + k));
  }
  TRY(bsync_make_workspaces(task, task->kernel->make_answer_workspace));
  return bsync_run_batches(task, task->kernel->answer, false);
}

bsync_status bsync_answer(const bsync_data *data, const bsync_design *design,
                          const bsync_regression *regression, const bsync_execution *execution,
                          const bsync_question *questions, size_t n_questions) {
  regression_task task;
  bsync_status status = bsync_begin_task(data, design, regression, execution, &task);
  task.questions = questions;
  task.n_questions = n_questions;
  status = status == BSYNC_OK ? answer(&task) : status;
  bsync_release(&task.memory);
  return status;
}
