#include "variables/factor_summary.h"

static const double *values_in(const bsync_model *model, size_t slot) {
  return model->pass->values + slot * model->visit_stride;
}

/* E[h^2] at visit m, about the pass's value if the slot is live. */
static double square_at(const bsync_model *model, size_t slot, size_t m) {
  const factor *f = model->factors + model->pass->factor_in[slot];
  const double value = slot < model->pass->n_live ? values_in(model, slot)[m] : f->value[m];
  return f->square[m] + (value - f->value[m]) * (value + f->value[m]);
}

/* Adds visit m's second moments. Distinct factors are independent under q. */
static void add_moments(const bsync_model *model, size_t m, double *moments) {
  for (size_t a = 0; a < model->n_factors; a++) {
    for (size_t b = 0; b < a && a < model->pass->n_live; b++) {
      *moments++ += values_in(model, a)[m] * values_in(model, b)[m];
    }
    *moments++ += square_at(model, a, m);
  }
}

static void cross_with_splines(const bsync_model *model) {
  const pass *p = model->pass;
  const size_t stride = padded(p->n_live);
  set_zero(p->cross, model->spline_rows * stride);
  for (size_t a = 0; a < p->n_live; a++) {
    const double *value = values_in(model, a);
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

static void tabulate_visits(const bsync_model *model) {
  const pass *p = model->pass;
  const size_t stride = padded(p->n_moments);
  set_zero(p->visit_moments, stride * model->n_visits);
  for (size_t m = 0; m < model->n_visits; m++) {
    for (size_t a = 0; a < padded(p->n_live); a++) {
      p->visit_values[m * padded(p->n_live) + a] = a < p->n_live ? values_in(model, a)[m] : 0;
    }
    add_moments(model, m, p->visit_moments + m * stride);
  }
}

static void sum_moments(const bsync_model *model) {
  const pass *p = model->pass;
  set_zero(p->moments, padded(p->n_moments));
  for (size_t a = 0; a < model->n_factors; a++) {
    for (size_t b = 0; b < a && a < p->n_live; b++) {
      p->moments[moment_index(p, a, b)] =
          padded_dot(values_in(model, a), values_in(model, b), model->visit_stride);
    }
    double squares = 0;
    for (size_t m = 0; m < model->n_visits; m++) {
      squares += square_at(model, a, m);
    }
    p->moments[moment_index(p, a, a)] = squares;
  }
}

void bsync_summarise_factors(const bsync_model *model) {
  cross_with_splines(model);
  sum_moments(model);
  if (model->n_patterns > 0) {
    tabulate_visits(model);
  }
}
