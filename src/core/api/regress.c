/* The course of the mixed models: weigh each variable's ratios, learn how common they are, and fit
 * each variable at its own. */
#include "base/dense.h"
#include "base/try.h"
#include "infer/latent.h"
#include "infer/ratios.h"

/* In standard deviations: when latent values are settled enough for their ratios, and for good. */
static const double ROUGHLY = 0.04;
static const double CLOSELY = 0.005;

/* A prior is too smooth once its lack of fit passes these normal scores: beside the last prior, and
 * for the first also beside the next. */
static const double BESIDE_LAST = 3.5;
static const double BESIDE_NEXT = 1.5;

enum { MOST_ROUNDS = 3 };

typedef struct {
  equations equations;
  solution solution;
  latent_fit latent;
  double *rough_squares; /* per member of a job */
} workspace;

typedef struct {
  regression_task task;
  workspace *work; /* per thread */
  ratio_evidence *evidence;
  double penalties[N_RATIOS];
} regression_run;

static void set_ratios(double *parameters, size_t point) {
  parameters[BSYNC_PARAMETER_LEVEL] = bsync_ratios_at(point).level;
  parameters[BSYNC_PARAMETER_WANDER] = bsync_ratios_at(point).wander;
}

static bool is_latent(const regression_task *task, const job *own) {
  return parameters_of(task, own->members[0].variable)[BSYNC_PARAMETER_LATENT] != 0;
}

static void choose_cells(const regression_task *task, const job *own, workspace *w, bool afresh) {
  const size_t variable = own->members[0].variable;
  bsync_choose_cells(&w->equations.v, task->data->values + variable * task->layout.n_rows);
  if (is_latent(task, own)) {
    bsync_open_latent(task, variable, &w->equations.v, &w->latent, afresh);
  }
}

/* Sites depend on the ratios, so the two are brought to agree. */
static void weigh_latent(const regression_run *run, const job *own, workspace *w) {
  const size_t variable = own->members[0].variable;
  ratio_evidence *evidence[WIDTH] = {run->evidence + variable};
  double *parameters = parameters_of(&run->task, variable);
  size_t point = bsync_first_point(&run->task.layout);
  for (size_t round = 0; round < MOST_ROUNDS; round++) {
    if (!bsync_settle_latent(&run->task, own, &w->equations, &w->solution, &w->latent, ROUGHLY)) {
      return;
    }
    /* A cell that says little adds little to the squares, and must not count as a whole one. */
    const double df =
        fmin(w->solution.squares[0] / parameters[BSYNC_PARAMETER_NOISE], w->equations.df);
    bsync_weigh_ratios(&w->equations, &w->solution, df, run->penalties, evidence, 1);
    if (evidence[0]->likelihood[point] > 0.3 || round + 1 == MOST_ROUNDS) {
      return;
    }
    point = bsync_best_point(evidence[0], NULL);
    set_ratios(parameters, point);
    parameters[BSYNC_PARAMETER_NOISE] *= evidence[0]->noise[point];
  }
}

static void weigh_job(const job *own, size_t thread, void *context) {
  const regression_run *run = context;
  workspace *w = run->work + thread;
  equations *e = &w->equations;
  choose_cells(&run->task, own, w, true);
  if (is_latent(&run->task, own)) {
    weigh_latent(run, own, w);
    return;
  }
  if (!bsync_open_equations(&run->task, own->members[0].variable, e)) {
    return;
  }
  bsync_count_df(e);
  const variance_ratios first_ratios = bsync_ratios_at(bsync_first_point(&run->task.layout));
  for (size_t first = 0; first < own->n; first += WIDTH) {
    double centres[WIDTH];
    ratio_evidence *evidence[WIDTH] = {0};
    bsync_set_covariance(&e->v, first_ratios, N_TIERS);
    const size_t n =
        bsync_solve_members(own, first, run->task.data->values, e, &w->solution, centres);
    for (size_t lane = 0; lane < n; lane++) {
      evidence[lane] = run->evidence + own->members[first + lane].variable;
    }
    bsync_weigh_ratios(e, &w->solution, e->df, run->penalties, evidence, n);
  }
}

static void choose_ratios(const regression_run *run) {
  const bsync_data *data = run->task.data;
  for (int view = 0; view == 0 || (size_t)view < data->n_views; view++) {
    double shares[N_RATIOS];
    bsync_learn_shares(run->evidence, data->view, view, data->n_variables, shares);
    for (size_t j = 0; j < data->n_variables; j++) {
      if (data->view == NULL || data->view[j] == view) {
        double *parameters = parameters_of(&run->task, j);
        const size_t point = bsync_best_point(run->evidence + j, shares);
        set_ratios(parameters, point);
        parameters[BSYNC_PARAMETER_NOISE] *= run->evidence[j].noise[point];
        bsync_ratio_posterior(run->evidence + j, shares, parameters + BSYNC_PARAMETER_POSTERIOR);
      }
    }
  }
}

/* Paulson's normal score for the F ratio of a smooth fit's squares against a rough one's. */
static double misfit(double squares, double df, double rough_squares, double rough_df) {
  const double more = df - rough_df;
  if (more < 0.1 || rough_df < 2) {
    return 0;
  }
  const double root = cbrt(fmax(squares - rough_squares, 0) / more / (rough_squares / rough_df));
  const double above = 2 / (9 * fmax(more, 1));
  const double below = 2 / (9 * rough_df);
  return ((1 - below) * root - (1 - above)) / sqrt(above + below * root * root);
}

/* From the roughest prior on, each member moves to any that does not misfit. This leaves their
 * squares as their `noise`, and their df. */
static void choose_priors(const regression_task *task, const job *own, workspace *w) {
  equations *e = &w->equations;
  const double *shared = parameters_of(task, own->members[0].variable);
  const double *values = is_latent(task, own) ? task->regression->values : task->data->values;
  const size_t n_priors = task->layout.design->n_priors;
  double rough_df = 0;
  for (size_t number = n_priors; number-- > 0;) {
    const bool roughest = number + 1 == n_priors;
    bsync_set_prior(e, ratios_in(shared), number);
    if (!roughest && !bsync_factorise(e)) {
      continue;
    }
    bsync_count_df(e);
    rough_df = roughest ? e->df : rough_df;
    for (size_t first = 0; first < own->n; first += WIDTH) {
      double centres[WIDTH];
      const size_t n = bsync_solve_members(own, first, values, e, &w->solution, centres);
      for (size_t lane = 0; lane < n; lane++) {
        double *parameters = parameters_of(task, own->members[first + lane].variable);
        /* Less would be rounding error. */
        const double squares = w->solution.squares[lane] + 1e-26 * centres[lane] * centres[lane];
        w->rough_squares[first + lane] = roughest ? squares : w->rough_squares[first + lane];
        const double next_df = roughest || number > 0 ? 0 : parameters[BSYNC_PARAMETER_DF];
        const double next_squares = parameters[BSYNC_PARAMETER_SCALE] * next_df;
        if (!(misfit(squares, e->df, w->rough_squares[first + lane], rough_df) > BESIDE_LAST ||
              misfit(squares, e->df, next_squares, next_df) > BESIDE_NEXT)) {
          parameters[BSYNC_PARAMETER_PRIOR] = (double)number;
          parameters[BSYNC_PARAMETER_SCALE] = squares / e->df;
          parameters[BSYNC_PARAMETER_DF] = e->df;
        }
      }
    }
  }
}

/* The scale is the noise times the geometric mean of V's eigenvalues, which the data fix whatever
 * the ratios. Sites count by their mean. */
static void finish_members(const regression_task *task, const job *own, equations *e, bool sound) {
  const double share = bsync_exact_share(&e->v);
  for (size_t i = 0; i < e->v.n; i++) {
    e->v.cells[i].site = 0;
  }
  bsync_set_covariance(&e->v, ratios_in(parameters_of(task, own->members[0].variable)), N_TIERS);
  const double typical = exp(bsync_log_determinant(&e->v) / (double)e->v.n) + 1 / share - 1;
  for (size_t k = 0; k < own->n; k++) {
    double *parameters = parameters_of(task, own->members[k].variable);
    if (!is_latent(task, own)) {
      parameters[BSYNC_PARAMETER_NOISE] = parameters[BSYNC_PARAMETER_SCALE];
    }
    if (!sound || parameters[BSYNC_PARAMETER_DF] < 0.9 ||
        !(parameters[BSYNC_PARAMETER_NOISE] > 0)) {
      parameters[BSYNC_PARAMETER_NOISE] = NAN;
    }
    parameters[BSYNC_PARAMETER_SCALE] = parameters[BSYNC_PARAMETER_NOISE] * typical;
  }
}

static void fit_job(const job *own, size_t thread, void *context) {
  const regression_task *task = &((const regression_run *)context)->task;
  workspace *w = ((const regression_run *)context)->work + thread;
  equations *e = &w->equations;
  const size_t variable = own->members[0].variable;
  choose_cells(task, own, w, false);
  const bool chooses = !is_latent(task, own) || task->layout.design->n_priors > 1;
  bool sound = !chooses || bsync_open_equations(task, variable, e);
  if (sound && chooses) {
    choose_priors(task, own, w);
  }
  if (sound && is_latent(task, own)) {
    sound = bsync_settle_latent(task, own, e, &w->solution, &w->latent, CLOSELY) &&
            bsync_bound_latent(task, own, e, &w->solution, &w->latent, CLOSELY);
    parameters_of(task, variable)[BSYNC_PARAMETER_DF] = e->df;
  }
  finish_members(task, own, e, sound);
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
    set_ratios(parameters, bsync_first_point(&task->layout));
    parameters[BSYNC_PARAMETER_PRIOR] = (double)(task->layout.design->n_priors - 1);
    parameters[BSYNC_PARAMETER_LATENT] = bsync_has_sites(data, j);
    if (parameters[BSYNC_PARAMETER_LATENT] != 0 && !has_room) {
      return BSYNC_ERROR_NULL;
    }
    for (size_t g = 0; g < task->layout.n_groups && has_room; g++) {
      r->group_scale[g + j * task->layout.n_groups] = 1;
    }
  }
  return BSYNC_OK;
}

static bsync_status regress(regression_run *run) {
  regression_task *task = &run->task;
  arena *memory = &task->memory;
  run->evidence = bsync_take(memory, task->data->n_variables, sizeof(ratio_evidence));
  run->work = bsync_take(memory, task->n_threads, sizeof(workspace));
  for (size_t t = 0; t < task->n_threads && !memory->failed; t++) {
    run->work[t] = (workspace){.equations = bsync_make_equations(&task->layout, memory),
                               .solution = bsync_make_solution(&task->layout, memory),
                               .latent = bsync_make_latent_fit(&task->layout, memory),
                               .rough_squares = bsync_take_doubles(memory, task->most_members, 1)};
  }
  TRY(memory->failed ? BSYNC_ERROR_MEMORY : start_variables(task));
  bsync_ratio_penalties(&run->work->equations, run->work->latent.diagonal, run->penalties);
  TRY(bsync_run_jobs(task, weigh_job, run));
  choose_ratios(run);
  return bsync_run_jobs(task, fit_job, run);
}

bsync_status bsync_regress(const bsync_data *data, const bsync_design *design,
                           const bsync_execution *execution, const bsync_regression *result) {
  regression_run run = {0};
  bsync_status status = bsync_begin_task(data, design, result, execution, &run.task);
  status = status == BSYNC_OK ? regress(&run) : status;
  bsync_release(&run.task.memory);
  return status;
}
