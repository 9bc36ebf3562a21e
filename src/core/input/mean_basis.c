/* The coordinates of each pattern (model.h).
 *
 * With X = [1, t] over the observed visits, X is made orthonormal and projected
 * out of Z, and what is left of Z is rotated to its principal axes. The rotation
 * keeps the prior on Z's coefficients spherical.
 *
 * Axes that the observed times cannot see are left out. They do not bear on the
 * posterior mean, and under annealing their variance grows without bound. With
 * D distinct times at most D - 2 axes remain, and one time leaves no slope. */
#include "input/mean_basis.h"

#include "base/arena.h"
#include "base/dense.h"
#include "design/splines.h"

/* An axis counts as unseen below this share of the sum of squares of Z. */
static const double UNSEEN = 1e-13;
/* Below this variance, the observed times count as one. */
static const double ONE_TIME = 1e-18;

typedef struct {
  double *band, *gram, *values, *work, *linear;
} basis_work;

/* Writes the band of B'B over the observed visits and returns the variance of
 * their times. */
static double observed_gram(const bsync_model *model, const pattern *gaps, double *band,
                            double *mean_time) {
  double sum = 0;
  double squares = 0;
  double origin = 0;
  size_t n = 0;
  set_zero(band, ORDER * model->n_splines);
  for (size_t m = 0; m < model->n_visits; m++) {
    if (m - n < gaps->n_missing && gaps->missing[m - n] == m) {
      continue;
    }
    const visit *at = model->visits + m;
    band_add(band + ORDER * at->span, 1, model->local_splines + ORDER * m);
    origin = n++ == 0 ? at->time : origin;
    sum += at->time - origin;
    squares += (at->time - origin) * (at->time - origin);
  }
  *mean_time = origin + sum / (double)n;
  return (squares - sum * sum / (double)n) / (double)n;
}

static void set_linear_axes(const bsync_model *model, pattern *gaps, double mean_time,
                            double time_variance) {
  const double n = (double)(model->n_visits - gaps->n_missing);
  gaps->n_linear = time_variance > ONE_TIME ? 2 : 1;
  gaps->intercept[0] = 1 / sqrt(n);
  gaps->linear_log_det = log(n);
  if (gaps->n_linear == 2) {
    gaps->slope[1] = 1 / sqrt(n * time_variance);
    gaps->intercept[1] = -mean_time * gaps->slope[1];
    gaps->linear_log_det += log(n * time_variance);
  }
}

/* Replaces the Gram matrix of the design by that of Z with X projected out, and
 * writes X'Z for the orthonormal X. Returns the sum of squares of Z. */
static double project_out_linear(const pattern *gaps, size_t n_rough, const basis_work *w) {
  const size_t n_coef = n_rough + 2;
  double squares = 0;
  for (size_t k = 0; k < n_rough; k++) {
    const double *column = w->gram + (k + 2) * n_coef;
    for (size_t x = 0; x < 2; x++) {
      w->linear[2 * k + x] = gaps->intercept[x] * column[0] + gaps->slope[x] * column[1];
    }
    squares += column[k + 2];
    for (size_t i = 0; i < n_rough; i++) {
      w->gram[i + k * n_rough] =
          i <= k ? column[i + 2] - dot(w->linear + 2 * i, w->linear + 2 * k, 2) : 0;
    }
  }
  return squares;
}

static void add_penalised_axis(const curve_set *design, pattern *gaps, const double *axis,
                               const double *linear) {
  const size_t k = 2 + gaps->n_penalised++;
  for (size_t i = 0; i + 2 < design->n_curves; i++) {
    add_scaled(gaps->basis.coef + k * design->stride, axis[i],
               design->coef + (i + 2) * design->stride, design->n_splines);
    gaps->intercept[k] -= axis[i] * dot(linear + 2 * i, gaps->intercept, 2);
    gaps->slope[k] -= axis[i] * dot(linear + 2 * i, gaps->slope, 2);
  }
  gaps->penalised[k] = 1;
}

/* Builds all of a pattern's coordinates but the linear part of its curves. */
static bsync_status find_axes(const bsync_model *model, pattern *gaps, const basis_work *w) {
  const size_t n_rough = model->design.n_curves - 2;
  double mean_time = 0;
  const double time_variance = observed_gram(model, gaps, w->band, &mean_time);
  set_linear_axes(model, gaps, mean_time, time_variance);
  if (gaps->n_linear < 2 || n_rough == 0) {
    return BSYNC_OK;
  }
  bsync_band_gram(&model->design, w->band, w->gram, w->work);
  const double squares = project_out_linear(gaps, n_rough, w);
  if (!bsync_eigen(w->gram, n_rough, w->values, w->work)) {
    return BSYNC_ERROR_NUMERIC;
  }
  for (size_t k = n_rough; k-- > 0 && w->values[k] > UNSEEN * squares;) {
    gaps->gram[2 + gaps->n_penalised] = w->values[k];
    add_penalised_axis(&model->design, gaps, w->gram + k * n_rough, w->linear);
  }
  return BSYNC_OK;
}

static void add_linear_parts(const bsync_model *model, pattern *gaps) {
  const curve_set *design = &model->design;
  gaps->basis.n_curves = gaps->n_linear + gaps->n_penalised;
  for (size_t k = 0; k < gaps->basis.n_curves; k++) {
    double *curve = gaps->basis.coef + k * design->stride;
    add_scaled(curve, gaps->intercept[k], design->coef, design->n_splines);
    add_scaled(curve, gaps->slope[k], design->coef + design->stride, design->n_splines);
    gaps->active[k] = 1;
  }
}

static void lay_out(const bsync_model *model, pattern *gaps, double *room) {
  const size_t stride = model->spline_stride;
  gaps->gram = room + PATTERN_GRAM * stride;
  gaps->active = room + PATTERN_ACTIVE * stride;
  gaps->penalised = room + PATTERN_PENALISED * stride;
  gaps->intercept = room + PATTERN_INTERCEPT * stride;
  gaps->slope = room + PATTERN_SLOPE * stride;
  gaps->basis = (curve_set){room + PATTERN_BASIS * stride, 0, model->n_splines, stride};
  for (size_t k = 0; k < stride; k++) {
    gaps->gram[k] = 1;
  }
}

/* The design becomes 1, t and the axes of Z that all the visits together see. */
static bsync_status build_design(bsync_model *model, const basis_work *w) {
  const size_t n = model->n_splines;
  curve_set *design = &model->design;
  TRY(bsync_osullivan(model->knots, n - 2, w->gram));
  design->n_curves = n;
  for (size_t k = 0; k < n; k++) {
    copy_doubles(design->coef + k * design->stride, w->gram + k * n, n);
  }
  TRY(find_axes(model, &model->complete, w));
  const size_t n_seen = model->complete.n_penalised;
  design->n_curves = 2 + n_seen;
  copy_doubles(design->coef + 2 * design->stride, model->complete.basis.coef + 2 * design->stride,
               n_seen * design->stride);
  add_linear_parts(model, &model->complete);
  return BSYNC_OK;
}

/* With drift, a projection's means are given on the splines themselves. */
static void use_splines_as_design(bsync_model *model) {
  model->design.n_curves = model->n_splines;
  for (size_t s = 0; s < model->n_splines; s++) {
    model->design.coef[s * (model->design.stride + 1)] = 1;
  }
}

static void tabulate_design(bsync_model *model) {
  const curve_set *design = &model->design;
  model->mean_design.n_curves = design->n_curves;
  copy_doubles(model->mean_design.coef, design->coef, design->n_curves * design->stride);
  for (size_t m = 0; m < model->n_visits && model->chained; m++) {
    for (size_t k = 0; k < design->n_curves; k++) {
      model->design_values[m * design->stride + k] =
          value_at(model, design->coef + k * design->stride, m);
    }
  }
}

/* A projection has its means taken off already, so its coordinates are all idle.
 * With drift, all variables use the design, and patterns need no coordinates. */
bsync_status bsync_build_bases(bsync_model *model) {
  arena *memory = &model->memory;
  const size_t n = model->n_splines;
  const size_t stride = model->spline_stride;
  const size_t n_patterns = model->chained ? 0 : model->n_patterns;
  const size_t pattern_size = pattern_room(model);
  double *room = bsync_take_doubles(memory, pattern_size, n_patterns + 1);
  const basis_work w = {.band = bsync_take_doubles(memory, ORDER, n),
                        .gram = bsync_take_doubles(memory, n, n),
                        .values = bsync_take_doubles(memory, n, 1),
                        .work = bsync_take_doubles(memory, 3, n),
                        .linear = bsync_take_doubles(memory, 2, n)};
  model->design = (curve_set){bsync_take_doubles(memory, stride, n), 0, n, stride};
  model->mean_design = (curve_set){bsync_take_doubles(memory, stride, n), 0, n, stride};
  model->mean_basis = bsync_take_doubles(memory, n, n);
  model->design_values = bsync_take_doubles(memory, stride, model->chained ? model->n_visits : 0);
  TRY(memory_status(model));
  lay_out(model, &model->complete, room);
  for (size_t g = 0; g < n_patterns; g++) {
    lay_out(model, model->patterns + g, room + (g + 1) * pattern_size);
  }
  if (model->projection) {
    use_splines_as_design(model);
    tabulate_design(model);
    return BSYNC_OK;
  }
  TRY(build_design(model, &w));
  tabulate_design(model);
  for (size_t g = 0; g < n_patterns; g++) {
    TRY(find_axes(model, model->patterns + g, &w));
    add_linear_parts(model, model->patterns + g);
    TRY(report_progress(model));
  }
  return BSYNC_OK;
}
