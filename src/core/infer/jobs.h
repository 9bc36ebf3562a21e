/* Variables are dealt out to threads in jobs. Those of a job share their equations: they have the
 * same cells, ratios and prior, and no sites. */
#ifndef BSYNC_JOBS_H
#define BSYNC_JOBS_H

#include "infer/equations.h"

typedef struct {
  uint64_t key;
  size_t variable;
} job_member;

typedef struct {
  const job_member *members;
  size_t n;
} job;

/* A study and its regression. */
typedef struct {
  const bsync_data *data;
  const bsync_regression *regression;
  const bsync_execution *execution;
  layout layout;
  size_t n_threads, most_members;
  job_member *members;
  job *jobs;
  arena memory;
} regression_task;

/* Whatever it returns, the caller releases the task's memory. */
bsync_status bsync_begin_task(const bsync_data *data, const bsync_design *design,
                              const bsync_regression *regression, const bsync_execution *execution,
                              regression_task *task);

/* Makes jobs by the parameters as they stand, and has `work` do each. */
typedef void job_worker(const job *own, size_t thread, void *context);
bsync_status bsync_run_jobs(const regression_task *task, job_worker *work, void *context);

static inline double *parameters_of(const regression_task *task, size_t variable) {
  return task->regression->parameters + variable * BSYNC_PARAMETER_COUNT;
}

static inline variance_ratios ratios_in(const double *parameters) {
  return (variance_ratios){parameters[BSYNC_PARAMETER_LEVEL], parameters[BSYNC_PARAMETER_WANDER]};
}

/* Gives the chosen cells the sites and weights that the regression has for a variable. */
void bsync_load_sites(const regression_task *task, size_t variable, covariance *v);

/* The equations at a variable's parameters, for the chosen cells. False if they are singular. */
bool bsync_open_equations(const regression_task *task, size_t variable, equations *e);

/* Solves for up to four members of a job, from `first` on. `values` is M x p. Each variable is
 * first centred, by what this writes to `centres`. Gives their number. */
size_t bsync_solve_members(const job *own, size_t first, const double *values, const equations *e,
                           solution *s, double centres[WIDTH]);

#endif
