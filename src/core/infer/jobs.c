#include "infer/jobs.h"

#include <stdlib.h>

#include "base/lanes.h"
#include "base/processor.h"
#include "base/threads.h"
#include "base/try.h"
#include "infer/kernels.h"
#include "input/views.h"

/* A job has up to this many members, and about this many cells. The caller may cancel after each
 * round of batches. */
enum { MOST_MEMBERS = 128, JOB_CELLS = 1 << 18, ROUND_BATCHES = 64 };

/* Each thread has a few matrices of k columns, with k rows or one per cell. Beyond about this many
 * entries in all, threads are fewer. */
enum { MOST_ENTRIES = 1 << 22 };

bsync_status bsync_begin_task(const bsync_data *data, const bsync_design *design,
                              const bsync_regression *regression, const bsync_execution *execution,
                              regression_task *task) {
  *task = (regression_task){.data = data, .regression = regression, .execution = execution};
  if (regression == NULL || regression->parameters == NULL || execution == NULL) {
    return BSYNC_ERROR_NULL;
  }
  TRY(bsync_lay_out(data, design, &task->memory, &task->layout));
  const instruction_set chosen = bsync_instruction_set(execution->kernel);
  task->kernel = chosen == FOR_AVX512 ? bsync_avx512_regression()
                 : chosen == FOR_AVX2 ? bsync_avx2_regression()
                                      : bsync_portable_regression();
  const size_t p = data->n_variables;
  const size_t entries = design->n_columns * (design->n_columns + data->n_visits / 2);
  const size_t most_threads = smaller(1 + MOST_ENTRIES / entries, p);
  task->n_threads = smaller(bsync_thread_count(execution->n_threads), most_threads);
  const size_t all_lanes = task->n_threads * task->kernel->n_lanes;
  task->most_members =
      smaller(smaller(8 + JOB_CELLS / data->n_visits, MOST_MEMBERS), (p - 1) / all_lanes + 1);
  task->members = bsync_take(&task->memory, p, sizeof(job_member));
  task->jobs = bsync_take(&task->memory, p, sizeof(job));
  task->batches = bsync_take(&task->memory, p, sizeof(batch));
  return task->memory.failed ? BSYNC_ERROR_MEMORY : BSYNC_OK;
}

bsync_status bsync_make_workspaces(regression_task *task, workspace_maker *make) {
  task->workspaces = bsync_take(&task->memory, task->n_threads, sizeof(void *));
  for (size_t t = 0; t < task->n_threads && !task->memory.failed; t++) {
    task->workspaces[t] = make(task, &task->memory);
  }
  return task->memory.failed ? BSYNC_ERROR_MEMORY : BSYNC_OK;
}

static uint64_t mixed(uint64_t key, uint64_t more) {
  key = (key ^ more) * 0x9E3779B97F4A7C15U;
  return key ^ key >> 29U;
}

static const uint64_t HAS_GAPS = 1; /* a bit of a key */

/* The same for variables that can share their equations. */
static uint64_t key_of(const regression_task *task, size_t variable) {
  const double *values = task->data->values + variable * task->layout.n_rows;
  const double *parameters = parameters_of(task, variable);
  uint64_t key = mixed(1, (uint64_t)fmin(1024 * parameters[BSYNC_PARAMETER_LEVEL], 1e15));
  key = mixed(key, (uint64_t)fmin(1024 * parameters[BSYNC_PARAMETER_WANDER], 1e15)) & ~HAS_GAPS;
  uint64_t gaps = 0;
  for (size_t m = 0; m < task->layout.n_rows; m++) {
    gaps += (uint64_t)(isnan(values[m]) != 0) * mixed(0, m + 1);
  }
  return gaps == 0 ? key : mixed(key, gaps) | HAS_GAPS;
}

/* Variables with as few exact cells, or as few reads, settle in about as many steps. */
static uint64_t pace_of(const regression_task *task, size_t variable) {
  const size_t n = task->layout.n_rows;
  const bsync_data *data = task->data;
  const bool counts = has_counts(data, view_of(data, variable));
  double sum = 0;
  for (size_t at = variable * n; at < (variable + 1) * n; at++) {
    const bool censored = data->censoring && data->censoring[at] != BSYNC_EXACT;
    sum += counts && data->values[at] >= 0 ? 1 / (data->values[at] + 0.5) : censored;
  }
  return (uint64_t)(1e6 * sum);
}

static job_member member_of(const regression_task *task, size_t variable) {
  const double *parameters = parameters_of(task, variable);
  const bool latent = parameters[BSYNC_PARAMETER_LATENT] != 0;
  const bool counts = has_counts(task->data, view_of(task->data, variable));
  const variable_kind kind = counts ? WITH_COUNTS : WITH_LIMITS;
  return (job_member){latent ? kind : ALL_EXACT, (size_t)parameters[BSYNC_PARAMETER_PRIOR],
                      (latent ? pace_of : key_of)(task, variable), variable};
}

static int compare_kinds(const job_member *a, const job_member *b) {
  if (a->kind != b->kind) {
    return a->kind > b->kind ? -1 : 1;
  }
  return (a->prior > b->prior) - (a->prior < b->prior);
}

static bool share_equations(const regression_task *task, const job_member *a, const job_member *b) {
  const double *first = parameters_of(task, a->variable);
  const double *second = parameters_of(task, b->variable);
  bool same = a->kind == ALL_EXACT && compare_kinds(a, b) == 0 && a->key == b->key &&
              first[BSYNC_PARAMETER_LEVEL] == second[BSYNC_PARAMETER_LEVEL] &&
              first[BSYNC_PARAMETER_WANDER] == second[BSYNC_PARAMETER_WANDER];
  const size_t n = task->layout.n_rows;
  const double *values = task->data->values;
  for (size_t m = 0; m < n && same && (a->key & HAS_GAPS); m++) {
    same = !isnan(values[m + a->variable * n]) == !isnan(values[m + b->variable * n]);
  }
  return same;
}

static int compare_members(const void *first, const void *second) {
  const job_member *a = first;
  const job_member *b = second;
  if (compare_kinds(a, b) != 0) {
    return compare_kinds(a, b);
  }
  if (a->key != b->key) {
    return a->key < b->key ? -1 : 1;
  }
  return a->variable < b->variable ? -1 : 1;
}

static int compare_jobs(const void *first, const void *second) {
  const job *a = first;
  const job *b = second;
  if (compare_kinds(a->members, b->members) != 0) {
    return compare_kinds(a->members, b->members);
  }
  if (a->n != b->n) {
    return a->n > b->n ? -1 : 1;
  }
  return a->members < b->members ? -1 : 1;
}

static size_t make_jobs(const regression_task *task, bool only_latent) {
  job_member *end = task->members;
  for (size_t j = 0; j < task->data->n_variables; j++) {
    if (!only_latent || parameters_of(task, j)[BSYNC_PARAMETER_LATENT] != 0) {
      *end++ = member_of(task, j);
    }
  }
  qsort(task->members, (size_t)(end - task->members), sizeof(job_member), compare_members);
  size_t n = 0;
  for (const job_member *next = task->members; next < end; next++) {
    if (n == 0 || task->jobs[n - 1].n == task->most_members ||
        !share_equations(task, next - 1, next)) {
      task->jobs[n++] = (job){next, 0};
    }
    task->jobs[n - 1].n++;
  }
  qsort(task->jobs, n, sizeof(job), compare_jobs);
  return n;
}

static size_t make_batches(const regression_task *task, size_t n_jobs) {
  size_t n = 0;
  for (const job *next = task->jobs; next < task->jobs + n_jobs; next++) {
    if (n == 0 || task->batches[n - 1].n == task->kernel->n_lanes ||
        compare_kinds(next[-1].members, next->members) != 0) {
      task->batches[n++] = (batch){next, 0};
    }
    task->batches[n - 1].n++;
  }
  return n;
}

bsync_status bsync_run_batches(const regression_task *task, batch_worker *work, bool only_latent) {
  const bsync_execution *execution = task->execution;
  const size_t n = make_batches(task, make_jobs(task, only_latent));
  for (size_t first = 0; first < n; first += ROUND_BATCHES) {
    const size_t end = smaller(first + ROUND_BATCHES, n);
    PARALLEL_FOR(task->n_threads, 1)
    for (size_t k = first; k < end; k++) {
      work(task->batches + k, task->workspaces[thread_index()]);
    }
    const bsync_progress progress = {.temperature = NAN, .elbo = NAN};
    if (execution->callback && execution->callback(&progress, execution->context)) {
      return BSYNC_ERROR_CANCELLED;
    }
  }
  return BSYNC_OK;
}
