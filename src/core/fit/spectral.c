/* Starting loadings: the leading singular vectors of the standardised residuals
 * about the means, found by subspace iteration with the sweeps' own pass. */
#include "fit/spectral.h"

#include "base/arena.h"
#include "base/dense.h"
#include "base/threads.h"
#include "factors/evidence.h"
#include "fit/power.h"
#include "variables/pass.h"

/* A singular value below this share of the largest is no direction at all. */
static const double NO_DIRECTION = 1e-6;

typedef struct {
  double *matrix, *values, *right, *work;
  size_t rank;
} svd_work;

static bsync_status decompose(const bsync_model *model, svd_work *w, size_t length) {
  const size_t n_factors = model->n_factors;
  if (!bsync_svd(w->matrix, length > n_factors ? length : n_factors, n_factors, w->values, w->right,
                 w->work)) {
    return BSYNC_ERROR_NUMERIC;
  }
  w->rank = 0;
  while (w->rank < n_factors && w->values[w->rank] > NO_DIRECTION * w->values[0]) {
    w->rank++;
  }
  return BSYNC_OK;
}

/* Column q of the matrix to decompose, which has no fewer rows than columns. */
static double *column(const bsync_model *model, const svd_work *w, size_t length, size_t q) {
  return w->matrix + q * (length > model->n_factors ? length : model->n_factors);
}

/* Pure noise in n variables has a leading singular value near sqrt(M) + sqrt(n). With
 * `power` -2, each view's weights are divided by the square of its own, so that the
 * largest does not choose every direction; 2 undoes that. */
static void weigh_views(const bsync_model *model, double power) {
  for (size_t j = 0; j < model->n_variables && model->n_views > 1; j++) {
    variable *v = model->variables + j;
    const double n = (double)model->views[v->view].n_variables;
    v->noise.precision *= pow(1 + sqrt(n / (double)model->n_visits), power);
  }
}

static void clear_values(const bsync_model *model) {
  for (size_t q = 0; q < model->n_factors; q++) {
    set_zero(model->factors[q].value, model->n_visits);
  }
}

/* Makes the factors' values an orthonormal basis of the last pass's responses. */
static bsync_status orthonormalise_responses(bsync_model *model, svd_work *w) {
  const size_t n = model->n_visits;
  clear_values(model);
  set_zero(w->matrix, model->n_factors * model->n_factors);
  for (size_t q = 0; q < model->n_factors; q++) {
    bsync_gather_evidence(model, q);
    copy_doubles(column(model, w, n, q), model->work.response, n);
  }
  TRY(decompose(model, w, n));
  for (size_t q = 0; q < w->rank; q++) {
    copy_doubles(model->factors[q].value, column(model, w, n, q), n);
  }
  return BSYNC_OK;
}

static bsync_status iterate_subspace(bsync_model *model, svd_work *w) {
  for (size_t q = 0; q < model->n_factors; q++) {
    bsync_scramble_loadings(model, q, model->n_views);
  }
  bsync_run_pass(model, 0, 1);
  double captured = 0;
  for (size_t step = 0; step < model->schedule.start.most_power_passes; step++) {
    TRY(orthonormalise_responses(model, w));
    bsync_run_pass(model, STEP_POWER, 1);
    TRY(report_progress(model));
    const double before = captured;
    captured = 0;
    for (size_t q = 0; q < model->n_factors; q++) {
      captured += bsync_captured_by(model, q);
    }
    if (captured - before < model->schedule.start.captured * captured) {
      break;
    }
  }
  clear_values(model);
  return BSYNC_OK;
}

/* Sets the loadings of the first `rank` factors to the singular vectors, times their values. */
static bsync_status find_directions(bsync_model *model, svd_work *w) {
  const size_t p = model->n_variables;
  TRY(iterate_subspace(model, w));
  set_zero(w->matrix, model->n_factors * model->n_factors);
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < p; j++) {
    const variable *v = model->variables + j;
    for (size_t q = 0; q < model->n_factors; q++) {
      column(model, w, p, q)[j] = v->loadings[q].slab_mean * sqrt(v->noise.precision);
      /* Factors beyond the residuals' rank stay like this, at the slab. */
      v->loadings[q] = (loading){.slab_variance = 1, .inclusion = 1};
    }
  }
  TRY(decompose(model, w, p));
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t j = 0; j < p; j++) {
    const variable *v = model->variables + j;
    for (size_t q = 0; q < w->rank; q++) {
      v->loadings[q].slab_mean =
          column(model, w, p, q)[j] * w->values[q] / sqrt(v->noise.precision);
    }
  }
  return BSYNC_OK;
}

bsync_status bsync_spectral_loadings(bsync_model *model) {
  const size_t n_factors = model->n_factors;
  const size_t rows = model->n_visits + model->n_variables + n_factors;
  arena *memory = &model->search;
  svd_work w = {.matrix = bsync_take_doubles(memory, rows, n_factors),
                .values = bsync_take_doubles(memory, n_factors, 1),
                .right = bsync_take_doubles(memory, n_factors, n_factors),
                .work = bsync_take_doubles(memory, svd_work_size(rows, n_factors), 1)};
  TRY(memory_status(model));
  weigh_views(model, -2);
  TRY(find_directions(model, &w));
  bsync_release(memory);
  TRY(bsync_rotate_loadings(model, 0, w.rank));
  for (size_t q = 0; q < w.rank; q++) {
    bsync_size_loadings(model, q);
  }
  weigh_views(model, 2);
  return BSYNC_OK;
}
