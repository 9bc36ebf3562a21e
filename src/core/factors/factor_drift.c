#include "factors/factor_drift.h"

#include "factors/curves.h"
#include "factors/evidence.h"
#include "factors/scores.h"
#include "factors/visit_noise.h"
#include "variables/pass_state.h"

/* The curves keep some weight, as two predictions together beat either. */
static const double MOST_WEIGHT = 0.8;
/* The nats of evidence that multiply the drift's odds by e. Both evidences are rough. */
static const double CAUTION = 5;

/* The log likelihood of n values at their best variance, less the constant. */
static double profile(double squares, double n) { return -n * log(squares / n) / 2; }

static double curves_evidence(const bsync_model *model, factor *f, const double *values) {
  const factor_work *w = &model->work;
  double squares = 0;
  bsync_smooth_moments(model, f);
  for (size_t m = 0; m < model->n_visits; m++) {
    const double noise = values[model->chains.slot_of[m]] - w->smooth_value[m];
    squares += noise * noise + w->smooth_variance[m];
  }
  return profile(squares, (double)model->n_visits) + bsync_scores_elbo(model, f) +
         bsync_curves_cost(model, f);
}

/* Gives each live factor the kernel that suits its row of `values`, and writes its evidence. */
static void choose_kernels(const bsync_model *model, const double *values, double *room,
                           double *best) {
  const pass *p = model->pass;
  const double n = (double)model->n_visits;
  drift_filter filter = filter_in(room, model->row_length);
  for (size_t k = 0; k < bsync_axis_length(AXIS_LEVEL) * bsync_axis_length(AXIS_WANDER); k++) {
    const drift_kernel kernel = {{(uint8_t)(k % bsync_axis_length(AXIS_LEVEL)),
                                  (uint8_t)(k / bsync_axis_length(AXIS_LEVEL))}};
    build_filter(&filter, &model->chains, bsync_drift_of(kernel), model->chains.filled);
    for (size_t a = 0; a < p->n_live; a++) {
      const double *row = values + a * model->row_length;
      double squares = 0;
      filter_forward(&filter, &row, NULL, &squares, 1, filter.sloped);
      const double evidence = profile(squares, n) - filter.log_det / 2;
      if (k == 0 || evidence > best[a]) {
        best[a] = evidence;
        model->factors[p->factor_in[a]].drift = (factor_drift){kernel, squares / n, 0};
      }
    }
  }
}

bsync_status bsync_fit_factor_drifts(bsync_model *model) {
  const pass *p = model->pass;
  const size_t n = model->row_length;
  double best[BSYNC_MAX_FACTORS] = {0};
  double *values = bsync_take_doubles(&model->memory, n, p->n_live + FILTER_ARRAYS);
  TRY(memory_status(model));
  for (size_t a = 0; a < p->n_live; a++) {
    const factor *f = model->factors + p->factor_in[a];
    for (size_t m = 0; m < model->n_visits; m++) {
      values[a * n + model->chains.slot_of[m]] = f->value[m];
    }
  }
  choose_kernels(model, values, values + p->n_live * n, best);
  for (size_t a = 0; a < p->n_live; a++) {
    factor *f = model->factors + p->factor_in[a];
    if (bsync_is_pinned(model, p->factor_in[a])) {
      f->drift.weight =
          MOST_WEIGHT / (1 + exp((curves_evidence(model, f, values + a * n) - best[a]) / CAUTION));
    }
  }
  return BSYNC_OK;
}
