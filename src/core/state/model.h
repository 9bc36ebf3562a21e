/* The model's state. */
#ifndef BSYNC_MODEL_H
#define BSYNC_MODEL_H

#include "base/arena.h"
#include "base/dense.h"
#include "base/lanes.h"
#include "bayessync.h"
#include "design/chains.h"
#include "design/splines.h"
#include "state/latent.h"
#include "state/schedule.h"
#include "state/terms.h"
#include "state/variance.h"

/* Returns from the caller if a step fails. Nothing needs undoing, because the
 * model's arena owns all memory. */
#define TRY(step)                                                                                  \
  do {                                                                                             \
    const bsync_status step_status = (step);                                                       \
    if (step_status != BSYNC_OK) {                                                                 \
      return step_status;                                                                          \
    }                                                                                              \
  } while (0)

/* Variables that miss the same visits share a pattern. It holds coordinates for
 * the mean in which the observed Gram matrix and the roughness are diagonal:
 * the linear ones, then the penalised ones, then idle ones that stay zero. */
typedef struct {
  size_t n_missing;
  uint32_t *missing;  /* visits, in order */
  uint32_t *span_end; /* per span: the end of its run in `missing` */

  size_t n_linear, n_penalised;
  curve_set basis;
  double *gram;              /* 1 where idle */
  double *active;            /* 1, or 0 where idle */
  double *penalised;         /* 1 or 0 */
  double *intercept, *slope; /* the paper's beta as functions of the coordinates */
  double linear_log_det;     /* of X'X for X = [1, t] */
} pattern;

typedef struct {
  double slab_mean, slab_variance;
  double inclusion; /* gamma* */
} loading;

static inline double loading_mean(const loading *b) { return b->inclusion * b->slab_mean; }

static inline double loading_square(const loading *b) {
  return b->inclusion * (b->slab_mean * b->slab_mean + b->slab_variance);
}

typedef struct {
  const pattern *pattern;
  size_t view;
  double *values;   /* centred, with 0 in missing cells: a row of row_length */
  double sd;        /* the scale of its priors */
  double average;   /* taken off the stored values */
  double squares;   /* of the stored values */
  double signature; /* a number that tells variables apart in any order */
  double max_noise_precision;
  double prior_intercept;    /* the prior's mean, less the average */
  double linear_variance[2]; /* sigma_beta^2 */
  learnt_variance noise, smoothing;
  double baseline_variance; /* v */

  double *projection; /* of the values on the pattern's basis */
  double *mean;       /* on the splines */
  loading *loadings;
  /* With baselines only. */
  double *subject_sums;
  double *baseline;
  double *baseline_projection; /* on the splines */

  /* Along the chains only. `values` are then E[z] along the chains, `mean` holds the
   * design's coordinates and the covariates' effects, and `projection` and `squares`
   * are taken through the drift's precision. */
  drift_kernel drift;
  bool stale; /* those two are out of date */
  double centre, scale;
  learnt_variance *effects; /* per term of the covariates */
  latent_row latent;
} variable;

/* The variables of one assay. */
typedef struct {
  size_t n_variables;
  double inclusion_prior[2]; /* c_0 and d_0 */
  double *included;          /* per factor: sum_j gamma*_jq */
  /* Along the chains only. Arrays have an entry per slot. */
  bool counts;
  double *log_depth;
  double *n_cells;  /* that could be outliers */
  double *outliers; /* the expected number */
} view_state;

/* One function psi of a factor. */
typedef struct {
  double *coef, *band;
  double linear_squares[2], penalised_squares; /* E[nu^2] */
  double log_det;                              /* of nu's covariance */
  learnt_variance linear, smoothing;
} component;

typedef struct {
  /* A dead factor has mean zero at every visit, and so stays out of the products. */
  bool dead;
  bool resting; /* dead, and left at its prior */
  component *components;
  double *curve, *curve_variance; /* L per visit */
  double *score_mean;             /* L per subject */
  double *score_covariance;       /* L^2 per subject */
  double score_log_det;           /* summed over subjects */
  double visit_variance;          /* s^2 */
  double visit_elbo;
  double *value, *square; /* per visit: E[h + eta] and E[(h + eta)^2] */
  double *last_response;  /* per visit: x at the last update, for momentum */
  double *last_scores;    /* likewise */
  double included;        /* sum_j gamma*_jq */
  double loading_squares; /* sum_j E[b_jq^2] */
} factor;

/* Scratch for the update of one factor. */
typedef struct {
  double *weight, *response;               /* per visit: W and r = W x */
  double *damped_weight, *damped_response; /* with the visit noise integrated out */
  double *smooth_variance, *squared_pull;
  double *own_square;  /* per subject */
  double *per_subject; /* L per subject */
  double *band, *spline_shift;
  double *matrix, *shift, *solution;
} factor_work;

typedef enum { CREATED, STARTED, FAILED } model_stage;

struct bsync_model {
  arena memory;
  arena state;             /* what a sweep changes, so that it can be saved and put back */
  arena search;            /* the saved state, which a finished fit gives back */
  bsync_settings settings; /* with every default resolved */
  model_stage stage;
  model_terms terms;
  fit_schedule schedule;
  bool chained;    /* rows run along the chains, and the pass takes variables in groups */
  bool projection; /* the population's parameters are fixed */

  size_t n_visits, n_subjects, n_variables, n_factors, n_components, n_splines;
  size_t visit_stride, subject_stride, spline_stride; /* the same counts, padded */
  size_t spline_rows;                                 /* n_splines, up to a multiple of four */
  size_t row_length;                                  /* of a variable's values */
  size_t n_views, n_covariates;

  double *knots;
  visit *visits;
  double *local_splines; /* ORDER per visit */
  /* 1, t and the part of Z that the times identify. */
  curve_set design;

  double typical_sd;
  pattern complete;
  pattern *patterns; /* those with missing visits */
  size_t n_patterns;

  /* Along the chains only. */
  chain_layout chains;
  size_t n_own;       /* a variable's coefficients: the design's, then the covariates' */
  size_t *block_of;   /* per coefficient: 0, or 1 + its covariate's term */
  size_t n_effects;   /* the covariates' terms */
  double *covariates; /* per covariate, per visit */
  bool always_latent; /* some cell is a count or censored */

  view_state *views;
  variable *variables;
  factor *factors;
  factor_work work;
  struct pass *pass;

  double momentum; /* the share of its last step that a factor's response goes on by */
  double elbo;     /* after the last sweep at temperature 1, counted or not */
  struct snapshot *saved;

  bsync_progress progress;
  double *elbo_trace;
  size_t n_elbos, elbo_capacity;
};

/* The doubles of a pattern's five arrays and its basis, which start at its gram. */
enum {
  PATTERN_GRAM,
  PATTERN_ACTIVE,
  PATTERN_PENALISED,
  PATTERN_INTERCEPT,
  PATTERN_SLOPE,
  PATTERN_BASIS
};
static inline size_t pattern_room(const bsync_model *model) {
  return (PATTERN_BASIS + model->spline_rows) * model->spline_stride;
}

static inline size_t observed_count(const bsync_model *model, const variable *v) {
  return model->n_visits - v->pattern->n_missing;
}

/* The update of E[1 / sigma^2_eps] over n cells, within its bound. */
static inline double best_noise_precision(const variable *v, size_t n, double squares,
                                          double temperature) {
  const double precision = variance_optimum(&v->noise, n, squares, temperature);
  return precision > v->max_noise_precision ? v->max_noise_precision : precision;
}

static inline bool holds_counts(const bsync_model *model, const variable *v) {
  return model->views[v->view].counts;
}

/* Writes 1 in the slots that a pattern observes, and 0 in the others. */
static inline void mark_seen(const bsync_model *model, const pattern *gaps, double *seen) {
  copy_doubles(seen, model->chains.filled, model->row_length);
  for (size_t g = 0; g < gaps->n_missing; g++) {
    seen[model->chains.slot_of[gaps->missing[g]]] = 0;
  }
}

/* Gives a variable latent values of its own, equal to the observed ones at first. */
static inline void activate_latent(const bsync_model *model, variable *v) {
  if (!v->latent.active) {
    v->values = v->latent.values;
    copy_doubles(v->values, v->latent.observed, model->row_length);
    for (size_t slot = 0; slot < model->row_length; slot++) {
      v->latent.hints[slot] = 0;
    }
    v->latent.active = true;
  }
}

static inline void deactivate_latent(variable *v) {
  v->values = v->latent.observed;
  v->latent.active = false;
  v->latent.squares = v->latent.elbo = 0;
}

/* The variables that are loaded between two calls of the callback. */
static inline size_t variables_per_batch(const bsync_model *model) {
  return ((size_t)1 << 24U) / model->n_visits + 1;
}

/* The value at visit m of the curve with these spline coefficients. */
static inline double value_at(const bsync_model *model, const double *coef, size_t m) {
  return local_value(coef + model->visits[m].span, model->local_splines + ORDER * m);
}

static inline bsync_status memory_status(const bsync_model *model) {
  return model->memory.failed || model->state.failed || model->search.failed ? BSYNC_ERROR_MEMORY
                                                                             : BSYNC_OK;
}

/* A step that stops half way leaves the state inconsistent. */
static inline bsync_status fail_on_error(bsync_model *model, bsync_status status) {
  model->stage = status == BSYNC_OK ? STARTED : FAILED;
  return status;
}

/* Gives the callback a chance to cancel. Never call it from a parallel region. */
static inline bsync_status report_progress(const bsync_model *model) {
  const bsync_settings *s = &model->settings;
  return s->callback && s->callback(&model->progress, s->context) ? BSYNC_ERROR_CANCELLED
                                                                  : BSYNC_OK;
}

#endif
