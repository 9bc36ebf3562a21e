/* The three stages of a fit, for one batch: its evidence on the ratios, its priors, and with counts
 * or limits its final sites. */
#ifndef BSYNC_INFER_KERNEL_FIT_H
#define BSYNC_INFER_KERNEL_FIT_H

#include "infer/kernel/evidence.h"
#include "infer/kernel/latent.h"

/* In standard deviations: when latent values are settled enough for their ratios, and for good. */
static const double ROUGHLY = 0.04;
static const double CLOSELY = 0.005;

/* A prior is too smooth once its lack of fit passes these normal scores: beside the last prior, and
 * for the first also beside the next. */
static const double BESIDE_LAST = 3.5;
static const double BESIDE_NEXT = 1.5;

enum { MOST_ROUNDS = 3 };

/* What a member has under the roughest prior, and under the one that it has taken so far. */
typedef struct {
  lanes rough_squares, prior, squares, df;
} prior_choice;

typedef struct {
  latent_fit fit;
  const regression_task *task;
  prior_choice *choices; /* per step */
} fit_workspace;

KERNEL void *make_fit_workspace(const regression_task *task, arena *memory) {
  fit_workspace *w = bsync_take(memory, 1, sizeof(fit_workspace));
  if (w != NULL) {
    make_latent_fit(&task->layout, memory, &w->fit);
    w->task = task;
    w->choices = bsync_reserve(memory, task->most_members, sizeof(prior_choice));
  }
  return w;
}

KERNEL void find_fit_penalties(void *workspace, double penalties[N_RATIOS]) {
  latent_fit *f = &((fit_workspace *)workspace)->fit;
  find_penalties(&f->equations, f->diagonal, penalties);
}

/* Sites depend on the ratios, so the two are brought to agree. */
KERNEL void weigh_latent(const regression_task *task, const batch *own, latent_fit *f) {
  const members m = members_at(own, 0);
  equations *e = &f->equations;
  size_t points[LANES];
  lanes going = splat(1);
  open_latent(task, own, f);
  for (size_t round = 1; any_positive(going); round++) {
    going = settle_latent(f, going, ROUGHLY);
    /* A cell that says little adds little to the squares, and must not count as a whole one. */
    const lanes df = at_most(f->solution.squares / f->cells.noise, e->df);
    weigh_points(task, &m, e, &f->solution, df, going);
    for (size_t lane = 0; lane < LANES; lane++) {
      const ratio_evidence *evidence = task->evidence + m.in[lane];
      const size_t point = round == 1 ? bsync_first_point(&task->layout) : points[lane];
      going[lane] *= round < MOST_ROUNDS && !(evidence->likelihood[point] > 0.3);
      points[lane] = going[lane] > 0 ? bsync_best_point(evidence, NULL) : point;
      e->level[lane] = bsync_ratios_at(points[lane]).level;
      e->wander[lane] = bsync_ratios_at(points[lane]).wander;
      f->cells.noise[lane] *= going[lane] > 0 ? evidence->noise[points[lane]] : 1;
    }
  }
  store_latent(task, &m, f);
}

/* Solves for the members at a step of an open batch. */
KERNEL void solve_step(const regression_task *task, const batch *own, const members *m,
                       latent_fit *f) {
  if (step_count(own) > 1) {
    gather_cells(&task->layout, task->data->values, m, f->cells.values);
  }
  solve_cells(&f->equations, f->cells.values, &f->solution);
}

KERNEL void weigh_batch(const batch *own, void *workspace) {
  const regression_task *task = ((fit_workspace *)workspace)->task;
  latent_fit *f = &((fit_workspace *)workspace)->fit;
  equations *e = &f->equations;
  if (kind_of(own) != ALL_EXACT) {
    weigh_latent(task, own, f);
    return;
  }
  open_batch(task, own, task->data->values, &f->cells, e);
  const lanes sound = take_prior(e, prior_of(own));
  count_df(e);
  for (size_t step = 0; step < step_count(own); step++) {
    const members m = members_at(own, step);
    if (step > 0) {
      set_covariance(&e->v, e->level, e->wander, N_TIERS);
    }
    solve_step(task, own, &m, f);
    weigh_points(task, &m, e, &f->solution, e->df, sound);
  }
}

/* Paulson's normal score for the F ratio of a smooth fit's squares against a rough one's. */
KERNEL lanes misfit(lanes squares, lanes df, lanes rough_squares, lanes rough_df) {
  const lanes more = df - rough_df;
  const lanes ratio = positive_part(squares - rough_squares) / more / (rough_squares / rough_df);
  const lanes root = bounded_exp(lanes_log(clamp(ratio, 1e-300, 1e300)) / 3);
  const lanes above = 2 / (9 * at_least(more, splat(1)));
  const lanes below = 2 / (9 * at_least(rough_df, splat(2)));
  const lanes score = ((1 - below) * root - (1 - above)) / lanes_sqrt(above + below * root * root);
  return where(is_below(more, splat(0.1)) + is_below(rough_df, splat(2)), splat(0), score);
}

/* The scale is the noise times the geometric mean of V's eigenvalues, which the data fix whatever
 * the ratios. Sites count by their mean. This gives that mean, and spoils the covariance. */
KERNEL lanes typical_variance(equations *e) {
  fill(e->v.site, e->v.layout->n_rows, splat(0));
  set_covariance(&e->v, e->level, e->wander, N_TIERS);
  return bounded_exp(log_determinant(&e->v) / e->v.n) + 1 / e->share - 1;
}

KERNEL void store_noise(const regression_task *task, const members *m, lanes noise, lanes df,
                        lanes typical) {
  noise = where(is_above(noise, 0) * is_above(df, 0.9), noise, splat(NAN));
  set_parameter(task, m, BSYNC_PARAMETER_NOISE, noise);
  set_parameter(task, m, BSYNC_PARAMETER_SCALE, noise * typical);
  set_parameter(task, m, BSYNC_PARAMETER_DF, df);
}

/* From the roughest prior on, each member moves to any that does not misfit. */
KERNEL void try_priors(const regression_task *task, const batch *own, fit_workspace *w) {
  equations *e = &w->fit.equations;
  const solution *s = &w->fit.solution;
  const size_t roughest = task->layout.design->n_priors - 1;
  lanes rough_df = splat(0);
  for (size_t number = roughest + 1; number-- > 0;) {
    const lanes sound = take_prior(e, number);
    count_df(e);
    rough_df = number == roughest ? e->df : rough_df;
    for (size_t step = 0; step < step_count(own); step++) {
      const members m = members_at(own, step);
      prior_choice *c = w->choices + step;
      solve_step(task, own, &m, &w->fit);
      const lanes squares = s->squares + 1e-26 * s->centre * s->centre; /* less is rounding error */
      if (number == roughest) {
        const lanes df = where(sound, e->df, splat(0));
        *c = (prior_choice){squares, splat((double)number), squares, df};
        continue;
      }
      const lanes next_df = number == 0 ? c->df : splat(0);
      const lanes fits =
          sound * is_above(c->df, 0) *
          (1 - is_above(misfit(squares, e->df, c->rough_squares, rough_df), BESIDE_LAST)) *
          (1 - is_above(misfit(squares, e->df, c->squares, next_df), BESIDE_NEXT));
      c->prior = where(fits, splat((double)number), c->prior);
      c->squares = where(fits, squares, c->squares);
      c->df = where(fits, e->df, c->df);
    }
  }
}

KERNEL void choose_priors(const batch *own, void *workspace) {
  fit_workspace *w = workspace;
  const regression_task *task = w->task;
  const bool exact = kind_of(own) == ALL_EXACT;
  if (!exact && task->layout.design->n_priors == 1) {
    return;
  }
  const double *values = exact ? task->data->values : task->regression->values;
  open_batch(task, own, values, &w->fit.cells, &w->fit.equations);
  try_priors(task, own, w);
  const lanes typical = exact ? typical_variance(&w->fit.equations) : splat(0);
  for (size_t step = 0; step < step_count(own); step++) {
    const members m = members_at(own, step);
    const prior_choice *c = w->choices + step;
    set_parameter(task, &m, BSYNC_PARAMETER_PRIOR, c->prior);
    if (exact) {
      store_noise(task, &m, c->squares / c->df, c->df, typical);
    }
  }
}

KERNEL void settle_batch(const batch *own, void *workspace) {
  const regression_task *task = ((fit_workspace *)workspace)->task;
  latent_fit *f = &((fit_workspace *)workspace)->fit;
  const members m = members_at(own, 0);
  open_latent(task, own, f);
  gather_cells(&task->layout, task->regression->values, &m, f->cells.values);
  load_sites(task, &m, &f->cells);
  const lanes sound = bound_latent(f, settle_latent(f, splat(1), CLOSELY), CLOSELY);
  store_latent(task, &m, f);
  store_noise(task, &m, sound * f->cells.noise, where(sound, f->equations.df, splat(0)),
              typical_variance(&f->equations));
}

#endif
