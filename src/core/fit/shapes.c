#include "fit/shapes.h"

#include "factors/first_curves.h"
#include "variables/drift_setup.h"
#include "variables/pass.h"

/* A shape must pass the largest eigenvalue of pure noise by this factor. */
static const double MARGIN = 1.15;
/* Directions with less than this share of the most information are not seen. */
static const double UNSEEN = 1e-10;

typedef struct {
  size_t n; /* the design's penalised coordinates */
  double *observed, *expected, *product, *right, *values, *strengths, *scale, *work;
} shape_work;

/* to = a'b, for n x n matrices. */
static void cross_product(const double *a, const double *b, size_t n, double *to) {
  for (size_t k = 0; k < n * n; k++) {
    to[k] = dot(a + k % n * n, b + k / n * n, n);
  }
}

/* Turns `expected` into R with R' expected R = I on the directions that are seen. */
static bool whiten_expected(const shape_work *w) {
  const size_t n = w->n;
  for (size_t k = 0; k < n; k++) {
    w->scale[k] = w->expected[k * (n + 1)] > 0 ? 1 / sqrt(w->expected[k * (n + 1)]) : 0;
  }
  for (size_t k = 0; k < n * n; k++) {
    w->expected[k] *= w->scale[k % n] * w->scale[k / n];
  }
  if (!bsync_eigen(w->expected, n, w->values, w->work)) {
    return false;
  }
  for (size_t k = 0; k < n * n; k++) {
    const double value = w->values[k / n];
    w->expected[k] *= value > UNSEEN * w->values[n - 1] ? w->scale[k % n] / sqrt(value) : 0;
  }
  return true;
}

/* Solves observed v = strength * expected v. Writes the shapes to `product`, strongest first,
 * each of the size of one variable's standard error. */
static bsync_status find_shapes(bsync_model *model, const shape_work *w) {
  const size_t n = w->n;
  const double p = (double)model->n_variables;
  if (!whiten_expected(w)) {
    return BSYNC_ERROR_NUMERIC;
  }
  cross_product(w->observed, w->expected, n, w->product);
  cross_product(w->expected, w->product, n, w->observed);
  if (!bsync_eigen(w->observed, n, w->values, w->work)) {
    return BSYNC_ERROR_NUMERIC;
  }
  const double edge = MARGIN * pow(1 + sqrt((double)n / p), 2);
  set_zero(w->product, n * n);
  for (size_t r = 0; r < n && r < MOST_SHAPES && w->values[n - 1 - r] > edge; r++) {
    for (size_t k = 0; k < n; k++) {
      add_scaled(w->product + r * n, sqrt(p) * w->observed[k + (n - 1 - r) * n],
                 w->expected + k * n, n);
    }
    w->strengths[model->n_shapes++] = w->values[n - 1 - r] - 1;
  }
  return BSYNC_OK;
}

/* Follows the shapes with an orthonormal basis of the rest, on which the roughness penalty
 * stays spherical. */
static bsync_status complete_basis(const bsync_model *model, const shape_work *w) {
  const size_t n = w->n;
  set_zero(w->observed, n * n);
  for (size_t r = 0; r < model->n_shapes; r++) {
    const double *shape = w->product + r * n;
    for (size_t k = 0; k < n; k++) {
      w->observed[r + k * n] = shape[k] / sqrt(dot(shape, shape, n));
    }
  }
  if (!bsync_svd(w->observed, n, n, w->values, w->right, w->work)) {
    return BSYNC_ERROR_NUMERIC;
  }
  for (size_t k = model->n_shapes * n; k < n * n; k++) {
    w->product[k] = w->right[k / n + k % n * n];
  }
  return BSYNC_OK;
}

/* `basis` holds the new penalised columns in the design's coordinates; NULL for its own. */
static void set_mean_design(const bsync_model *model, const double *basis) {
  const curve_set *design = &model->design;
  const size_t n = design->n_curves - 2;
  for (size_t r = 0; r < n; r++) {
    double *curve = model->mean_design.coef + (r + 2) * design->stride;
    set_zero(curve, design->stride);
    for (size_t k = 0; k < n; k++) {
      model->mean_basis[k + r * n] = basis ? basis[k + r * n] : k == r;
      add_scaled(curve, model->mean_basis[k + r * n], design->coef + (k + 2) * design->stride,
                 design->n_splines);
    }
    model->block_of[r + 2] = r < model->n_shapes ? 2 + model->n_effects + r : 0;
  }
  bsync_lay_regressors(model);
  for (size_t j = 0; j < model->n_variables; j++) {
    variable *v = model->variables + j;
    variance_set(&v->smoothing, 1 / pow(ROUGH_START * v->sd, 2), 1);
    v->stale = true;
  }
}

/* The half-Cauchy has the scale of a coefficient over all the variables: this variance, in units
 * of the noise. */
static void start_variances(const bsync_model *model, size_t k, double variance) {
  for (variable *v = model->variables; v < model->variables + model->n_variables; v++) {
    learnt_variance *own = own_variance(model, v, k);
    own->prior_precision = v->noise.precision / variance;
    variance_set(own, own->prior_precision / 100, 1);
  }
}

/* The variance of the slopes is what their scores show beyond noise, and a standard error. */
static void start_slopes(const bsync_model *model) {
  const size_t n = model->design.n_curves - 2;
  const double *sums = model->pass->sums.shapes + 2 * n * n;
  const double p = (double)model->n_variables;
  if (sums[1] > 0) {
    model->block_of[1] = 1 + model->n_effects;
    start_variances(model, 1, (fmax(sums[0] / sums[1] - 1, 0) + sqrt(2 / p)) * p / sums[1]);
  }
}

static bsync_status turn_design(bsync_model *model, arena *memory) {
  const size_t n = model->design.n_curves - 2;
  const shape_work w = {.n = n,
                        .observed = model->pass->sums.shapes,
                        .expected = model->pass->sums.shapes + n * n,
                        .product = bsync_take_doubles(memory, n, n),
                        .right = bsync_take_doubles(memory, n, n),
                        .values = bsync_take_doubles(memory, n, 1),
                        .strengths = bsync_take_doubles(memory, n, 1),
                        .scale = bsync_take_doubles(memory, n, 1),
                        .work = bsync_take_doubles(memory, svd_work_size(n, n), 1)};
  TRY(memory->failed ? BSYNC_ERROR_MEMORY : find_shapes(model, &w));
  if (model->n_shapes > 0) {
    TRY(complete_basis(model, &w));
    set_mean_design(model, w.product);
  }
  for (size_t r = 0; r < model->n_shapes; r++) {
    start_variances(model, 2 + r, w.strengths[r]);
  }
  return BSYNC_OK;
}

bsync_status bsync_learn_shapes(bsync_model *model) {
  model->n_shapes = model->block_of[1] = 0;
  set_mean_design(model, NULL);
  if (model->terms.shared_shapes) {
    arena memory = {0};
    bsync_run_pass(model, STEP_MEAN | STEP_SHAPES, 1);
    start_slopes(model);
    const bsync_status status = model->design.n_curves > 2 ? turn_design(model, &memory) : BSYNC_OK;
    bsync_release(&memory);
    TRY(status);
  }
  bsync_run_pass(model, STEP_SETTLE, 1);
  return report_progress(model);
}
