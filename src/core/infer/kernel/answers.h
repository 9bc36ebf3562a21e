/* A batch's variables are solved once, and then meet each question in turn. */
#ifndef BSYNC_INFER_KERNEL_ANSWERS_H
#define BSYNC_INFER_KERNEL_ANSWERS_H

#include "infer/kernel/sandwich.h"

typedef struct {
  equations equations;
  solution solution;
  stand_ins cells;
  directions directions;
  sandwich sandwich;
  const regression_task *task;
  bool with_errors;
  /* For each step. Its `whitened` are the guards' entries of L^-1 X'P y. */
  lanes *shifts, *whitened, *pulls, *centres, *noises;
  lanes *guard_parts; /* for each direction, the guards' entries of L'B */
  lanes *folds, *group_sums, *group_cells;
} answer_workspace;

KERNEL void *make_answer_workspace(const regression_task *task, arena *memory) {
  const layout *l = &task->layout;
  answer_workspace *w = bsync_take(memory, 1, sizeof(answer_workspace));
  size_t most = 1; /* directions */
  size_t most_scores = 1;
  if (w == NULL) {
    return NULL;
  }
  for (const bsync_question *q = task->questions; q < task->questions + task->n_questions; q++) {
    most = q->n_directions > most ? q->n_directions : most;
    most_scores = score_count(q) > most_scores ? score_count(q) : most_scores;
    w->with_errors |= !q->brief;
  }
  w->task = task;
  make_equations(l, memory, &w->equations);
  make_solution(l, memory, &w->solution);
  make_stand_ins(l, memory, &w->cells);
  make_directions(l->n_columns, most, memory, &w->directions);
  if (w->with_errors) {
    make_sandwich(l, most, memory, &w->sandwich);
    w->pulls = take_lanes(memory, l->n_rows, task->most_members);
  }
  w->shifts = take_lanes(memory, l->n_columns, task->most_members);
  w->whitened = take_lanes(memory, l->design->n_guards + 1, task->most_members);
  w->centres = take_lanes(memory, 1, task->most_members);
  w->noises = take_lanes(memory, 1, task->most_members);
  w->guard_parts = take_lanes(memory, l->design->n_guards + 1, most);
  w->folds = take_lanes(memory, most_scores, 1);
  w->group_sums = take_lanes(memory, l->n_groups, 1);
  w->group_cells = take_lanes(memory, l->n_groups, 1);
  return w;
}

KERNEL void solve_batch(const batch *own, answer_workspace *w) {
  const equations *e = &w->equations;
  const layout *l = e->v.layout;
  const size_t n_guards = l->design->n_guards;
  solution *s = &w->solution;
  for (size_t step = 0; step < step_count(own); step++) {
    const members m = members_at(own, step);
    if (step > 0) {
      gather_cells(l, w->task->data->values, &m, w->cells.values);
    }
    set_shift(e, w->cells.values, s);
    copy_lanes(w->shifts + step * e->k, s->shift, e->k);
    w->centres[step] = s->centre;
    w->noises[step] = get_parameter(w->task, &m, BSYNC_PARAMETER_NOISE);
    if (w->with_errors) {
      set_residuals(e, s);
      copy_lanes(w->pulls + step * l->n_rows, s->pulls, l->n_rows);
    }
    solve_forward(e->root, 0, n_guards > 0 ? e->k : 0, s->shift);
    copy_lanes(w->whitened + step * n_guards, s->shift + first_guard(l), n_guards);
  }
}

/* Sets the `guard_parts`. Gives the variance, over the noise, of what the guards change in the
 * estimates. */
KERNEL lanes set_guard_parts(const answer_workspace *w) {
  const equations *e = &w->equations;
  const directions *d = &w->directions;
  lanes *part = w->guard_parts;
  for (size_t a = 0; a < d->r; a++) {
    for (size_t c = first_guard(e->v.layout); c < e->k; c++, part++) {
      *part = splat(0);
      for (size_t row = c; row < e->k; row++) {
        *part += root_entry(e->root, row, c) * d->along[a * e->k + row];
      }
    }
  }
  return lanes_dot(w->guard_parts, w->guard_parts, (size_t)(part - w->guard_parts));
}

/* The spread of a group's latent values is estimated, and where many are beyond a limit or zero,
 * their mean moves with it. Gives the variance that this adds to the estimates. */
KERNEL lanes spread_doubt(const answer_workspace *w) {
  const covariance *v = &w->equations.v;
  const layout *l = v->layout;
  lanes doubt = splat(0);
  fill(w->group_cells, l->n_groups, splat(10));
  for (size_t i = 0; i < l->n_rows; i++) {
    w->group_cells[l->rows[i].group] += v->present[i] / (1 + v->site[i]);
  }
  for (size_t a = 0; a < w->directions.r; a++) {
    const lanes *weights = w->sandwich.weights + a * l->n_rows;
    fill(w->group_sums, l->n_groups, splat(0));
    for (size_t i = 0; i < l->n_rows; i++) {
      /* A wider spread takes from a site's residual what it gives to the latent value's. */
      w->group_sums[l->rows[i].group] += 2 * weights[i] * v->site[i] * w->pulls[i];
    }
    for (size_t g = 0; g < l->n_groups; g++) {
      doubt += w->group_sums[g] * w->group_sums[g] / w->group_cells[g];
    }
  }
  return doubt;
}

/* The parts of a brief answer. */
KERNEL void estimate(const answer_workspace *w, const bsync_question *question, size_t step,
                     lanes by_guards, lanes *answer) {
  const directions *d = &w->directions;
  const size_t k = w->equations.k;
  const size_t n_guards = w->task->layout.design->n_guards;
  const lanes noise = w->noises[step];
  lanes guarded = splat(0);
  lanes plain = splat(0);
  lanes changes = splat(0);
  lanes accord = splat(0);
  for (size_t a = 0; a < d->r; a++) {
    const lanes own = lanes_dot(d->along + a * k, w->shifts + step * k, k);
    const lanes change =
        lanes_dot(w->guard_parts + a * n_guards, w->whitened + step * n_guards, n_guards);
    if (question->others == NULL) {
      guarded = own + question->directions[0] * w->centres[step];
      plain = guarded - change;
    } else {
      guarded += own * own;
      plain += (own - change) * (own - change);
    }
    changes += change * change;
    accord += own * (own - change);
  }
  if (question->others != NULL) {
    guarded = lanes_sqrt(guarded);
    plain = if_below(accord, splat(0), -lanes_sqrt(plain), lanes_sqrt(plain));
  }
  answer[BSYNC_ANSWER_ESTIMATE] = guarded;
  answer[BSYNC_ANSWER_UNGUARDED] = plain;
  answer[BSYNC_ANSWER_DISAGREEMENT] = where(by_guards, changes / (noise * by_guards), splat(0));
  answer[BSYNC_ANSWER_MODEL] = noise * d->from_data;
  answer[BSYNC_ANSWER_DOUBT] = noise * d->from_prior;
}

/* The parts of an answer that need the cells' weights. */
KERNEL void add_errors(const answer_workspace *w, const bsync_question *question, const members *m,
                       size_t step, lanes *answer) {
  const layout *l = &w->task->layout;
  const sandwich *s = &w->sandwich;
  const lanes *parts = s->parts.per_unit;
  sandwich_errors errors;
  lanes posterior[BSYNC_PARAMETER_COUNT - BSYNC_PARAMETER_POSTERIOR];
  fill(w->folds, score_count(question), splat(0));
  find_errors(l, &w->directions, s, w->pulls + step * l->n_rows,
              score_count(question) > 0 ? w->folds : NULL, question->n_folds, &errors);
  for (size_t k = BSYNC_PARAMETER_POSTERIOR; k < BSYNC_PARAMETER_COUNT; k++) {
    posterior[k - BSYNC_PARAMETER_POSTERIOR] = get_parameter(w->task, m, k);
  }
  const lanes mean = lanes_dot(posterior, parts, 3) + s->parts.sites;
  lanes spread = splat(0);
  for (size_t a = 0; a < 3; a++) {
    spread += parts[a] * lanes_dot(posterior + 3 + 3 * a, parts, 3);
  }
  spread = positive_part(spread) / (mean * mean);
  answer[BSYNC_ANSWER_POSTERIOR] = w->noises[step] * mean / (1 + spread);
  answer[BSYNC_ANSWER_SITES] = w->noises[step] * s->parts.sites;
  answer[BSYNC_ANSWER_RATIO_NOISE] = spread / 2;
  answer[BSYNC_ANSWER_OWN] = errors.variance[POOL_OWN];
  answer[BSYNC_ANSWER_OWN_DF] = s->df[POOL_OWN];
  answer[BSYNC_ANSWER_EVEN] = errors.variance[POOL_EVEN];
  answer[BSYNC_ANSWER_EVEN_DF] = s->df[POOL_EVEN];
  answer[BSYNC_ANSWER_SECOND] = w->directions.second;
  answer[BSYNC_ANSWER_THIRD] = w->directions.third;
  answer[BSYNC_ANSWER_ANISOTROPY] = errors.anisotropy;
  answer[BSYNC_ANSWER_CLUSTERS] = s->n_clusters;
  answer[BSYNC_ANSWER_BETWEEN] = s->parts.between / s->parts.squares;
}

/* Writes the answers of the lanes that are `known`, and blanks for the others. */
KERNEL void answer_members(const batch *own, const bsync_question *question,
                           const answer_workspace *w, lanes known) {
  const size_t p = w->task->data->n_variables;
  const bool any = any_positive(known);
  const lanes by_guards = any ? set_guard_parts(w) : splat(0);
  lanes answer[BSYNC_ANSWER_COUNT];
  fill(answer, BSYNC_ANSWER_COUNT, splat(0));
  for (size_t step = 0; step < step_count(own); step++) {
    const members m = members_at(own, step);
    const lanes given = known * is_number(w->noises[step]);
    if (any) {
      estimate(w, question, step, by_guards, answer);
    }
    if (any && !question->brief) {
      add_errors(w, question, &m, step, answer);
      answer[BSYNC_ANSWER_DOUBT] += kind_of(own) != ALL_EXACT ? spread_doubt(w) : splat(0);
    }
    for (size_t part = 0; part < part_count(question); part++) {
      scatter(question->answers[part], 1, &m, where(given, answer[part], splat(NAN)));
    }
    for (size_t at = 0; at < score_count(question); at++) {
      scatter(question->scores + at * p, 1, &m, where(known, w->folds[at], splat(0)));
    }
  }
}

KERNEL void answer_batch(const batch *own, void *workspace) {
  answer_workspace *w = workspace;
  const regression_task *task = w->task;
  equations *e = &w->equations;
  open_batch(task, own, task->data->values, &w->cells, e);
  const lanes sound = take_prior(e, prior_of(own));
  solve_batch(own, w);
  if (w->with_errors) {
    set_absorbed(e, &w->sandwich);
  }
  for (const bsync_question *q = task->questions; q < task->questions + task->n_questions; q++) {
    lanes known = sound * set_directions(e, q, &w->directions);
    if (!q->brief && any_positive(known)) {
      known *= set_sandwich(e, &w->directions, &w->sandwich);
    }
    answer_members(own, q, w, known);
  }
}

#endif
