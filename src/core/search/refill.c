#include "search/refill.h"

#include "factors/damping.h"
#include "factors/evidence.h"
#include "factors/factor.h"
#include "factors/first_curves.h"
#include "factors/settle.h"
#include "fit/power.h"
#include "variables/pass.h"

/* Power iteration stops once it gains under this share. A batch needs only the space that its
 * factors span, and gets fewer passes. */
static const double CAPTURED = 0.01;
static const size_t MOST_PASSES = 10;
static const size_t BATCH_PASSES = 4;

/* Sets the factor's values to a multiple of `direction`, taken as known. */
static void set_values(const bsync_model *model, const factor *f, const double *direction,
                       double gain) {
  for (size_t m = 0; m < model->n_visits; m++) {
    f->value[m] = gain * direction[m];
    f->square[m] = f->value[m] * f->value[m];
    f->level_variance[m] = 0;
  }
}

/* x = 1'r / 1'W 1 in each subject. */
static void solve_levels(const bsync_model *model, double *x) {
  const factor_work *w = &model->work;
  set_zero(x, model->n_visits);
  bsync_add_weighted(model, 1, w->ones, x);
  sum_by_subject(model, x, w->ones, w->relief_gain);
  sum_by_subject(model, w->response, w->ones, w->subject_sum);
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t i = model->visits[m].subject;
    x[m] = w->relief_gain[i] > 0 ? w->subject_sum[i] / w->relief_gain[i] : 0;
  }
}

static void take_out(double *x, const double *other, size_t n) {
  const double squares = dot(other, other, n);
  add_scaled(x, squares > 0 ? -dot(x, other, n) / squares : 0, other, n);
}

/* Turns the new factors' values into an orthonormal basis of them, ready for a step of power
 * iteration. */
static void orthonormalise(const bsync_model *model, refill_request r) {
  const size_t n = model->n_visits;
  for (size_t q = r.first; q < r.first + r.count; q++) {
    const factor *f = model->factors + q;
    for (size_t other = r.first; other < q; other++) {
      take_out(f->value, model->factors[other].value, n);
    }
    const double squares = dot(f->value, f->value, n);
    set_values(model, f, f->value, squares > 0 ? 1 / sqrt(squares) : 0);
  }
  for (size_t j = 0; j < model->n_variables && r.count > 1; j++) {
    for (size_t q = r.first; q < r.first + r.count; q++) {
      model->variables[j].loadings[q].slab_mean = 0;
    }
  }
}

/* Least-squares values for the new factors, one after another. `last_response` holds what each
 * must avoid. */
static void update_values(bsync_model *model, refill_request r) {
  double *x = model->work.smooth_value;
  for (size_t q = r.first; q < r.first + r.count; q++) {
    bsync_gather_evidence(model, q);
    (r.stable ? solve_levels : bsync_solve_response)(model, x);
    take_out(x, model->factors[q].last_response, model->n_visits);
    set_values(model, model->factors + q, x, 1);
    bsync_note_step(model, q);
  }
}

static bsync_status step_loadings(bsync_model *model, refill_request r) {
  for (size_t q = 0; q < model->n_factors; q++) {
    model->pass->powered[q] = q >= r.first && q < r.first + r.count;
  }
  model->pass->power_view = r.view;
  orthonormalise(model, r);
  bsync_run_pass(model, STEP_POWER_SOME, 1);
  return report_progress(model);
}

static bsync_status iterate(bsync_model *model, refill_request r) {
  double captured = 0;
  for (size_t q = r.first; q < r.first + r.count; q++) {
    bsync_scramble_loadings(model, q, r.view);
  }
  bsync_run_pass(model, 0, 1);
  for (size_t step = 0; step < (r.count > 1 ? BATCH_PASSES : MOST_PASSES); step++) {
    update_values(model, r);
    TRY(step_loadings(model, r));
    const double before = captured;
    captured = 0;
    for (size_t q = r.first; q < r.first + r.count; q++) {
      captured += bsync_captured_by(model, q);
    }
    if (fabs(captured - before) < CAPTURED * captured) {
      break;
    }
  }
  return BSYNC_OK;
}

static bsync_status follow_loadings(bsync_model *model, refill_request r) {
  const size_t p = model->n_variables;
  for (size_t at = 0; at < p * r.count; at++) {
    model->variables[at % p].loadings[r.first + at / p] =
        (loading){.slab_mean = r.loadings[at], .inclusion = 1};
  }
  bsync_run_pass(model, 0, 1);
  for (size_t q = r.first; q < r.first + r.count; q++) {
    set_zero(model->factors[q].last_response, model->n_visits);
  }
  update_values(model, r);
  return report_progress(model);
}

/* From the dense loadings of a search to factors that sweeps can take over. */
static bsync_status start_factors(bsync_model *model, refill_request r) {
  const size_t n_steps = model->schedule.start.curve_steps;
  const size_t p = model->n_variables;
  const bool turned = r.count > 1 && r.loadings == NULL;
  TRY(turned ? bsync_rotate_loadings(model, r.first, r.count) : BSYNC_OK);
  for (size_t q = r.first; q < r.first + r.count; q++) {
    const double gain = bsync_size_loadings(model, q);
    set_values(model, model->factors + q, model->factors[q].value, turned ? 0 : 1 / gain);
  }
  for (size_t at = 0; at < p * r.count && r.loadings; at++) {
    model->variables[at % p].loadings[r.first + at / p].inclusion = r.loadings[at] != 0;
  }
  bsync_run_pass(model, 0, 1);
  for (size_t q = r.first; q < r.first + r.count; q++) {
    TRY(bsync_start_factor(model, q));
    TRY(n_steps > 0 ? bsync_refine_factor(model, q, 1) : BSYNC_OK);
  }
  return n_steps > 0 ? bsync_settle_curves(model, r.first, r.count, n_steps) : BSYNC_OK;
}

bsync_status bsync_refill(bsync_model *model, refill_request r) {
  for (factor *f = model->factors + r.first; f < model->factors + r.first + r.count; f++) {
    copy_doubles(f->last_response, f->value, model->n_visits); /* the next update overwrites it */
    f->dead = f->resting = f->confirmed = false;
    set_values(model, f, f->value, 0);
  }
  TRY((r.loadings ? follow_loadings : iterate)(model, r));
  return start_factors(model, r);
}

bsync_status bsync_rotate_factors(bsync_model *model, size_t count) {
  const refill_request all = {0, count, model->n_views, false, NULL};
  TRY(step_loadings(model, all));
  return start_factors(model, all);
}
