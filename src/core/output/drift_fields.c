#include "output/drift_fields.h"

#include "state/cells.h"
#include "state/inclusion.h"

static bool is_always_latent(const bsync_model *model, const variable *v) {
  return holds_counts(model, v) || v->latent.censoring != NULL;
}

/* Writes the cells that may be outliers unless `out` is NULL, and returns their number. */
static size_t list_outliers(const bsync_model *model, double *out) {
  size_t n = 0;
  for (size_t j = 0; j < model->n_variables; j++) {
    const variable *v = model->variables + j;
    for (size_t m = 0; m < model->n_visits && v->latent.active; m++) {
      const size_t slot = model->chains.slot_of[m];
      const double probability = outlier_probability(model, v, slot);
      if (probability > 0 && out != NULL) {
        const double cell[] = {(double)model->visits[m].row, (double)j, probability,
                               v->values[slot] + v->average};
        copy_doubles(out + 4 * n, cell, 4);
      }
      n += probability > 0;
    }
  }
  return n;
}

/* Likewise, the columns of the variables whose values are all latent. */
static size_t list_latent(const bsync_model *model, double *out) {
  size_t n = 0;
  for (const variable *v = model->variables; v < model->variables + model->n_variables; v++) {
    if (is_always_latent(model, v) && out != NULL) {
      double *column = out + n * model->n_visits;
      for (size_t m = 0; m < model->n_visits; m++) {
        const size_t slot = model->chains.slot_of[m];
        column[model->visits[m].row] = is_unseen(model, v, slot) ? 0 : v->values[slot] + v->average;
      }
      for (size_t g = 0; g < v->pattern->n_missing; g++) {
        column[model->visits[v->pattern->missing[g]].row] = 0;
      }
    }
    n += is_always_latent(model, v);
  }
  return n;
}

static void list_rates(const bsync_model *model, double *out) {
  const size_t n = model->n_visits;
  for (size_t k = 0; k < model->n_views; k++) {
    const view_state *of = model->views + k;
    for (size_t m = 0; m < n; m++) {
      const size_t slot = model->chains.slot_of[m];
      const inclusion_rate rate =
          inclusion_update(OUTLIER_PRIOR, of->outliers[slot], of->n_cells[slot], 1);
      out[model->visits[m].row + k * n] = rate.in;
      out[model->visits[m].row + (k + model->n_views) * n] = rate.out;
    }
  }
}

/* The entries of a field that has a column per variable; writes them unless `out` is NULL. */
static size_t describe_variable(const bsync_model *model, bsync_field field, const variable *v,
                                double *out) {
  if (field == BSYNC_COVARIATE_PRECISION) {
    for (size_t term = 0; term < model->n_effects && out != NULL; term++) {
      out[term] = v->effects[term].precision;
    }
    return model->n_effects;
  }
  const bsync_drift d = bsync_drift_of(v->drift);
  const double scaling[] = {v->centre, v->scale};
  const double drift[] = {d.level, d.wander, d.length, d.slope, d.pivot};
  const double typical[] = {v->average, v->latent.spread, v->latent.least_departure};
  const double *entries = v->mean + model->design.n_curves;
  size_t n = model->n_covariates;
  if (field != BSYNC_COVARIATE_COEF) {
    entries = field == BSYNC_SCALING ? scaling : field == BSYNC_DRIFT ? drift : typical;
    n = field == BSYNC_SCALING ? 2 : field == BSYNC_DRIFT ? 5 : 3;
  }
  copy_doubles(out, entries, out ? n : 0);
  return n;
}

void bsync_drift_shape(const bsync_model *model, bsync_field field, size_t extents[3]) {
  extents[0] = 0;
  extents[1] = model->n_variables;
  extents[2] = 1;
  if (!model->chained) {
    return;
  }
  if (field == BSYNC_OUTLIERS) {
    extents[0] = 4;
    extents[1] = list_outliers(model, NULL);
  } else if (field == BSYNC_LATENT) {
    extents[0] = model->n_visits;
    extents[1] = list_latent(model, NULL);
  } else if (field == BSYNC_OUTLIER_RATE) {
    extents[0] = model->n_visits;
    extents[1] = model->n_views;
    extents[2] = 2;
  } else {
    extents[0] = describe_variable(model, field, model->variables, NULL);
  }
}

void bsync_get_drift_field(const bsync_model *model, bsync_field field, double *out) {
  if (field == BSYNC_OUTLIERS) {
    list_outliers(model, out);
  } else if (field == BSYNC_LATENT) {
    list_latent(model, out);
  } else if (field == BSYNC_OUTLIER_RATE) {
    list_rates(model, out);
  } else {
    for (size_t j = 0; j < model->n_variables; j++) {
      out += describe_variable(model, field, model->variables + j, out);
    }
  }
}
