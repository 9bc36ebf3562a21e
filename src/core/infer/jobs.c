#include "infer/jobs.h"

#include <stdlib.h>

#include "base/threads.h"
#include "base/try.h"

/* A job has up to this many cells, and the caller may cancel after each round of jobs. */
enum { JOB_CELLS = 1 << 19, ROUND_JOBS = 256 };

bsync_status bsync_begin_task(const bsync_data *data, const bsync_design *design,
                              const bsync_regression *regression, const bsync_execution *execution,
                              regression_task *task) {
  *task = (regression_task){.data = data, .regression = regression, .execution = execution};
  if (regression == NULL || regression->parameters == NULL || execution == NULL) {
    return BSYNC_ERROR_NULL;
  }
  TRY(bsync_lay_out(data, design, &task->memory, &task->layout));
  task->n_threads = bsync_thread_count(execution->n_threads);
  const size_t most = JOB_CELLS / data->n_visits;
  task->most_members = round_up(smaller(most < 64 ? 64 : most, data->n_variables), WIDTH);
  task->members = bsync_take(&task->memory, data->n_variables, sizeof(job_member));
  task->jobs = bsync_take(&task->memory, data->n_variables, sizeof(job));
  return task->memory.failed ? BSYNC_ERROR_MEMORY : BSYNC_OK;
}

static uint64_t mixed(uint64_t key, uint64_t more) {
  key = (key ^ more) * 0x9E3779B97F4A7C15U;
  return key ^ key >> 29U;
}

static const bsync_parameter SHARED[] = {BSYNC_PARAMETER_LEVEL, BSYNC_PARAMETER_WANDER,
                                         BSYNC_PARAMETER_PRIOR};
enum { N_SHARED = sizeof(SHARED) / sizeof(SHARED[0]) };

static const uint64_t HAS_GAPS = 1; /* a bit of a key */

static uint64_t key_of(const regression_task *task, size_t variable) {
  const double *values = task->data->values + variable * task->layout.n_rows;
  uint64_t key = 1;
  for (size_t k = 0; k < N_SHARED; k++) {
    key = mixed(key, (uint64_t)fmin(1024 * parameters_of(task, variable)[SHARED[k]], 1e15));
  }
  key &= ~HAS_GAPS;
  for (size_t m = 0; m < task->layout.n_rows; m++) {
    if (isnan(values[m])) {
      key = mixed(key, m + 1) | HAS_GAPS;
    }
  }
  return key;
}

static bool share_equations(const regression_task *task, job_member a, job_member b) {
  const double *first = parameters_of(task, a.variable);
  const double *second = parameters_of(task, b.variable);
  bool same = a.key == b.key && first[BSYNC_PARAMETER_LATENT] + second[BSYNC_PARAMETER_LATENT] == 0;
  for (size_t k = 0; k < N_SHARED; k++) {
    same &= first[SHARED[k]] == second[SHARED[k]];
  }
  const size_t n = task->layout.n_rows;
  const double *values = task->data->values;
  for (size_t m = 0; m < n && same && (a.key & HAS_GAPS); m++) {
    same = !isnan(values[m + a.variable * n]) == !isnan(values[m + b.variable * n]);
  }
  return same;
}

static int compare_members(const void *first, const void *second) {
  const job_member *a = first;
  const job_member *b = second;
  if (a->key != b->key) {
    return a->key < b->key ? -1 : 1;
  }
  return a->variable < b->variable ? -1 : 1;
}

static size_t make_jobs(const regression_task *task) {
  const size_t p = task->data->n_variables;
  for (size_t j = 0; j < p; j++) {
    const bool alone = parameters_of(task, j)[BSYNC_PARAMETER_LATENT] != 0;
    task->members[j] = (job_member){alone ? 0 : key_of(task, j), j};
  }
  qsort(task->members, p, sizeof(job_member), compare_members);
  size_t n = 0;
  for (const job_member *next = task->members; next < task->members + p; next++) {
    if (n == 0 || task->jobs[n - 1].n == task->most_members ||
        !share_equations(task, next[-1], *next)) {
      task->jobs[n++] = (job){next, 0};
    }
    task->jobs[n - 1].n++;
  }
  return n;
}

bsync_status bsync_run_jobs(const regression_task *task, job_worker *work, void *context) {
  const bsync_execution *execution = task->execution;
  const size_t n = make_jobs(task);
  for (size_t first = 0; first < n; first += ROUND_JOBS) {
    const size_t end = smaller(first + ROUND_JOBS, n);
    PARALLEL_FOR(task->n_threads, 1)
    for (size_t k = first; k < end; k++) {
      work(task->jobs + k, thread_index(), context);
    }
    const bsync_progress progress = {.temperature = NAN, .elbo = NAN};
    if (execution->callback && execution->callback(&progress, execution->context)) {
      return BSYNC_ERROR_CANCELLED;
    }
  }
  return BSYNC_OK;
}

void bsync_load_sites(const regression_task *task, size_t variable, covariance *v) {
  const bsync_regression *r = task->regression;
  const double noise = parameters_of(task, variable)[BSYNC_PARAMETER_NOISE];
  for (cell *c = v->cells; c < v->cells + v->n; c++) {
    c->weight = 1 / r->group_scale[(size_t)c->row->group + variable * task->layout.n_groups];
    c->site = r->site_variance[c->row->given + variable * task->layout.n_rows] * c->weight *
              c->weight / noise;
  }
}

bool bsync_open_equations(const regression_task *task, size_t variable, equations *e) {
  const double *parameters = parameters_of(task, variable);
  if (parameters[BSYNC_PARAMETER_LATENT] != 0) {
    bsync_load_sites(task, variable, &e->v);
  }
  bsync_set_gram(e, ratios_in(parameters));
  bsync_set_prior(e, ratios_in(parameters), (size_t)parameters[BSYNC_PARAMETER_PRIOR]);
  return e->v.n > 0 && bsync_factorise(e);
}

QUAD_LOOPS size_t bsync_solve_members(const job *own, size_t first, const double *values,
                                      const equations *e, solution *s, double centres[WIDTH]) {
  const covariance *v = &e->v;
  const size_t n = smaller(own->n - first, WIDTH);
  const double *columns[WIDTH];
  for (size_t lane = 0; lane < WIDTH; lane++) {
    columns[lane] =
        values + own->members[first + smaller(lane, n - 1)].variable * v->layout->n_rows;
  }
  quad centre = {0};
  double weights = 0;
  for (size_t i = 0; i < v->n; i++) {
    const size_t m = v->cells[i].row->given;
    s->values[i] = (quad){columns[0][m], columns[1][m], columns[2][m], columns[3][m]};
    centre += v->cells[i].precision * s->values[i];
    weights += v->cells[i].precision;
  }
  centre /= weights;
  for (size_t i = 0; i < v->n; i++) {
    s->values[i] = (s->values[i] - centre) * v->cells[i].weight;
  }
  *(quad *)centres = centre;
  bsync_solve_values(e, s);
  return n;
}
