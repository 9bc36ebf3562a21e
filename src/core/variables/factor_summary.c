#include "variables/factor_summary.h"

static const factor *in_slot(const bsync_model *model, size_t slot) {
  return model->factors + model->pass->factor_in[slot];
}

/* Adds visit m's second moments. Distinct factors are independent under q. */
static void add_moments(const bsync_model *model, size_t m, double *moments) {
  const pass *p = model->pass;
  for (size_t a = 0; a < model->n_factors; a++) {
    const factor *f = in_slot(model, a);
    for (size_t b = 0; b < a && a < p->n_live; b++) {
      *moments++ += f->value[m] * p->values[b * model->visit_stride + m];
    }
    *moments++ += f->square[m];
  }
}

static void cross_with_splines(const bsync_model *model) {
  const pass *p = model->pass;
  const size_t stride = padded(p->n_live);
  set_zero(p->cross, model->spline_rows * stride);
  for (size_t a = 0; a < p->n_live; a++) {
    const double *value = in_slot(model, a)->value;
    for (size_t m = 0; m < model->n_visits;) {
      const size_t span = model->visits[m].span;
      double sums[ORDER] = {0};
      for (; m < model->n_visits && model->visits[m].span == span; m++) {
        add_quad(sums, value[m], model->local_splines + ORDER * m);
      }
      for (size_t s = 0; s < ORDER; s++) {
        p->cross[(span + s) * stride + a] += sums[s];
      }
    }
  }
}

static void sum_values_by_subject(const bsync_model *model) {
  const pass *p = model->pass;
  double *rows = p->subject_rows + model->n_splines * model->subject_stride;
  set_zero(rows, p->n_live * model->subject_stride);
  for (size_t a = 0; a < p->n_live; a++) {
    const double *value = in_slot(model, a)->value;
    for (size_t m = 0; m < model->n_visits; m++) {
      rows[a * model->subject_stride + model->visits[m].subject] += value[m];
    }
  }
}

static void tabulate_visits(const bsync_model *model) {
  const pass *p = model->pass;
  const size_t stride = padded(p->n_moments);
  set_zero(p->visit_moments, stride * model->n_visits);
  for (size_t m = 0; m < model->n_visits; m++) {
    for (size_t a = 0; a < padded(p->n_live); a++) {
      p->visit_values[m * padded(p->n_live) + a] = a < p->n_live ? in_slot(model, a)->value[m] : 0;
    }
    add_moments(model, m, p->visit_moments + m * stride);
  }
}

static void sum_moments(const bsync_model *model) {
  const pass *p = model->pass;
  set_zero(p->moments, padded(p->n_moments));
  for (size_t a = 0; a < model->n_factors; a++) {
    const factor *f = in_slot(model, a);
    for (size_t b = 0; b < a && a < p->n_live; b++) {
      p->moments[moment_index(p, a, b)] =
          padded_dot(f->value, in_slot(model, b)->value, model->visit_stride);
    }
    p->moments[moment_index(p, a, a)] = sum_of(f->square, model->n_visits);
  }
}

void bsync_summarise_factors(const bsync_model *model, const pass *p) {
  for (size_t a = 0; a < p->n_live; a++) {
    copy_doubles(p->values + a * model->visit_stride, in_slot(model, a)->value, model->n_visits);
  }
  cross_with_splines(model);
  sum_moments(model);
  if (model->terms.baselines) {
    sum_values_by_subject(model);
  }
  if (model->n_patterns > 0) {
    tabulate_visits(model);
  }
}
