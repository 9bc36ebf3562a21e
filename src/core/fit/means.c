#include "fit/means.h"

#include "base/threads.h"
#include "factors/average.h"
#include "factors/factor_drift.h"
#include "factors/settle.h"
#include "fit/shapes.h"
#include "fit/sweep.h"
#include "variables/pass.h"

bsync_status bsync_anchor_means(bsync_model *model) {
  TRY(bsync_learn_shapes(model));
  model->anchored = model->terms.anchored_means;
  for (size_t j = 0; j < model->n_variables && model->anchored; j++) {
    copy_doubles(model->variables[j].anchor, model->variables[j].mean, model->design.n_curves);
  }
  return BSYNC_OK;
}

void bsync_free_means(bsync_model *model) {
  for (size_t q = 0; q < model->n_factors; q++) {
    bsync_start_average(model, model->factors + q, NULL);
  }
  model->free_means = true;
}

/* Regresses the means' slopes and bends on the loadings: a row of `curves` per live slot, in the
 * coordinates of the means' design. */
static bsync_status regress_means(const bsync_model *model, arena *memory, double *curves) {
  const pass *p = model->pass;
  const size_t n = p->n_live;
  const size_t size = model->design.n_curves;
  double *covariance = bsync_take_doubles(memory, n, n + 2);
  double *products = bsync_take_doubles(memory, size, n);
  double unused = 0;
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  for (const variable *v = model->variables; v < model->variables + model->n_variables; v++) {
    for (size_t a = 0; a < n; a++) {
      add_scaled(products + a * size + 1,
                 v->noise.precision * loading_mean(v->loadings + p->factor_in[a]), v->mean + 1,
                 size - 1);
    }
  }
  for (size_t k = 0; k < n * n; k++) {
    const double moment = p->sums.moments[moment_index(p, k / n, k % n)];
    covariance[k] = k / n == k % n ? moment * (1 + 1e-6) + 1e-12 : moment;
  }
  if (!bsync_gaussian(covariance, covariance + n * n, n, 1, covariance + n * (n + 1), &unused)) {
    return BSYNC_ERROR_NUMERIC;
  }
  for (size_t k = 0; k < n * n; k++) {
    add_scaled(curves + k / n * size, covariance[k], products + k % n * size, size);
  }
  return BSYNC_OK;
}

/* Moves the part of the means that lies along the loadings into the factors' mean curves.
 * No fitted value changes. */
static bsync_status hand_over_means(bsync_model *model, arena *memory) {
  const pass *p = model->pass;
  const size_t size = model->design.n_curves;
  double *curves = bsync_take_doubles(memory, size, p->n_live + 1);
  TRY(regress_means(model, memory, curves));
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < model->n_variables; j++) {
    variable *v = model->variables + j;
    for (size_t a = 0; a < p->n_live; a++) {
      add_scaled(v->mean, -loading_mean(v->loadings + p->factor_in[a]), curves + a * size, size);
    }
    set_zero(v->anchor, size);
  }
  for (size_t a = 0; a < p->n_live; a++) {
    factor *f = model->factors + p->factor_in[a];
    double *coordinates = curves + p->n_live * size;
    set_zero(coordinates, size);
    coordinates[1] = curves[a * size + 1];
    for (size_t r = 2; r < size; r++) {
      add_scaled(coordinates + 2, curves[a * size + r], model->mean_basis + (r - 2) * (size - 2),
                 size - 2);
    }
    bsync_start_average(model, f, coordinates);
    for (size_t m = 0; m < model->n_visits; m++) {
      f->square[m] += f->average_value[m] * (2 * f->value[m] + f->average_value[m]);
      f->value[m] += f->average_value[m];
    }
  }
  model->anchored = false;
  model->average_smoothing = SMOOTHING_LEAPS;
  model->free_means = true;
  return BSYNC_OK;
}

/* Once, after up to `most_steps` for their curves. Sets *moved to the largest change of a factor's
 * values since the pass, over their size. */
static bsync_status update_live_factors(bsync_model *model, size_t most_steps, double *moved) {
  const pass *p = model->pass;
  const size_t n = model->visit_stride;
  *moved = 0;
  TRY(bsync_settle_curves(model, 0, model->n_factors, most_steps));
  for (size_t a = 0; a < p->n_live; a++) {
    const size_t q = p->factor_in[a];
    double *step = model->work.noise_pull;
    padded_add(step, model->factors[q].value, -1, p->values + a * n, n);
    *moved =
        fmax(*moved, sqrt(padded_dot(step, step, n) / padded_sum(model->factors[q].square, n)));
  }
  return report_progress(model);
}

static void hold_smoothness(bsync_model *model) {
  for (size_t q = 0; q < model->n_factors; q++) {
    model->factors[q].average.smoothing.precision /= model->schedule.means.undersmoothing;
  }
  model->average_smoothing = SMOOTHING_HELD;
}

/* Lets go of the anchors, and has each factor split the means along it between its own mean
 * curve and its subjects. */
static bsync_status release_means(bsync_model *model, size_t most_steps) {
  arena memory = {0};
  const bsync_status status = hand_over_means(model, &memory);
  double unused = 0;
  bsync_release(&memory);
  TRY(status);
  bsync_run_pass(model, 0, 1);
  return update_live_factors(model, most_steps, &unused);
}

static void clear_averages(bsync_model *model) {
  for (factor *f = model->factors; f < model->factors + model->n_factors; f++) {
    for (size_t m = 0; m < model->n_visits; m++) {
      f->square[m] -= f->average_value[m] * (2 * f->value[m] - f->average_value[m]);
      f->value[m] -= f->average_value[m];
    }
    bsync_start_average(model, f, NULL);
  }
  model->free_means = false;
}

/* Writes each factor's mean curve in the coordinates of the means' design, a row per factor. */
static bsync_status express_averages(const bsync_model *model, arena *memory, double *curves) {
  const size_t size = model->design.n_curves;
  const size_t n = size - 2;
  double *covariance = bsync_take_doubles(memory, n, n + 1);
  double *shift = bsync_take_doubles(memory, size, 1);
  double unused = 0;
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  for (size_t q = 0; q < model->n_factors; q++) {
    const double *coordinates = model->factors[q].average_coordinates;
    for (size_t k = 0; k < n; k++) {
      for (size_t l = 0; l < n; l++) {
        covariance[k * n + l] = dot(model->mean_basis + k * n, model->mean_basis + l * n, n);
      }
      shift[k] = dot(model->mean_basis + k * n, coordinates + 2, n);
    }
    copy_doubles(curves + q * size, coordinates, 2);
    if (!bsync_gaussian(covariance, shift, n, 1, curves + q * size + 2, &unused)) {
      return BSYNC_ERROR_NUMERIC;
    }
  }
  return BSYNC_OK;
}

/* The reverse of hand_over_means(). */
static bsync_status hand_back_means(bsync_model *model, arena *memory) {
  const size_t size = model->design.n_curves;
  double *curves = bsync_take_doubles(memory, size, model->n_factors);
  TRY(express_averages(model, memory, curves));
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < model->n_variables; j++) {
    variable *v = model->variables + j;
    for (size_t q = 0; q < model->n_factors; q++) {
      add_scaled(v->mean, loading_mean(v->loadings + q), curves + q * size, size);
    }
  }
  clear_averages(model);
  return BSYNC_OK;
}

/* With the means whole again, the subjects get the scores that new ones with their data would. */
static bsync_status settle_subjects(bsync_model *model) {
  const mean_schedule *plan = &model->schedule.means;
  arena memory = {0};
  const bsync_status status = hand_back_means(model, &memory);
  bsync_release(&memory);
  TRY(status);
  double moved = INFINITY;
  model->fixed_curves = true;
  for (size_t step = 0; step < plan->most_sweeps && moved >= plan->steady_value; step++) {
    bsync_run_pass(model, STEP_HEED, 1);
    TRY(update_live_factors(model, 0, &moved));
  }
  model->fixed_curves = false;
  return BSYNC_OK;
}

bsync_status bsync_renew_anchors(bsync_model *model) {
  TRY(release_means(model, model->schedule.start.curve_steps));
  clear_averages(model);
  return bsync_anchor_means(model);
}

bsync_status bsync_finish_means(bsync_model *model) {
  const mean_schedule *plan = &model->schedule.means;
  double moved = INFINITY;
  TRY(release_means(model, plan->most_curve_steps));
  hold_smoothness(model);
  TRY(bsync_learn_shapes(model));
  const bool repeated = model->n_visits - model->n_subjects >= plan->least_repeats;
  const bool small =
      repeated && (double)model->n_variables < plan->fair_below * (double)model->pass->n_live;
  const unsigned steps = STEP_MEAN | STEP_VARIANCES;
  for (size_t step = 0; step < plan->fair_reviews && small; step++) {
    bsync_run_pass(model, steps | STEP_LATENT | STEP_DRIFT | STEP_FAIR | STEP_OPEN_MIND, 1);
  }
  for (size_t step = 0;
       step < plan->least_sweeps || (step < plan->most_sweeps && moved >= plan->steady_value);
       step++) {
    const unsigned latent =
        bsync_sweep_kind(model, step + model->schedule.sweep.latent_period - 1) == SWEEP_FULL
            ? STEP_LATENT
            : 0;
    bsync_run_pass(model, steps | latent, 1);
    TRY(update_live_factors(model, step % 8 == 1 ? plan->most_curve_steps : 0, &moved));
  }
  TRY(settle_subjects(model));
  return model->terms.factor_drift && repeated ? bsync_fit_factor_drifts(model) : BSYNC_OK;
}
