/* What the kernel of the mixed models works on. It takes a batch of variables at a time, each in a
 * lane of its own, so no result depends on the other lanes or on the threads. */
#ifndef BSYNC_TASK_H
#define BSYNC_TASK_H

#include <stdint.h>

#include "infer/layout.h"
#include "infer/ratios.h"

/* Those of a batch have one prior, and one kind of cell beside the exact ones. */
typedef enum { ALL_EXACT, WITH_LIMITS, WITH_COUNTS } variable_kind;

typedef struct {
  variable_kind kind;
  size_t prior;
  uint64_t key;
  size_t variable;
} job_member;

/* Variables that share their equations: they have the same cells and ratios, and no sites. */
typedef struct {
  const job_member *members;
  size_t n;
} job;

/* A job for each lane, the longest first. Their members are solved in steps. */
typedef struct {
  const job *jobs;
  size_t n;
} batch;

typedef struct regression_task regression_task;
typedef void batch_worker(const batch *own, void *workspace);
typedef void *workspace_maker(const regression_task *task, arena *memory);

typedef struct {
  size_t n_lanes;
  workspace_maker *make_fit_workspace, *make_answer_workspace;
  /* The log determinant of H for the complete design, at each point of the ratios. */
  void (*find_penalties)(void *workspace, double penalties[N_RATIOS]);
  batch_worker *weigh_ratios, *choose_priors, *settle, *answer;
} regression_kernel;

struct regression_task {
  const bsync_data *data;
  const bsync_regression *regression;
  const bsync_execution *execution;
  const regression_kernel *kernel;
  layout layout;
  size_t n_threads, most_members; /* of a job */
  job_member *members;
  job *jobs;
  batch *batches;
  void **workspaces; /* per thread */
  /* For a fit. */
  ratio_evidence *evidence;
  double penalties[N_RATIOS];
  /* For answers. */
  const bsync_question *questions;
  size_t n_questions;
  arena memory;
};

static inline double *parameters_of(const regression_task *task, size_t variable) {
  return task->regression->parameters + variable * BSYNC_PARAMETER_COUNT;
}

static inline size_t part_count(const bsync_question *question) {
  return question->brief ? BSYNC_ANSWER_BRIEF : BSYNC_ANSWER_COUNT;
}

static inline size_t score_count(const bsync_question *question) {
  return question->scores && !question->brief ? question->n_folds * question->n_directions : 0;
}

#endif
