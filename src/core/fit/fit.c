/* The schedule of the sweeps: the ladder, momentum, moves and the stopping rule. */
#include "factors/shares.h"
#include "fit/moves.h"
#include "fit/projection.h"
#include "fit/snapshot.h"
#include "fit/sweep.h"

/* A fall of the ELBO within this share of it is rounding. */
static const double ROUNDING = 1e-8;

typedef struct {
  size_t next_review; /* in sweeps; SIZE_MAX once kernels and outliers are final */
  size_t run;         /* sweeps since momentum last failed */
  search moves;
  size_t next_look; /* at the shares */
  double *shares;   /* per factor, at the last look; then room for one factor's */
  bool steady;
} course;

static bsync_status record_elbo(bsync_model *model) {
  model->progress.elbo = model->elbo;
  if (model->n_elbos == model->elbo_capacity) {
    model->elbo_capacity = 2 * model->elbo_capacity + 64;
    double *trace = bsync_take_doubles(&model->memory, model->elbo_capacity, 1);
    TRY(memory_status(model));
    copy_doubles(trace, model->elbo_trace, model->n_elbos);
    model->elbo_trace = trace;
  }
  model->elbo_trace[model->n_elbos++] = model->progress.elbo;
  return BSYNC_OK;
}

static bsync_status count_sweep(bsync_model *model, double temperature) {
  TRY(temperature > 1 ? BSYNC_OK : record_elbo(model));
  model->progress.n_sweeps++;
  model->progress.temperature = temperature;
  return report_progress(model);
}

bsync_status bsync_sweep(bsync_model *model, double temperature) {
  if (model == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (model->stage != STARTED || model->projection) {
    return BSYNC_ERROR_STATE;
  }
  if (!(temperature >= 1 && temperature < 2)) {
    return BSYNC_ERROR_LADDER;
  }
  TRY(fail_on_error(model, bsync_advance(model, temperature, true)));
  return fail_on_error(model, count_sweep(model, temperature));
}

/* The last sweep allowed is at temperature 1 too, so every fit has an ELBO. */
static double ladder_temperature(const bsync_settings *s, size_t step) {
  if (s->ladder == BSYNC_LADDER_NONE || step + 1 >= s->ladder_steps || step + 1 >= s->max_sweeps) {
    return 1;
  }
  const double left = 1 - (double)step / (double)(s->ladder_steps - 1);
  if (s->ladder == BSYNC_LADDER_GEOMETRIC) {
    return pow(s->first_temperature, left);
  }
  if (s->ladder == BSYNC_LADDER_HARMONIC) {
    return 1 + (s->first_temperature - 1) * left;
  }
  return 1 / (1 + (1 / s->first_temperature - 1) * left);
}

static bool meets_tolerance(const bsync_model *model, double change) {
  const bsync_settings *s = &model->settings;
  const double size = fabs(model->elbo);
  return change > -ROUNDING * size &&
         fabs(change) < fmax(s->absolute_tolerance, s->relative_tolerance * size);
}

/* A drift and the factors hand a subject's level back and forth by small steps, so
 * sweeps with drift gather momentum, as in Nesterov's method. One that lowers the
 * ELBO is taken back and done again without. */
static bsync_status advance(bsync_model *model, course *plan, double temperature, bool review) {
  if (!model->schedule.sweep.momentum || model->n_elbos == 0 || plan->run++ == 0) {
    return bsync_advance(model, temperature, review);
  }
  const double before = model->elbo;
  TRY(bsync_save(model, review || model->always_latent));
  model->momentum =
      fmin((double)(plan->run - 1) / (double)(plan->run + 2), model->schedule.sweep.most_momentum);
  const bsync_status status = bsync_advance(model, 1, review);
  model->momentum = 0;
  if (status == BSYNC_OK && model->elbo >= before) {
    return BSYNC_OK;
  }
  bsync_restore(model);
  plan->run = 1;
  return bsync_advance(model, 1, review);
}

/* Dropping a lean factor may lower the ELBO. The fit then starts anew from there, and
 * its sweeps so far at temperature 1 count as part of the start. */
static bsync_status drop_lean_factors(bsync_model *model, bsync_outcome *outcome, bool *dropped) {
  *dropped = false;
  for (size_t q = 0; q < model->n_factors; q++) {
    if (bsync_is_lean(model, q)) {
      TRY(bsync_drop_factor(model, q));
      *dropped = true;
    }
  }
  if (*dropped) {
    const size_t n = model->n_elbos < outcome->n_sweeps ? model->n_elbos : outcome->n_sweeps;
    outcome->n_sweeps -= n;
    model->progress.n_sweeps -= n;
    model->n_elbos = 0;
  }
  return BSYNC_OK;
}

static bsync_status look_at_shares(const bsync_model *model, course *plan, size_t n_sweeps) {
  const size_t n = model->n_components;
  double *now = plan->shares + model->n_factors * n;
  plan->steady = true;
  const size_t window = n_sweeps / 4 < model->schedule.stop.most_window
                            ? n_sweeps / 4
                            : model->schedule.stop.most_window;
  plan->next_look =
      n_sweeps +
      (window > model->schedule.stop.least_window ? window : model->schedule.stop.least_window);
  for (size_t q = 0; q < model->n_factors; q++) {
    TRY(bsync_component_shares(model, model->factors + q, now));
    for (size_t l = 0; l < n; l++) {
      plan->steady &= fabs(now[l] - plan->shares[q * n + l]) < model->schedule.stop.steady_share;
    }
    copy_doubles(plan->shares + q * n, now, n);
  }
  return BSYNC_OK;
}

/* After a sweep at temperature 1 that changed the ELBO by this much. With drift, nothing
 * here depends on the tolerances but the last line, so a tighter one runs on along the
 * same path. */
static bsync_status take_stock(bsync_model *model, course *plan, double change, bool reviewed,
                               bsync_outcome *outcome) {
  const bool drift = model->schedule.stop.waits_for_shares;
  const bool last = outcome->n_sweeps == model->settings.max_sweeps;
  const bool still = meets_tolerance(model, change);
  if (drift && outcome->n_sweeps >= plan->next_look) {
    TRY(look_at_shares(model, plan, outcome->n_sweeps));
  }
  if (!has_settled(model, change) && !last && (drift || !still)) {
    return BSYNC_OK;
  }
  if (drift && plan->next_review < SIZE_MAX && !reviewed && !last) {
    plan->next_review = 0;
    return BSYNC_OK;
  }
  bool changed = false;
  TRY(drop_lean_factors(model, outcome, &changed));
  if (!changed && !last && !plan->moves.finished) {
    const size_t kept_before = plan->moves.n_kept;
    TRY(bsync_try_moves(model, &plan->moves, change));
    changed = plan->moves.n_kept > kept_before;
  }
  plan->next_review = changed ? 0 : SIZE_MAX;
  if (changed) {
    plan->run = plan->next_look = 0;
    plan->steady = false;
  }
  outcome->converged = still && !changed && (plan->steady || !drift);
  return BSYNC_OK;
}

static bsync_status run_sweeps(bsync_model *model, bsync_outcome *outcome) {
  const bsync_settings *s = &model->settings;
  course plan = {.shares =
                     bsync_take_doubles(&model->memory, model->n_components, model->n_factors + 1)};
  TRY(memory_status(model));
  while (outcome->n_sweeps < s->max_sweeps && !outcome->converged) {
    const double temperature = ladder_temperature(s, outcome->n_sweeps);
    const double before = model->n_elbos > 0 ? model->elbo : -INFINITY;
    const bool review = outcome->n_sweeps >= plan.next_review;
    if (review) {
      plan.next_review = outcome->n_sweeps + 2 + outcome->n_sweeps / 2;
    }
    TRY(advance(model, &plan, temperature, review));
    TRY(count_sweep(model, temperature));
    outcome->n_sweeps++;
    TRY(temperature == 1 ? take_stock(model, &plan, model->elbo - before, review, outcome)
                         : BSYNC_OK);
  }
  bsync_discard_saved(model);
  return BSYNC_OK;
}

bsync_status bsync_fit(bsync_model *model, bsync_outcome *outcome) {
  if (model == NULL || outcome == NULL) {
    return BSYNC_ERROR_NULL;
  }
  *outcome = (bsync_outcome){0};
  if (model->stage != STARTED) {
    TRY(bsync_start(model));
  }
  return fail_on_error(model,
                       (model->projection ? bsync_fit_projection : run_sweeps)(model, outcome));
}
