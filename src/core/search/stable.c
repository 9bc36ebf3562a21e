#include "search/stable.h"

#include "variables/pass_state.h"

/* The 95% point of the Tracy-Widom law for real matrices. The law is for covariances, and noise
 * passes it less often in correlations: under 1% of the time with 4 to 60 variables. */
static const double CRITICAL = 0.98;
/* Standardised values are clipped here, so that an extreme one is no pattern. */
static const double CLIP = 2.5;

static double to_unit_variance(double *x, const double *seen, size_t n) {
  const double n_seen = fmax(sum_of(seen, n), 1);
  add_scaled(x, -sum_of(x, n) / n_seen, seen, n);
  const double sd = sqrt(dot(x, x, n) / n_seen);
  scale_by(x, sd > 0 ? 1 / sd : 0, n);
  return sd;
}

double bsync_standardise(double *x, const double *seen, size_t n) {
  const double sd = to_unit_variance(x, seen, n);
  for (size_t i = 0; i < n; i++) {
    x[i] = bounded(x[i], CLIP);
  }
  return sd * to_unit_variance(x, seen, n);
}

void bsync_find_residuals(const bsync_model *model, const variable *v, double *seen,
                          double *residuals) {
  const pass *p = model->pass;
  const size_t n = model->row_length;
  mark_seen(model, v->pattern, seen);
  padded_copy(residuals, v->values, n);
  for (size_t k = 0; k < model->n_own + p->n_live; k++) {
    const double coef =
        k < model->n_own ? v->mean[k] : loading_mean(v->loadings + p->factor_in[k - model->n_own]);
    padded_add(residuals, residuals, -coef, p->regressors + k * n, n);
  }
  for (size_t slot = 0; slot < n; slot++) {
    residuals[slot] -= local_effect(&model->local, n, local_means(model, v), slot);
    residuals[slot] *= seen[slot];
  }
}

/* Each subject's mean residual, standardised, and 1 in `counts`; 0 in both for a subject who has
 * none. `levels` must hold zeros. */
static void subject_means(const bsync_model *model, const variable *v, double *levels,
                          double *counts) {
  const group_work *g = &model->pass->work->group;
  const size_t n = model->n_subjects;
  bsync_find_residuals(model, v, g->seen, g->residuals);
  set_zero(counts, n);
  for (size_t m = 0; m < model->n_visits; m++) {
    levels[model->visits[m].subject] += g->residuals[model->chains.slot_of[m]];
    counts[model->visits[m].subject] += g->seen[model->chains.slot_of[m]];
  }
  for (size_t i = 0; i < n; i++) {
    levels[i] /= fmax(counts[i], 1);
    counts[i] = counts[i] > 0;
  }
  bsync_standardise(levels, counts, n);
}

/* Johnstone (2001), for n subjects and p variables of unit variance. */
static double noise_edge(double n, double p) {
  const double root = sqrt(n - 1.5) + sqrt(p - 0.5);
  return (root * root + CRITICAL * root * cbrt(1 / sqrt(n - 1.5) + 1 / sqrt(p - 0.5))) / (n - 1);
}

static bsync_status test_view(const bsync_model *model, size_t view, size_t p, arena *memory,
                              bool *shared) {
  const size_t n = model->n_subjects;
  double *levels = bsync_take_doubles(memory, n, p + 1);
  double *matrix = bsync_take_doubles(memory, p, p + 4);
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  double n_seen = 0;
  for (size_t j = 0, k = 0; j < model->n_variables; j++) {
    if (view == model->n_views || model->variables[j].view == view) {
      subject_means(model, model->variables + j, levels + k++ * n, levels + p * n);
      n_seen += sum_of(levels + p * n, n) / (double)p;
    }
  }
  for (size_t k = 0; k < p * p; k++) {
    matrix[k] = dot(levels + k / p * n, levels + k % p * n, n) / n_seen;
  }
  double *values = matrix + p * p;
  if (!bsync_eigen(matrix, p, values, values + p)) {
    return BSYNC_ERROR_NUMERIC;
  }
  /* Each live factor has flattened one direction, which lifts the others. */
  const double left = (double)p - (double)model->pass->n_live;
  *shared = n_seen > 2 && left > 2 && values[p - 1] * left / (double)p > noise_edge(n_seen, left);
  return BSYNC_OK;
}

bsync_status bsync_test_stable(const bsync_model *model, size_t view, bool *shared) {
  const size_t p = view == model->n_views ? model->n_variables : model->views[view].n_variables;
  arena memory = {0};
  *shared = false;
  const bsync_status status =
      p > 2 && p <= MOST_TESTED ? test_view(model, view, p, &memory, shared) : BSYNC_OK;
  bsync_release(&memory);
  return status;
}
