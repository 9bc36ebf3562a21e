/* The model's state. */
#ifndef BSYNC_MODEL_H
#define BSYNC_MODEL_H

#include "base/arena.h"
#include "base/dense.h"
#include "base/lanes.h"
#include "base/try.h"
#include "bayessync.h"
#include "design/chains.h"
#include "design/layers.h"
#include "design/splines.h"
#include "state/latent.h"
#include "state/schedule.h"
#include "state/terms.h"
#include "state/variance.h"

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
  double baseline_variance; /* of a population; see bsync_population */

  double *projection; /* of the values on the pattern's basis */
  double *mean;       /* on the splines */
  loading *loadings;

  /* Along the chains only. `values` are then E[z] along the chains, `mean` holds the
   * design's coordinates and the covariates' effects, and `projection` and `squares`
   * are taken through the drift's precision. */
  drift_kernel drift;
  bool stale; /* those two are out of date */
  double centre, scale;
  learnt_variance *effects; /* per term of the covariates, then the slope, then per shape */
  double *anchor;           /* the centre of the prior of `mean` */
  latent_row latent;
} variable;

/* The variables of one assay. */
typedef struct {
  size_t n_variables;
  double inclusion_prior[2]; /* c_0 and d_0 */
  double stable_prior[2];    /* the same for a factor that a test has confirmed */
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
  bool pruned; /* it is zero, and its terms of the ELBO are those of its prior */
} component;

/* Sets a curve's E[nu^2] from the mean and covariance of its n coordinates. */
static inline void keep_squares(component *psi, const double *mean, const double *covariance,
                                size_t n) {
  psi->penalised_squares = 0;
  for (size_t k = 0; k < n; k++) {
    const double square = mean[k] * mean[k] + covariance[k * (n + 1)];
    if (k < 2) {
      psi->linear_squares[k] = square;
    } else {
      psi->penalised_squares += square;
    }
  }
}

/* A factor's description as a drift, for prediction (factors/factor_drift.h). */
typedef struct {
  drift_kernel kernel;
  double noise, weight;
} factor_drift;

typedef struct {
  /* A dead factor has mean zero at every visit, and so stays out of the products. */
  bool dead;
  bool resting;       /* dead, and left at its prior */
  bool confirmed;     /* as stable, by the test of search/stable.h */
  size_t tested_view; /* in that test; n_views stands for all */
  component *components;
  double *curve, *curve_variance; /* L per visit */
  double *score_mean;             /* L per subject */
  double *score_covariance;       /* L^2 per subject */
  double score_log_det;           /* summed over subjects */
  double visit_variance;          /* s^2 */
  double visit_elbo;
  double *value, *square; /* per visit: E[f] and E[f^2], for f = m + h + eta */
  double *last_response;  /* per visit: x at the last update, for momentum */
  double *last_scores;    /* likewise */
  /* Per visit: 2 Cov(f) u - Var(u'f), for the level u'f that the drifts follow (damping.h). */
  double *level_variance;
  /* The factor's mean curve m, which is zero until the model has `free_means`. */
  component average;
  double *average_coordinates;              /* in the design */
  double *average_value, *average_variance; /* per visit */
  double *sampling_band;                    /* of m, with the scores integrated out */
  factor_drift drift;
  double included;        /* sum_j gamma*_jq */
  double loading_squares; /* sum_j E[b_jq^2] */
} factor;

/* Scratch for the update of one factor. */
typedef struct {
  double *weight, *response;               /* per visit: W and r = W x */
  double *damped_weight, *damped_response; /* with the visit noise integrated out */
  double *smooth_value, *smooth_variance;  /* of h; the second includes that of m */
  double *ones, *former_value;
  double *noise_pull; /* E[eta] / s^2 */
  /* With levels (damping.h). Per visit: a, c and psi'Cov(zeta) psi'c. */
  double *absorbed, *relief, *relief_covariance;
  /* Per subject: 1'a, kappa^(-1/2), Var(c'h) and a spare; then psi'c, design'c and a multiple. */
  double *absorbed_sum, *relief_gain, *relief_variance, *subject_sum;
  double *curve_relief, *design_relief, *weighted_relief;
  double *design_cross, *followed; /* per subject, L rows of the design's length */
  double *own_square;              /* per subject */
  double *per_subject;             /* L per subject */
  double *band, *spline_shift;
  double *matrix, *shift, *solution;
} factor_work;

enum { MOST_SHAPES = 6 };

/* See variables/contention.h. */
typedef struct {
  double lateness;
  size_t pause, alone_until; /* in passes */
} thread_record;

typedef enum { CREATED, STARTED, FAILED } model_stage;

struct bsync_model {
  arena memory;
  arena state;         /* what a sweep changes, so that it can be saved and put back */
  arena factor_state;  /* the same, for what has an entry per factor */
  arena loading_state; /* and for the loadings */
  arena former_factors, former_loadings; /* those two, while the number of factors changes */
  arena pass_memory;
  arena search;            /* for the start, and then for trials; a finished fit gives it back */
  bsync_settings settings; /* with every default resolved */
  model_stage stage;
  model_terms terms;
  fit_schedule schedule;
  bool chained;      /* rows run along the chains, and the pass takes variables in groups */
  bool fixed_curves; /* the factors' curves and visit noise are not updated */
  bool projection;   /* the population's parameters are fixed */

  size_t n_visits, n_subjects, n_variables, n_factors, n_components, n_splines;
  size_t visit_stride, spline_stride; /* the same counts, padded */
  size_t spline_rows;                 /* n_splines, up to a multiple of four */
  size_t row_length;                  /* of a variable's values */
  size_t n_views, n_covariates;

  double *knots;
  visit *visits;
  double *local_splines; /* ORDER per visit */
  /* 1, t and the part of Z that the times identify. */
  curve_set design;
  double *design_values; /* per visit, a row of spline_stride */

  double typical_sd;
  pattern complete;
  pattern *patterns; /* those with missing visits */
  size_t n_patterns;

  /* Along the chains only. */
  chain_layout chains;
  size_t n_own;          /* a variable's joint coefficients: the design's, then the covariates' */
  size_t *block_of;      /* per coefficient, local ones too: 0, or 1 + its place in `effects` */
  curve_set mean_design; /* the design, turned so that its shared shapes follow 1 and t */
  double *mean_basis;    /* its penalised columns, in the coordinates of the design */
  size_t n_shapes;
  bool anchored;   /* the means' priors are fixed, and centred on their anchors */
  bool free_means; /* the factors have mean curves */
  enum { SMOOTHING_STEPS, SMOOTHING_LEAPS, SMOOTHING_HELD } average_smoothing; /* of those curves */
  size_t n_effects;   /* the covariates' terms */
  double *covariates; /* per covariate that is not local, per visit */
  covariate_layers local;
  bool always_latent; /* some cell is a count, censored, or missing but given a value */
  /* Between two of a variable's `observed` cells. Where only outliers need them, they are laid out
   * by sample, so that a failed sample takes a few pages of memory and a sound one none. */
  size_t observed_stride;
  double echo; /* the share of their E[z] that is the fit, over the variables */

  view_state *views;
  variable *variables;
  factor *factors;
  factor_work work;
  factor_work *team; /* the same for each thread */
  struct pass *pass;
  size_t n_threads; /* in use now */
  thread_record contention;

  double momentum; /* the share of its last step that a factor's response goes on by */
  double elbo;     /* after the last sweep at temperature 1, counted or not */
  struct snapshot *saved;

  bsync_progress progress;
  size_t last_sweep; /* that this call of bsync_fit() may make */
  size_t n_passes;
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
static inline const double *inclusion_prior_of(const bsync_model *model, size_t view, size_t q) {
  const factor *f = model->factors + q;
  const bool tested = f->tested_view == view || f->tested_view == model->n_views;
  return f->confirmed && tested ? model->views[view].stable_prior
                                : model->views[view].inclusion_prior;
}

/* The components up to the last that is not pruned. Those after it are zero, with scores at their
 * prior, so sums need not visit them. */
static inline size_t active_count(const bsync_model *model, const factor *f) {
  size_t n = model->n_components;
  while (n > 1 && f->components[n - 1].pruned) {
    n--;
  }
  return n;
}

static inline double cell_count(const bsync_model *model) {
  return (double)model->n_visits * (double)model->n_variables;
}

static inline size_t pattern_room(const bsync_model *model) {
  return (PATTERN_BASIS + model->spline_rows) * model->spline_stride;
}

static inline size_t observed_count(const bsync_model *model, const variable *v) {
  return model->n_visits - v->pattern->n_missing;
}

/* The share of a variable's E[z] that comes from its own fit, and not from its data. */
static inline double echoed_share(const bsync_model *model, const variable *v) {
  return v->noise.precision * v->latent.squares / (double)observed_count(model, v);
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

/* The variables that are loaded between two calls of the callback. */
static inline size_t variables_per_batch(const bsync_model *model) {
  return ((size_t)1 << 24U) / model->n_visits + 1;
}

/* The value at visit m of the curve with these spline coefficients. */
static inline double value_at(const bsync_model *model, const double *coef, size_t m) {
  return local_value(coef + model->visits[m].span, model->local_splines + ORDER * m);
}

/* The first of a variable's own coefficients that have priors of fixed variance. */
static inline size_t fixed_count(const bsync_model *model) {
  return model->anchored ? model->design.n_curves : model->block_of[1] > 0 ? 1 : 2;
}

/* Each shared shape, the rest of the mean's bends and each term of the covariates has a learnt
 * variance, and so has the slope once there are shapes. NULL for a coefficient that has none. */
static inline learnt_variance *own_variance(const bsync_model *model, variable *v, size_t k) {
  const size_t block = model->block_of[k];
  return block > 0 ? v->effects + block - 1 : k < 2 ? NULL : &v->smoothing;
}

static inline double own_precision(const bsync_model *model, variable *v, size_t k) {
  const bool fixed = k < 2 && model->block_of[k] == 0;
  return fixed ? 1 / v->linear_variance[k] : own_variance(model, v, k)->precision;
}

/* A variable's `mean` goes on with its local effects, a spare zero, and their variances. */
static inline double *local_means(const bsync_model *model, const variable *v) {
  return v->mean + model->n_own;
}

static inline double *local_variances(const bsync_model *model, const variable *v) {
  return local_means(model, v) + model->local.n_columns + 1;
}

/* The coefficients that make the constant: the design's first, or all a projection's splines. */
static inline size_t constant_count(const bsync_model *model) {
  return model->projection ? model->n_splines : 1;
}

static inline bsync_status memory_status(const bsync_model *model) {
  return model->memory.failed || model->state.failed || model->factor_state.failed ||
                 model->loading_state.failed || model->pass_memory.failed || model->search.failed
             ? BSYNC_ERROR_MEMORY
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
