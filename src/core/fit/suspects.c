#include "fit/suspects.h"

#include "base/threads.h"
#include "factors/team.h"
#include "state/cells.h"
#include "variables/pass.h"

/* In spreads: how far a suspect lies from the variable's level at that time and from
 * each of its subject's other visits; and a gap so wide that two visits may share it. */
static const double FAR = 4;
static const double WILD = 20;

/* The level at a time is the median of at least this many visits around it. */
enum { NEAR_VISITS = 11 };

/* A sample with this share of outliers is checked again once there are factors. */
static const double DOUBTED_SHARE = 0.05;

/* Visits are in time order, and all those at one time count or none, so that the order of the
 * subjects plays no part. `near` has room for every visit. */
static double level_at(const bsync_model *model, const variable *v, const double *seen, size_t m,
                       double *near) {
  const visit *visits = model->visits;
  size_t n = 0;
  for (size_t first = m, end = m; n < NEAR_VISITS && end - first < model->n_visits;) {
    const double earliest = visits[first == end || first == 0 ? first : first - 1].time;
    const double latest = visits[end < model->n_visits ? end : end - 1].time;
    while (first > 0 && visits[first - 1].time == earliest) {
      const size_t slot = model->chains.slot_of[--first];
      near[n] = observed_at(model, v, slot);
      n += seen[slot] > 0;
    }
    while (end < model->n_visits && visits[end].time == latest) {
      const size_t slot = model->chains.slot_of[end++];
      near[n] = observed_at(model, v, slot);
      n += seen[slot] > 0;
    }
  }
  return n > 0 ? bsync_median(near, n) : 0;
}

/* Whether the subject's other visits fail to bear the cell out. */
static bool stands_alone(const bsync_model *model, const variable *v, const double *seen,
                         size_t slot, double departure) {
  const double *carry = model->chains.carry;
  size_t at = slot;
  while (carry[at] > 0) {
    at -= CHAINS;
  }
  size_t n_near = 0;
  size_t n_wild = 0;
  size_t n_others = 0;
  do {
    if (at != slot && seen[at] > 0) {
      const double gap = fabs(observed_at(model, v, at) - observed_at(model, v, slot));
      n_others++;
      n_near += gap <= FAR * v->latent.spread;
      n_wild += gap > WILD * v->latent.spread;
    }
    at += CHAINS;
  } while (at < model->row_length && carry[at] > 0);
  return n_near == 0 || (departure > WILD * v->latent.spread && 2 * n_wild >= n_others);
}

static void pull_in_variable(const bsync_model *model, variable *v, const group_work *work) {
  double *seen = work->seen;
  double level = 0;
  double level_time = -1;
  const double far = fmax(FAR * v->latent.spread, v->latent.least_departure);
  bool marked = false;
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t slot = model->chains.slot_of[m];
    const double observed = v->values[slot];
    if (fabs(observed) <= far || is_censored(v, slot)) {
      continue;
    }
    if (!marked) {
      mark_seen(model, v->pattern, seen);
      for (size_t at = 0; at < model->row_length; at++) {
        seen[at] *= !is_unseen(model, v, at);
      }
      marked = true;
    }
    if (model->visits[m].time != level_time) { /* new subjects are few, so theirs is the mean */
      level = model->projection ? value_at(model, v->mean, m)
                                : level_at(model, v, seen, m, work->residuals);
      level_time = model->visits[m].time;
    }
    const double departure = fabs(observed - level);
    if (seen[slot] > 0 && departure > far && stands_alone(model, v, seen, slot, departure)) {
      displace(model, v, slot);
      v->values[slot] = level + bounded(observed - level, v->latent.spread);
      v->latent.hints[slot] = 1;
    }
  }
}

void bsync_pull_in_suspects(bsync_model *model) {
  PARALLEL_FOR(model->n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    if (!holds_counts(model, model->variables + j)) {
      pull_in_variable(model, model->variables + j, &model->pass->work[thread_index()].group);
    }
  }
}

/* A cell's value less the variable's median; for a count, as a log rate. */
static double observed_value(const bsync_model *model, const variable *v, size_t slot) {
  return holds_counts(model, v)
             ? log(v->latent.observed[slot] + 0.5) - v->latent.log_depth[slot] - v->average
             : observed_at(model, v, slot);
}

static void release_variable(const bsync_model *model, variable *v) {
  const view_state *of = model->views + v->view;
  const double mild =
      of->counts ? INFINITY
                 : fmax(LEAST_SURPRISE / sqrt(v->noise.precision), v->latent.least_departure);
  bool any_left = of->counts || v->latent.censoring != NULL || v->latent.n_unseen > 0;
  for (size_t slot = 0; slot < model->row_length; slot++) {
    if ((of->counts ? -v->latent.hints[slot] : v->latent.hints[slot]) <= 0) {
      continue;
    }
    const bool failed = of->outliers[slot] > FAILED_SHARE * (of->n_cells[slot] + OUTLIER_PRIOR[1]);
    if (!failed && fabs(observed_value(model, v, slot) - v->values[slot]) < mild) {
      v->values[slot] = observed_value(model, v, slot);
      v->latent.hints[slot] = 0;
      if (v->latent.sites != NULL) {
        v->latent.sites[slot] = (cell_site){0};
      }
    } else {
      any_left = true;
    }
  }
  v->stale = true;
  if (!any_left) {
    v->latent.active = false;
    v->latent.squares = v->latent.elbo = 0;
  }
}

/* Screening has displaced cells of most variables, and few stay so. */
static void give_back_unused_hints(const bsync_model *model) {
  for (size_t first = 0, end = 0; first < model->n_variables; first = ++end) {
    while (end < model->n_variables && !model->variables[end].latent.active) {
      end++;
    }
    bsync_give_back_pages(model->variables[first].latent.hints,
                          (end - first) * model->row_length * sizeof(float));
  }
}

static void give_back_unused_samples(const bsync_model *model) {
  const size_t p = model->n_variables;
  PARALLEL_FOR(model->n_threads, 16)
  for (size_t slot = 0; slot < model->row_length; slot++) {
    for (size_t first = 0, end = 0; first < p; first = ++end) {
      while (end < p && !is_displaced(model->variables + end, slot)) {
        end++;
      }
      bsync_give_back_pages(displaced_cell(model, model->variables + first, slot),
                            (end - first) * sizeof(double));
    }
  }
}

void bsync_release_mild_outliers(bsync_model *model) {
  PARALLEL_FOR(model->n_threads, 256)
  for (size_t j = 0; j < model->n_variables; j++) {
    if (model->variables[j].latent.active) {
      release_variable(model, model->variables + j);
    }
  }
  give_back_unused_hints(model);
  if (model->observed_stride > 1) {
    give_back_unused_samples(model);
  }
  bsync_run_pass(model, STEP_LATENT, 1);
}

static bool is_doubted(const view_state *of, size_t slot) {
  return of->outliers[slot] > fmax(DOUBTED_SHARE * of->n_cells[slot], 1.5);
}

bsync_status bsync_recheck_samples(bsync_model *model) {
  size_t n_doubted = 0;
  for (size_t k = 0; k < model->n_views; k++) {
    const view_state *of = model->views + k;
    for (size_t slot = 0; slot < model->row_length; slot++) {
      if (!is_doubted(of, slot)) {
        continue;
      }
      n_doubted++;
      of->outliers[slot] = 0;
      for (variable *v = model->variables; v < model->variables + model->n_variables; v++) {
        if (v->view == k && v->latent.active && outlier_probability(model, v, slot) > 0) {
          v->values[slot] +=
              bounded(observed_value(model, v, slot) - v->values[slot], 2 * FAR * v->latent.spread);
        }
      }
    }
  }
  const size_t n_steps = n_doubted > 0 ? model->schedule.start.recheck_steps : 0;
  for (size_t step = 0; step < n_steps; step++) {
    bsync_run_pass(model, 0, 1);
    TRY(bsync_update_live_factors(model, 0, model->n_factors));
  }
  for (size_t step = 0; step < n_steps; step++) {
    bsync_run_pass(model, STEP_LATENT | STEP_SCREEN, 1);
  }
  bsync_release_mild_outliers(model);
  return BSYNC_OK;
}
