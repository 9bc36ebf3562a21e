/* Variables are sorted into jobs, and jobs are dealt out to threads in batches. */
#ifndef BSYNC_JOBS_H
#define BSYNC_JOBS_H

#include "infer/task.h"

/* Whatever it returns, the caller releases the task's memory. */
bsync_status bsync_begin_task(const bsync_data *data, const bsync_design *design,
                              const bsync_regression *regression, const bsync_execution *execution,
                              regression_task *task);

bsync_status bsync_make_workspaces(regression_task *task, workspace_maker *make);

/* Makes batches by the parameters as they stand, and has `work` do each. */
bsync_status bsync_run_batches(const regression_task *task, batch_worker *work, bool only_latent);

#endif
