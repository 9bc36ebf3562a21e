/* Tests and contrasts, read from a regression. A job's variables are solved once, and then meet
 * each question in turn. */
#include "base/dense.h"
#include "base/triangle.h"
#include "base/try.h"
#include "infer/jobs.h"
#include "infer/sandwich.h"

typedef struct {
  equations equations;
  solution solution;
  directions directions;
  sandwich sandwich;
  /* Each holds an array for every four members of a job. */
  quad *shifts, *pulls;
  quad *guard_scores; /* what the guards would add to X'P y, were they left out of the fit */
  quad *centres, *folds;
  double *group_sums, *group_cells;
} workspace;

typedef struct {
  regression_task task;
  workspace *work; /* per thread */
  const bsync_question *questions;
  size_t n_questions;
  bool with_errors;
} answer_run;

static size_t first_guard(const equations *e) { return e->k - e->v.layout->design->n_guards; }

/* Entry (a, b) of the Cholesky factor, for a <= b. */
static double root_entry(const equations *e, size_t a, size_t b) {
  return a == b ? 1 / e->root[a + a * e->k] : e->root[a + b * e->k];
}

static void solve_job(const regression_task *task, const job *own, workspace *w) {
  const equations *e = &w->equations;
  const size_t k = e->k;
  for (size_t q = 0; q < quad_count(own->n); q++) {
    bsync_solve_members(own, q * WIDTH, task->data->values, e, &w->solution,
                        (double *)(w->centres + q));
    copy_quads(w->shifts + q * k, w->solution.shift, k);
    copy_quads(w->pulls + q * e->v.n, w->solution.pulls, e->v.n);
    quad *whitened = w->solution.shift;
    bsync_solve_forward(e->root, first_guard(e) < k ? k : 0, whitened);
    for (size_t b = first_guard(e); b < k; b++) {
      quad sum = {0};
      for (size_t a = first_guard(e); a <= b; a++) {
        sum += root_entry(e, a, b) * whitened[a];
      }
      w->guard_scores[q * k + b] = sum;
    }
  }
}

/* The variance of what the guards change in the estimates, over the noise. */
static double guard_variance(const equations *e, const directions *d) {
  quad squares = {0};
  for (size_t q = 0; q < quad_count(d->r); q++) {
    for (size_t a = first_guard(e); a < e->k; a++) {
      quad sum = {0};
      for (size_t b = a; b < e->k; b++) {
        sum += root_entry(e, a, b) * d->along[q * e->k + b];
      }
      squares += sum * sum;
    }
  }
  return quad_sum(&squares);
}

/* The spread of a group's latent values is estimated, and where many are beyond a limit or zero,
 * their mean moves with it. Gives the variance that this adds to the estimates. */
static double spread_doubt(const workspace *w) {
  const covariance *v = &w->equations.v;
  const size_t n_groups = v->layout->n_groups;
  double doubt = 0;
  for (size_t a = 0; a < w->directions.r; a++) {
    const quad *weights = w->sandwich.weights + a / WIDTH * v->n;
    set_zero(w->group_sums, n_groups);
    set_zero(w->group_cells, n_groups);
    for (size_t i = 0; i < v->n; i++) {
      const cell *c = v->cells + i;
      /* A wider spread takes from a site's residual what it gives to the latent value's. */
      w->group_sums[c->row->group] += 2 * weights[i][a % WIDTH] * c->site * w->pulls[i][0];
      w->group_cells[c->row->group] += 1 / (1 + c->site);
    }
    for (size_t g = 0; g < n_groups; g++) {
      doubt += w->group_sums[g] * w->group_sums[g] / (w->group_cells[g] + 10);
    }
  }
  return doubt;
}

/* The estimates of four members, with and without the guards, and the square of what they change.
 */
static void estimate(const workspace *w, const bsync_question *question, size_t q, quad found[3]) {
  const equations *e = &w->equations;
  const directions *d = &w->directions;
  quad accord = {0};
  clear_quads(found, 3);
  for (size_t a = 0; a < d->r; a++) {
    quad own = {0};
    quad change = {0};
    for (size_t c = 0; c < e->k; c++) {
      own += direction_entry(d, e->k, c, a) * w->shifts[q * e->k + c];
    }
    for (size_t c = first_guard(e); c < e->k; c++) {
      change += direction_entry(d, e->k, c, a) * w->guard_scores[q * e->k + c];
    }
    if (question->others == NULL) {
      found[0] = own + question->directions[0] * w->centres[q];
      found[1] = found[0] - change;
    } else {
      found[0] += own * own;
      found[1] += (own - change) * (own - change);
    }
    found[2] += change * change;
    accord += own * (own - change);
  }
  for (size_t lane = 0; lane < WIDTH && question->others != NULL; lane++) {
    found[0][lane] = sqrt(found[0][lane]);
    found[1][lane] = copysign(sqrt(found[1][lane]), accord[lane]);
  }
}

/* The parts of an answer that need the cells' weights. */
static void add_errors(const workspace *w, const double *parameters, const sandwich_errors *errors,
                       size_t lane, double *answer) {
  const sandwich *s = &w->sandwich;
  const double noise = parameters[BSYNC_PARAMETER_NOISE];
  const double *posterior = parameters + BSYNC_PARAMETER_POSTERIOR;
  const double mean = dot(posterior, s->parts.per_unit, 3) + s->parts.sites;
  double spread = 0;
  for (size_t a = 0; a < 3; a++) {
    spread += s->parts.per_unit[a] * dot(posterior + 3 + 3 * a, s->parts.per_unit, 3);
  }
  spread = fmax(spread, 0) / (mean * mean);
  answer[BSYNC_ANSWER_POSTERIOR] = noise * mean / (1 + spread);
  answer[BSYNC_ANSWER_DOUBT] += parameters[BSYNC_PARAMETER_LATENT] != 0 ? spread_doubt(w) : 0;
  answer[BSYNC_ANSWER_SITES] = noise * s->parts.sites;
  answer[BSYNC_ANSWER_RATIO_NOISE] = spread / 2;
  answer[BSYNC_ANSWER_OWN] = errors->variance[POOL_OWN][lane];
  answer[BSYNC_ANSWER_OWN_DF] = s->df[POOL_OWN];
  answer[BSYNC_ANSWER_EVEN] = errors->variance[POOL_EVEN][lane];
  answer[BSYNC_ANSWER_EVEN_DF] = s->df[POOL_EVEN];
  answer[BSYNC_ANSWER_SECOND] = w->directions.second;
  answer[BSYNC_ANSWER_THIRD] = w->directions.third;
  answer[BSYNC_ANSWER_ANISOTROPY] = errors->anisotropy[lane];
  answer[BSYNC_ANSWER_CLUSTERS] = s->n_clusters;
  answer[BSYNC_ANSWER_BETWEEN] = s->parts.between / s->parts.squares;
}

static size_t part_count(const bsync_question *question) {
  return question->brief ? BSYNC_ANSWER_BRIEF : BSYNC_ANSWER_COUNT;
}

static size_t score_count(const bsync_question *question) {
  return question->scores && !question->brief ? question->n_folds * question->n_directions : 0;
}

static void answer_members(const regression_task *task, const job *own,
                           const bsync_question *question, const workspace *w) {
  const equations *e = &w->equations;
  const directions *d = &w->directions;
  const size_t p = task->data->n_variables;
  const size_t n_scores = score_count(question);
  const double by_guards = guard_variance(e, d);
  for (size_t q = 0; q < quad_count(own->n); q++) {
    quad found[3];
    sandwich_errors errors = {0};
    estimate(w, question, q, found);
    if (!question->brief) {
      clear_quads(w->folds, n_scores);
      bsync_sandwich_errors(&e->v, d, &w->sandwich, w->pulls + q * e->v.n,
                            n_scores > 0 ? w->folds : NULL, question->n_folds, &errors);
    }
    for (size_t lane = 0; lane < WIDTH && q * WIDTH + lane < own->n; lane++) {
      const size_t j = own->members[q * WIDTH + lane].variable;
      const double noise = parameters_of(task, j)[BSYNC_PARAMETER_NOISE];
      double answer[BSYNC_ANSWER_COUNT] = {
          [BSYNC_ANSWER_ESTIMATE] = found[0][lane],
          [BSYNC_ANSWER_UNGUARDED] = found[1][lane],
          [BSYNC_ANSWER_DISAGREEMENT] = by_guards > 0 ? found[2][lane] / (noise * by_guards) : 0,
          [BSYNC_ANSWER_MODEL] = noise * d->from_data,
          [BSYNC_ANSWER_DOUBT] = noise * d->from_prior};
      if (!question->brief) {
        add_errors(w, parameters_of(task, j), &errors, lane, answer);
      }
      for (size_t part = 0; part < part_count(question) && !isnan(noise); part++) {
        question->answers[j + part * p] = answer[part];
      }
      for (size_t at = 0; at < n_scores; at++) {
        question->scores[j + at * p] = w->folds[at][lane];
      }
    }
  }
}

QUAD_LOOPS static void answer_job(const job *own, size_t thread, void *context) {
  const answer_run *run = context;
  const regression_task *task = &run->task;
  workspace *w = run->work + thread;
  equations *e = &w->equations;
  const size_t variable = own->members[0].variable;
  bsync_choose_cells(&e->v, task->data->values + variable * task->layout.n_rows);
  if (!bsync_open_equations(task, variable, e)) {
    return;
  }
  solve_job(task, own, w);
  if (run->with_errors) {
    bsync_count_df(e);
    bsync_set_absorbed(e, &w->sandwich);
  }
  for (size_t k = 0; k < run->n_questions; k++) {
    const bsync_question *q = run->questions + k;
    if (k % WIDTH == 0) {
      bsync_solve_contrasts(e, q, run->n_questions - k, &w->directions);
    }
    if (bsync_set_directions(e, q, k % WIDTH, &w->directions) &&
        (q->brief || bsync_set_sandwich(e, &w->directions, &w->sandwich))) {
      answer_members(task, own, q, w);
    }
  }
}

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

/* Blanks a question's answers. */
static bsync_status open_question(const regression_task *task, const bsync_question *question) {
  const size_t p = task->data->n_variables;
  if (question->answers == NULL || (question->directions == NULL && question->n_directions > 0)) {
    return BSYNC_ERROR_NULL;
  }
  if (question->n_directions > (question->others ? BSYNC_MAX_COLUMNS : 1)) {
    return BSYNC_ERROR_DESIGN;
  }
  for (size_t at = 0; at < p * part_count(question); at++) {
    question->answers[at] = NAN;
  }
  set_zero(question->scores, p * score_count(question));
  return BSYNC_OK;
}

static workspace make_workspace(regression_task *task, size_t most_directions, size_t most_scores) {
  const layout *l = &task->layout;
  arena *memory = &task->memory;
  const size_t n_quads = quad_count(task->most_members);
  return (workspace){.equations = bsync_make_equations(l, memory),
                     .solution = bsync_make_solution(l, memory),
                     .directions = bsync_make_directions(l, most_directions, memory),
                     .sandwich = bsync_make_sandwich(l, most_directions, memory),
                     .shifts = bsync_reserve(memory, n_quads * l->n_columns, sizeof(quad)),
                     .pulls = bsync_reserve(memory, n_quads * l->n_rows, sizeof(quad)),
                     .guard_scores = bsync_reserve(memory, n_quads * l->n_columns, sizeof(quad)),
                     .centres = bsync_take(memory, n_quads, sizeof(quad)),
                     .folds = bsync_take(memory, most_scores, sizeof(quad)),
                     .group_sums = bsync_take_doubles(memory, l->n_groups, 1),
                     .group_cells = bsync_take_doubles(memory, l->n_groups, 1)};
}

static bsync_status answer(answer_run *run) {
  regression_task *task = &run->task;
  size_t most_directions = 1;
  size_t most_scores = 1;
  TRY(run->questions == NULL ? BSYNC_ERROR_NULL : check_regression(task));
  for (const bsync_question *q = run->questions; q < run->questions + run->n_questions; q++) {
    TRY(open_question(task, q));
    most_directions = q->n_directions > most_directions ? q->n_directions : most_directions;
    most_scores = score_count(q) > most_scores ? score_count(q) : most_scores;
    run->with_errors |= !q->brief;
  }
  run->work = bsync_take(&task->memory, task->n_threads, sizeof(workspace));
  for (size_t t = 0; t < task->n_threads && !task->memory.failed; t++) {
    run->work[t] = make_workspace(task, most_directions, most_scores);
  }
  return task->memory.failed ? BSYNC_ERROR_MEMORY : bsync_run_jobs(task, answer_job, run);
}

bsync_status bsync_answer(const bsync_data *data, const bsync_design *design,
                          const bsync_regression *regression, const bsync_execution *execution,
                          const bsync_question *questions, size_t n_questions) {
  answer_run run = {.questions = questions, .n_questions = n_questions};
  bsync_status status = bsync_begin_task(data, design, regression, execution, &run.task);
  status = status == BSYNC_OK ? answer(&run) : status;
  bsync_release(&run.task.memory);
  return status;
}
