/* One pass over the data. Given the factors' values it updates every variable,
 * and leaves the small sums from which the factors are updated next.
 *
 * Factors sit in slots, the live ones first. "Moments" are packed second
 * moments over slots: the lower triangle of the live ones, then the diagonal of
 * the dead ones. Sums run over all visits, and the terms of missing cells, the
 * "gaps", are then taken off. */
#ifndef BSYNC_PASS_STATE_H
#define BSYNC_PASS_STATE_H

#include "base/varimax.h"
#include "design/drift_filter.h"
#include "state/model.h"

/* Variables are updated this many at a time, and meet the data ROWS at a time. */
#define TILE ((size_t)PADDING)
#define ROWS ((size_t)4)

typedef enum {
  STEP_MEAN = 1 << 0,
  STEP_LOADINGS = 1 << 1,
  STEP_VARIANCES = 1 << 2,
  STEP_ALL_UPDATES = STEP_MEAN | STEP_LOADINGS | STEP_VARIANCES,
  STEP_ELBO = 1 << 3,
  /* For the start: iterate the means and their variances to convergence. */
  STEP_SETTLE = 1 << 4,
  /* For the start: set the loadings to H'(y - mean), a step of power iteration. */
  STEP_POWER = 1 << 5,
  /* A step of power iteration for the factors in pass.powered, on what the others leave. */
  STEP_POWER_SOME = 1 << 6,
  /* With drift. The latent values are updated first. */
  STEP_LATENT = 1 << 7,
  /* Kernels are chosen last, which needs STEP_LATENT and all the updates, and
   * outdates the sums. */
  STEP_DRIFT = 1 << 8,
  /* For the start: that choice ignores how often each kernel is taken. */
  STEP_OPEN_MIND = 1 << 9,
  /* For the start: any cell may be an outlier, so that failed samples can show. */
  STEP_SCREEN = 1 << 10,
  /* For starts. Latent values have adapted to the loadings as they are, which then barely
   * move. This updates loadings as if latent values could follow; the ELBO may fall. */
  STEP_LOOK_AHEAD = 1 << 11,
  /* Adds up how far the means are from straight lines (fit/shapes.c). Needs STEP_MEAN. */
  STEP_SHAPES = 1 << 12,
  /* For the finish. The bound charges most of the factors' variances at the noise's precision,
   * which speaks against any wander. This charges them through P, as if visits were independent. */
  STEP_FAIR = 1 << 13,
  /* For the finish: the sums weigh each subject's residuals by state/heed.h. */
  STEP_HEED = 1 << 14,
  STEP_REVIEW = STEP_ALL_UPDATES | STEP_LATENT | STEP_DRIFT
} pass_step;

/* The steps of an ordinary sweep. Outliers change rarely, and wait for a review. */
static inline unsigned sweep_steps(const bsync_model *model) {
  return STEP_ALL_UPDATES | (model->always_latent ? STEP_LATENT : 0);
}

/* Sums over variables. With w = tau_j E[b_j], and one row per live slot: */
typedef struct {
  double *all; /* the block that holds the rest */
  size_t size;
  double *data;     /* w y, per visit; with drift, the gradient per slot (kernel/group.h) */
  double *mean;     /* w mu, on the splines */
  double *moments;  /* tau_j E[b_j b_j'] */
  double *gaps;     /* not along the chains. Per visit: w mu, then moments, of its missing cells */
  double *included; /* per view and slot */
  double *loading_squares; /* per slot */
  double *outliers;        /* per view and slot: their probabilities */
  double *shapes; /* sum_j s_j s_j' for the scores s of the means' bends; then its expectation */
  double *elbo;
} tally;

/* An array for each variable of a tile: in lanes, or just one if they share it. */
typedef struct {
  const double *entries;
  bool shared;
} lane_array;

/* TILE variables. Entry k of the variable in lane t is at [k * TILE + t]. */
typedef struct {
  size_t count;
  variable *v[TILE];
  const double *values[TILE], *means[TILE];
  const double *ahead[TILE]; /* the next tile's values */
  double precision[TILE];    /* tau */
  double squares[TILE];      /* E|y - the parts updated so far|^2 */
  double elbo[TILE];
  double *response; /* per live slot: H'(y - the variable's own terms) */
  double *loading, *loading_square, *inclusion; /* per slot: E[b], E[b^2] and gamma* */
  double *weight;                               /* per live slot: w */
  lane_array moments;                           /* E[H'H], over the observed visits */
  double *loading_rows;                         /* E[b] again, as a padded row per variable */
  /* Over the tiles so far: such a row of w E[b'] per live slot, and tau E[b^2] per slot. */
  double *product_sums, *square_sums;
} variable_tile;

/* A tile's means, in lanes. They are solved in each pattern's coordinates, and meet all
 * else on the splines, where a missing cell touches only ORDER coefficients. */
typedef struct {
  lane_array pattern;              /* its arrays and basis */
  lane_array cross;                /* the pass's, over the observed visits */
  double *own_pattern, *own_cross; /* room for those two, when they are not shared */
  double *projection, *shift, *spread, *coordinates; /* per coordinate */
  double *coef, *explained;                          /* per spline */
  double *on_factors;                                /* per live slot: H'mu */
  double noise_precision[TILE], smoothing_precision[TILE];
  double prior_intercept[TILE], linear_variance[2][TILE];
  double data_squares[TILE];
  double penalised_squares[TILE]; /* E[u'u] */
} mean_work;

/* For one variable with missing cells at a time. */
typedef struct {
  double *cross, *moments;
  double *tile_moments; /* the same for a whole tile, in lanes */
  double *per_slot, *weights;
} gap_work;

/* A kernel that a group's variables might move to. */
typedef struct {
  drift_kernel kernel;
  drift_filter filter;
  double *gram, *squares, *relief; /* as the group's, but the gram has only the own regressors */
  double *local_information;
  bool has_gram, has_diagonal;
} trial_kernel;

/* A group of variables with drift (kernel/group.h), and its present tile. */
typedef struct {
  const pattern *pattern;
  drift_kernel kernel;
  drift_filter filter;
  double *seen;                      /* per slot: 1, or 0 if it is missing */
  double *whitened, *gram, *moments; /* P U, U'P U and E[H'P H] */
  double *squares;                   /* per live slot: H'P H */
  double *absorbed;                  /* per slot: (I - P) 1 */
  double *relief;                    /* per factor: what the drift takes of its variance */
  size_t piece;                      /* the place of its sums in the pass's `piece_moments` */
  bool small;                        /* its variables join the sums one by one */
  double *data_sums, *own_sums; /* else, per live slot: w z, and w times the own coefficients */
  /* Of the local covariates: P times each layer, x'P x per column, and the tile's rows without
   * their effects. */
  double *whitened_layers, *local_information, *local_steps, *net_values;
  trial_kernel trials[MOST_NEIGHBOURS];
  size_t n_trials; /* 0 until they are needed */

  /* In lanes: the own coefficients, their prior precisions, U'P z and E[z'P z]. Their covariance
   * has a triangular root, and `variance` is its diagonal. */
  double *coef, *prior, *projection, *root, *variance, *covariance;
  double data_squares[TILE];
  double *residuals, *cell_variances; /* a row per variable */
  double *shift, *fit_weights, *square_matrix, *trial_whitened;
} group_work;

/* A thread's scratch. */
typedef struct {
  group_work group;
  variable_tile tile;
  mean_work mean;
  gap_work gaps;
  double *data_response; /* in lanes, per live slot: H'y */
} pass_work;

typedef struct pass pass;
/* What is compiled once per instruction set. */
typedef struct {
  /* Updates the `count` variables listed, and adds them to the sums. */
  void (*update)(const bsync_model *model, const size_t *list, size_t count, pass_work *work,
                 const tally *sums);
  /* Vector k += sum_t weights[t * stride + k] * row t, for adjacent ones of padded length n. */
  void (*add_products)(const double *rows, size_t n_rows, size_t n, double *vectors,
                       size_t n_vectors, const double *weights, size_t stride);
  pair_turner *turn_pair;
} pass_kernel;

struct pass {
  const pass_kernel *kernel;
  unsigned steps;
  double temperature;

  size_t n_live, n_moments;
  size_t *factor_in, *slot_of;
  size_t slot_stride, weight_stride; /* room for all slots; for a row of tally.gaps */
  double *log_odds;                  /* per view and slot, when omega is shared */
  bool powered[BSYNC_MAX_FACTORS];   /* per factor, for STEP_POWER_SOME */
  size_t power_view;                 /* likewise; n_views stands for all */

  double *values; /* per live slot, per visit */
  /* A row per factor, for the part of its update that is done apart (factors/team.h). */
  double *responses, *values_apart, *level_steps_apart;
  double *moments;
  double *cross; /* per spline, a padded row of live slots: sum over visits of spline * value */
  double *visit_values, *visit_moments; /* a padded row per visit, where cells are missing */

  /* With drift. Rows run along the chains. */
  double *regressors; /* U: the own regressors, then the live slots' values */
  size_t regressor_stride;
  double *value_variances, *level_variances; /* per slot */
  /* A piece is the part of a group that lies in one chunk. It leaves its tau E[b b'], and rows
   * by visit of (I - P) 1 and of the cells that it sees. */
  size_t *group_of; /* per place in `order` */
  size_t n_pieces;
  double *piece_moments, *piece_absorbed, *piece_seen;
  double *absorbed_moments, *seen_moments; /* per moment: those rows, summed with these weights */
  double *level_steps;  /* per live slot and visit: u'(value - its value in the pass) */
  double *outlier_odds; /* per view: a cell's prior log odds */
  bool counts_may_fail; /* in this pass */
  double drift_log_prior[N_AXES][MOST_POSITIONS], drift_elbo;
  uint64_t *keys; /* by which `order` is sorted */
  double *bands;  /* where the means' bands go, when they are asked for */

  size_t *order; /* the variables */

  size_t tally_capacity;
  double *tallies; /* one per chunk */
  tally sums;
  pass_work *work;
};

static inline size_t moment_index(const pass *p, size_t a, size_t b) {
  if (a >= p->n_live) {
    return p->n_live * (p->n_live + 1) / 2 + a - p->n_live;
  }
  return triangle_index(a, b);
}

static inline bool updates_means(const pass *p) { return p->steps & (STEP_MEAN | STEP_SETTLE); }

static inline bool uses_responses(const pass *p) {
  return p->steps & (STEP_LOADINGS | STEP_VARIANCES | STEP_POWER | STEP_POWER_SOME);
}

/* Power iteration on an orthonormal set has no use for the moments at missing cells. */
static inline size_t gap_moment_count(const pass *p) {
  return p->steps & STEP_POWER ? 0 : p->n_moments;
}

static inline double *band_of(const bsync_model *model, const variable *v) {
  return model->pass->bands + (size_t)(v - model->variables) * ORDER * model->n_splines;
}

static inline size_t gap_tally_stride(const pass *p) {
  return padded(p->n_live) + padded(p->n_moments);
}

enum { MOST_CHUNKS = 32 };

/* The chunks into which `count` variables are cut. Each must repay the summing of its tally. */
static inline size_t chunk_count(size_t count) {
  const size_t n_chunks = count < 1024 ? count / 128 : 7 + count / 1024;
  return n_chunks < 1 ? 1 : n_chunks > MOST_CHUNKS ? MOST_CHUNKS : n_chunks;
}

#endif
