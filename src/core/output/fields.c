/* Reading the posterior out of a model. */
#include "base/threads.h"
#include "design/splines.h"
#include "output/drift_fields.h"
#include "state/inclusion.h"
#include "variables/pass.h"

const char *bsync_field_name(bsync_field field) {
  static const char names[BSYNC_FIELD_COUNT][20] = {[BSYNC_KNOTS] = "knots",
                                                    [BSYNC_ELBO] = "elbo",
                                                    [BSYNC_MEAN_COEF] = "mean_coef",
                                                    [BSYNC_MEAN_BAND] = "mean_band",
                                                    [BSYNC_SLAB_MEAN] = "slab_mean",
                                                    [BSYNC_SLAB_VARIANCE] = "slab_variance",
                                                    [BSYNC_INCLUSION] = "inclusion",
                                                    [BSYNC_OMEGA] = "omega",
                                                    [BSYNC_NOISE_PRECISION] = "noise_precision",
                                                    [BSYNC_NOISE_VARIANCE] = "noise_variance",
                                                    [BSYNC_MEAN_PRECISION] = "mean_precision",
                                                    [BSYNC_CURVE_COEF] = "curve_coef",
                                                    [BSYNC_CURVE_BAND] = "curve_band",
                                                    [BSYNC_CURVE_PRECISION] = "curve_precision",
                                                    [BSYNC_SCORE_MEAN] = "score_mean",
                                                    [BSYNC_SCORE_COVARIANCE] = "score_covariance",
                                                    [BSYNC_VISIT_VALUE] = "visit_value",
                                                    [BSYNC_VISIT_VARIANCE] = "visit_variance",
                                                    [BSYNC_SCALING] = "scaling",
                                                    [BSYNC_DRIFT] = "drift",
                                                    [BSYNC_COVARIATE_COEF] = "covariate_coef",
                                                    [BSYNC_COVARIATE_PRECISION] =
                                                        "covariate_precision",
                                                    [BSYNC_TYPICAL] = "typical",
                                                    [BSYNC_OUTLIERS] = "outliers",
                                                    [BSYNC_OUTLIER_RATE] = "outlier_rate",
                                                    [BSYNC_LATENT] = "latent",
                                                    [BSYNC_AVERAGE_BAND] = "average_band",
                                                    [BSYNC_AVERAGE] = "average",
                                                    [BSYNC_MEAN_DESIGN] = "mean_design",
                                                    [BSYNC_MEAN_PRIOR] = "mean_prior",
                                                    [BSYNC_FACTOR_DRIFT] = "factor_drift"};
  return (unsigned)field < BSYNC_FIELD_COUNT ? names[field] : NULL;
}

static bool is_drift_field(bsync_field field) {
  return field >= BSYNC_SCALING && field <= BSYNC_LATENT;
}

bsync_status bsync_shape(const bsync_model *model, bsync_field field, size_t extents[3]) {
  if (model == NULL || extents == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if ((unsigned)field >= BSYNC_FIELD_COUNT) {
    return BSYNC_ERROR_FIELD;
  }
  if (is_drift_field(field)) {
    bsync_drift_shape(model, field, extents);
    return BSYNC_OK;
  }
  const size_t p = model->n_variables;
  const size_t n = model->n_subjects;
  const size_t q = model->n_factors;
  const size_t l = model->n_components;
  const size_t s = model->n_splines;
  const size_t n_own = model->terms.responses ? model->design.n_curves : 0;
  const size_t shapes[BSYNC_FIELD_COUNT][3] = {
      [BSYNC_KNOTS] = {s + ORDER, 1, 1},
      [BSYNC_ELBO] = {model->n_elbos, 1, 1},
      [BSYNC_MEAN_COEF] = {s, p, 1},
      [BSYNC_MEAN_BAND] = {ORDER * s, p, 1},
      [BSYNC_SLAB_MEAN] = {p, q, 1},
      [BSYNC_SLAB_VARIANCE] = {p, q, 1},
      [BSYNC_INCLUSION] = {p, q, 1},
      [BSYNC_OMEGA] = {model->settings.omega_per_variable ? p : model->n_views, q, 1},
      [BSYNC_NOISE_PRECISION] = {p, 1, 1},
      [BSYNC_NOISE_VARIANCE] = {p, 1, 1},
      [BSYNC_MEAN_PRECISION] = {p, 1, 1},
      [BSYNC_CURVE_COEF] = {s, l, q},
      [BSYNC_CURVE_BAND] = {ORDER * s, l, q},
      [BSYNC_CURVE_PRECISION] = {2, l, q},
      [BSYNC_SCORE_MEAN] = {n, l, q},
      [BSYNC_SCORE_COVARIANCE] = {l * l, n, q},
      [BSYNC_VISIT_VALUE] = {model->n_visits, q, 1},
      [BSYNC_VISIT_VARIANCE] = {q, 1, 1},
      [BSYNC_AVERAGE_BAND] = {model->terms.responses ? ORDER * s : 0, q, 1},
      [BSYNC_AVERAGE] = {model->terms.responses ? s + 1 : 0, q, 1},
      [BSYNC_MEAN_DESIGN] = {s, n_own, 1},
      [BSYNC_MEAN_PRIOR] = {3, n_own, p},
      [BSYNC_FACTOR_DRIFT] = {model->terms.drift ? 7 : 0, q, 1}};
  for (size_t k = 0; k < 3; k++) {
    extents[k] = shapes[field][k];
  }
  return BSYNC_OK;
}

/* The factors' mean curves are read out as part of the variables'. */
static void mean_coef(const bsync_model *model, const variable *v, double *coef) {
  const curve_set *design = &model->mean_design;
  for (size_t s = 0; s < model->n_splines; s++) {
    coef[s] = v->average + (model->chained ? 0 : v->mean[s]); /* the splines sum to one */
  }
  for (size_t k = 0; k < design->n_curves && model->chained; k++) {
    add_scaled(coef, v->mean[k], design->coef + k * design->stride, model->n_splines);
  }
  for (size_t q = 0; q < model->n_factors && model->free_means; q++) {
    add_scaled(coef, loading_mean(v->loadings + q), model->factors[q].average.coef,
               model->n_splines);
  }
}

/* `row` is a variable if each has its own rate, else a view. */
static double omega(const bsync_model *model, size_t row, size_t q) {
  const bool own = model->settings.omega_per_variable;
  const view_state *of = model->views + (own ? model->variables[row].view : row);
  const inclusion_rate rate =
      own ? inclusion_update(of->inclusion_prior, model->variables[row].loadings[q].inclusion, 1, 1)
          : inclusion_update(inclusion_prior_of(model, row, q), of->included[q],
                             (double)of->n_variables, 1);
  return rate.in / (rate.in + rate.out);
}

static double noise_variance(const bsync_model *model, const variable *v) {
  const double shape = variance_shape(observed_count(model, v), 1);
  return shape / ((shape - 1) * v->noise.precision);
}

static double mean_prior(const bsync_model *model, variable *v, size_t k, size_t part) {
  if (part == 2) {
    return k < fixed_count(model) ? 0 : own_variance(model, v, k)->prior_precision;
  }
  return part == 0 ? v->anchor[k] : own_precision(model, v, k);
}

/* Entry (a, b, c) of a field that is cheap to read one entry at a time. */
static double entry(const bsync_model *model, bsync_field field, size_t a, size_t b, size_t c) {
  const variable *variables = model->variables;
  const factor *f = model->factors + (field == BSYNC_MEAN_PRIOR ? 0 : c);
  const size_t n = model->n_components;
  switch (field) {
  case BSYNC_KNOTS:
    return model->knots[a];
  case BSYNC_ELBO:
    return model->elbo_trace[a];
  case BSYNC_SLAB_MEAN:
    return variables[a].loadings[b].slab_mean;
  case BSYNC_SLAB_VARIANCE:
    return variables[a].loadings[b].slab_variance;
  case BSYNC_INCLUSION:
    return variables[a].loadings[b].inclusion;
  case BSYNC_OMEGA:
    return omega(model, a, b);
  case BSYNC_NOISE_PRECISION:
    return variables[a].noise.precision;
  case BSYNC_NOISE_VARIANCE:
    return noise_variance(model, variables + a);
  case BSYNC_MEAN_PRECISION:
    return variables[a].smoothing.precision;
  case BSYNC_CURVE_COEF:
    return f->components[b].coef[a];
  case BSYNC_CURVE_BAND:
    return f->components[b].band[a];
  case BSYNC_CURVE_PRECISION:
    return a == 0 ? f->components[b].linear.precision : f->components[b].smoothing.precision;
  case BSYNC_SCORE_MEAN:
    return f->score_mean[a * n + b];
  case BSYNC_SCORE_COVARIANCE:
    return f->score_covariance[b * n * n + a];
  case BSYNC_VISIT_VALUE:
    return model->factors[b].value[a] - model->factors[b].average_value[a];
  case BSYNC_AVERAGE:
    return a < model->n_splines ? model->factors[b].average.coef[a]
                                : model->factors[b].average.smoothing.precision;
  case BSYNC_MEAN_DESIGN:
    return model->mean_design.coef[a + b * model->mean_design.stride];
  case BSYNC_MEAN_PRIOR:
    return mean_prior(model, model->variables + c, b, a);
  case BSYNC_AVERAGE_BAND:
    return model->factors[b].sampling_band[a];
  case BSYNC_VISIT_VARIANCE:
    return model->factors[a].visit_variance;
  default:
    return NAN;
  }
}

static void get_column(const bsync_model *model, bsync_field field, size_t rows, size_t b, size_t c,
                       double *out) {
  if (field == BSYNC_MEAN_COEF) {
    mean_coef(model, model->variables + b, out);
  } else if (field == BSYNC_FACTOR_DRIFT) {
    const factor_drift d = model->factors[b].drift;
    const bsync_drift k = bsync_drift_of(d.kernel);
    copy_doubles(out, (double[]){k.level, k.wander, k.length, k.slope, k.pivot, d.noise, d.weight},
                 rows);
  } else if (field == BSYNC_MEAN_BAND) {
    set_zero(out, rows); /* a projection's means are given */
  } else {
    for (size_t a = 0; a < rows; a++) {
      out[field == BSYNC_VISIT_VALUE ? model->visits[a].row : a] = entry(model, field, a, b, c);
    }
  }
}

bsync_status bsync_get(const bsync_model *model, bsync_field field, double *out, size_t length) {
  size_t extents[3];
  TRY(bsync_shape(model, field, extents));
  if (model->stage != STARTED) {
    return BSYNC_ERROR_STATE;
  }
  if (length != extents[0] * extents[1] * extents[2]) {
    return BSYNC_ERROR_FIELD;
  }
  if (length == 0 || out == NULL) {
    return length == 0 ? BSYNC_OK : BSYNC_ERROR_NULL;
  }
  bsync_prefer_huge_pages(out, length * sizeof(double));
  if (is_drift_field(field)) {
    bsync_get_drift_field(model, field, out);
    return BSYNC_OK;
  }
  if (field == BSYNC_MEAN_BAND && !model->projection) {
    bsync_write_mean_bands(model, out);
    return BSYNC_OK;
  }
  for (size_t c = 0; c < extents[2]; c++) {
    PARALLEL_FOR(model->n_threads, extents[1] / 16 + 1)
    for (size_t b = 0; b < extents[1]; b++) {
      get_column(model, field, extents[0], b, c, out + (b + c * extents[1]) * extents[0]);
    }
  }
  return BSYNC_OK;
}
