/* bayesSYNC: Bayesian functional factor analysis by annealed variational Bayes.
 *
 * Fill a bsync_data, adjust bsync_default_settings(), then call bsync_create(),
 * bsync_fit(), bsync_get() and bsync_free().
 *
 * Arrays are column-major. Pointers must not be NULL unless stated, and are
 * borrowed for the length of the call. The library never prints or aborts and
 * has no global state: different threads may work on different models.
 *
 * Zero-initialise a bsync_data, and start settings from the defaults, so that
 * members which a later release adds have a value. A compiled program works with
 * any later library of its BSYNC_ABI_VERSION, and fails to load any other, as that
 * number is in the library's soname. NEWS.md lists what each version changed.
 *
 * Sizes: M visits, N subjects, p variables, Q factors, L components per factor,
 * K penalised basis functions, S = K + 2 cubic B-splines on [0, 1], V views and
 * R covariates.
 */
#ifndef BAYESSYNC_H
#define BAYESSYNC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__) && !defined(_WIN32)
#define BSYNC_API __attribute__((visibility("default"), warn_unused_result))
#define BSYNC_API_VOID __attribute__((visibility("default")))
#else
#define BSYNC_API
#define BSYNC_API_VOID
#endif

#define BSYNC_VERSION "2.2.0"
#define BSYNC_ABI_VERSION 4

#define BSYNC_MAX_VISITS 10000000
#define BSYNC_MAX_VARIABLES 10000000
#define BSYNC_MAX_FACTORS 100
#define BSYNC_MAX_PENALISED 200
#define BSYNC_MAX_COVARIATES 500
#define BSYNC_MAX_COLUMNS 4000

typedef enum {
  BSYNC_OK = 0,
  BSYNC_ERROR_NULL,
  BSYNC_ERROR_SIZE,
  BSYNC_ERROR_SUBJECT,
  BSYNC_ERROR_TIME,
  BSYNC_ERROR_ONE_TIME,
  BSYNC_ERROR_INFINITE,
  BSYNC_ERROR_CONSTANT,
  BSYNC_ERROR_SCALE,
  BSYNC_ERROR_RANK,
  BSYNC_ERROR_KNOTS,
  BSYNC_ERROR_PRIOR,
  BSYNC_ERROR_LADDER,
  BSYNC_ERROR_STOPPING,
  BSYNC_ERROR_OPTION,
  BSYNC_ERROR_STATE,
  BSYNC_ERROR_FIELD,
  BSYNC_ERROR_MEMORY,
  BSYNC_ERROR_NUMERIC,
  BSYNC_ERROR_CANCELLED,
  BSYNC_ERROR_MODEL,
  BSYNC_ERROR_VIEW,
  BSYNC_ERROR_COUNT,
  BSYNC_ERROR_CENSORING,
  BSYNC_ERROR_COVARIATE,
  BSYNC_ERROR_DESIGN
} bsync_status;

/* A static sentence that names the cause. */
BSYNC_API const char *bsync_status_message(bsync_status status);

/* ---- Data ---------------------------------------------------------------- */

typedef enum { BSYNC_FAMILY_GAUSSIAN, BSYNC_FAMILY_COUNTS } bsync_family;
/* A censored cell's value is its limit. A variable whose cells all lie on the two sides of one
 * limit is a yes/no variable, and the variance of its noise is about 1. */
typedef enum { BSYNC_EXACT, BSYNC_BELOW, BSYNC_ABOVE } bsync_censoring;

typedef struct {
  size_t n_visits;
  size_t n_variables;
  size_t n_subjects;
  const double *values; /* M x p, rows in any order; NaN marks a missing cell */
  const int *subject;   /* M indices in 0 .. N - 1 */
  const double *time;   /* M times in [0, 1] */
  /* The model sees (value - centre) / scale. Length p; either may be NULL. */
  const double *centre;
  const double *scale;

  /* The rest is for the robust model, and may all be 0 or NULL. */
  size_t n_views;             /* 0 stands for 1 */
  const int *view;            /* p indices in 0 .. V - 1 */
  const bsync_family *family; /* V. Counts are never centred or scaled */
  const double *depth;        /* M x V, read where a count was observed; NULL for 1 */
  const double *offsets; /* M x p, read likewise: a count's depth is multiplied by exp(offset) */
  const unsigned char *censoring; /* M x p, each a bsync_censoring */
  /* p, or NULL for 0. A soft limit is missed by a normal error with this sd, as when the chance of
   * detection rises with the value. */
  const double *limit_sd;
  size_t n_covariates;
  const double *covariates; /* M x R nuisance covariates, centred and of order 1 */
  /* R labels. A run of equal ones is a term, whose effects on a variable share a
   * learnt variance. NULL makes all one term. */
  const int *covariate_term;
  /* The last so many covariates are local: each is zero in all but a few subjects, as is the level
   * of a cluster or of a subject's period. They start a term, need no centring and do not count
   * towards the limit. Their posteriors are independent, so their cost is linear in their number.
   */
  size_t n_local;
} bsync_data;

typedef struct {
  size_t n_observed;
  double minimum, maximum; /* infinite if a cell is */
  double sd;
  double mean_of_subject_means, sd_of_subject_means;
  size_t n_repeats; /* observed cells that equal the observed one before */
} bsync_summary;

/* Describes the raw observed cells of each variable in summaries[0 .. p - 1].
 * A statistic with too few cells behind it is 0. */
BSYNC_API bsync_status bsync_summarise(const bsync_data *data, size_t n_threads,
                                       bsync_summary *summaries);

/* ---- Settings ------------------------------------------------------------ */

typedef enum {
  BSYNC_MODEL_PAPER,
  BSYNC_MODEL_ROBUST,
  /* The paper's model with levels and visit noise, both of which are terms of the robust one. */
  BSYNC_MODEL_EXTENDED = BSYNC_MODEL_ROBUST
} bsync_model_kind;
typedef enum { BSYNC_START_SPECTRAL, BSYNC_START_RANDOM } bsync_start_kind;
typedef enum { BSYNC_KERNEL_FASTEST, BSYNC_KERNEL_PORTABLE, BSYNC_KERNEL_AVX2 } bsync_kernel_kind;
typedef enum {
  BSYNC_LADDER_NONE,
  BSYNC_LADDER_GEOMETRIC,
  BSYNC_LADDER_HARMONIC,
  BSYNC_LADDER_LINEAR
} bsync_ladder_kind;

/* What a fit can do without, to check the plain updates or to measure a gain. */
typedef enum {
  /* Shortcuts to where the plain updates lead. */
  BSYNC_HEURISTIC_RETIRE,      /* a factor that has vanished leaves the products with the data */
  BSYNC_HEURISTIC_RESCALE,     /* scores, curves and loadings jump to their best scale */
  BSYNC_HEURISTIC_SPARE_IDLE,  /* annealing updates many variables less often than the factors */
  BSYNC_HEURISTIC_MOMENTUM,    /* factors go on in the direction of their last step */
  BSYNC_HEURISTIC_PRUNE,       /* a component whose mean has faded leaves its factor */
  BSYNC_HEURISTIC_SCATTERED,   /* scattered missing cells get latent values, so groups stay large */
  BSYNC_HEURISTIC_LAZY_LATENT, /* latent values are updated less often, and less exactly */
  BSYNC_HEURISTIC_SIDE_BY_SIDE, /* factors that the data pin down are updated on several threads */
  /* Moves from the spectral start, which are kept if they raise the ELBO. */
  BSYNC_HEURISTIC_DROP,   /* drop a factor */
  BSYNC_HEURISTIC_FILL,   /* bring in a new one */
  BSYNC_HEURISTIC_STABLE, /* also one that is constant in time */
  BSYNC_HEURISTIC_TIGHT,  /* or one of a few variables whose levels agree closely */
  BSYNC_HEURISTIC_ROTATE, /* factors that `grow_factors` has added are rotated together */
  /* Parts of the robust model and its fit. */
  BSYNC_HEURISTIC_LOOK_AHEAD, /* a start moves loadings as if latent values could follow */
  BSYNC_HEURISTIC_LEVELS,     /* the drifts follow the factors' levels under q */
  BSYNC_HEURISTIC_ANCHOR,     /* the means are held near their first estimate while loadings move */
  BSYNC_HEURISTIC_SHAPES,     /* the means' priors learn the shapes that variables share */
  BSYNC_HEURISTIC_BURSTS,     /* values that neighbouring visits confirm are no outliers */
  BSYNC_HEURISTIC_FAIR_KERNELS, /* a small panel chooses its drifts again at the finish */
  BSYNC_HEURISTIC_FACTOR_DRIFT, /* see BSYNC_FACTOR_DRIFT */
  BSYNC_HEURISTIC_FINISH        /* without it, only the loadings are fit to be read */
} bsync_heuristic;

typedef struct {
  size_t n_sweeps; /* finished so far; 0 during set-up */
  double temperature;
  double elbo; /* NaN until the first sweep at temperature 1 */
} bsync_progress;

/* Runs on the calling thread, during set-up and after every sweep. Return
 * nonzero to cancel. It may read the model with bsync_get() once n_sweeps > 0.
 * If it leaves by longjmp, bsync_free() still releases everything. */
typedef int (*bsync_callback)(const bsync_progress *progress, void *context);

typedef struct {
  bsync_model_kind model;
  size_t n_factors;    /* Q */
  size_t n_components; /* L, at most K + 2 */
  size_t n_penalised;  /* K, at least 2; 0 stands for bsync_basis_size() */

  /* Priors. The robust model takes the first two from the data instead. */
  double linear_sd[2];       /* sigma_beta: intercept and slope */
  double half_cauchy_scale;  /* A */
  double inclusion_shape[2]; /* c_0 and d_0; a d_0 of 0 stands for the view's size */
  int omega_per_variable;

  bsync_start_kind start;
  uint64_t seed; /* used by the random start only */
  bsync_ladder_kind ladder;
  double first_temperature; /* in [1, 2) */
  size_t ladder_steps;      /* the last one is at temperature 1 */

  double absolute_tolerance, relative_tolerance; /* on the ELBO's change; see bsync_ending */
  size_t max_sweeps;                             /* ladder included */

  bsync_kernel_kind kernel;
  size_t n_threads; /* results are bit-identical for any count */

  bsync_callback callback; /* may be NULL */
  void *context;           /* handed to the callback; must outlive the model */

  /* Robust model: nonzero also centres each Gaussian variable at its median, and
   * scales it by an sd that outliers cannot inflate. */
  int standardise;
  /* Robust model, spectral start: nonzero adds factors for as long as the data support them.
   * n_factors is then the most, and bsync_shape() tells how many the fit ended with. */
  int grow_factors;
  unsigned skipped_heuristics; /* the bit 1 << h for each bsync_heuristic h to do without */
} bsync_settings;

/* The defaults of the paper's model, and those of any model. */
BSYNC_API bsync_settings bsync_default_settings(void);
BSYNC_API bsync_settings bsync_model_settings(bsync_model_kind kind);

/* The kernel that `kind` selects on this processor: "avx512", "avx2" or "portable". */
BSYNC_API const char *bsync_kernel_name(bsync_kernel_kind kind);

/* The threads that a request for n_threads gets: 1 without OpenMP. */
BSYNC_API size_t bsync_thread_count(size_t n_threads);

/* ---- Fitting ------------------------------------------------------------- */

typedef struct bsync_model bsync_model;

/* Why a fit stopped adding factors. */
typedef enum {
  BSYNC_GROWTH_NONE,      /* it was not asked to add any */
  BSYNC_GROWTH_EXHAUSTED, /* the data support no more */
  BSYNC_GROWTH_TAIL,      /* further ones were faint, and added next to nothing */
  BSYNC_GROWTH_LIMIT,     /* it reached n_factors */
  BSYNC_GROWTH_SWEEPS     /* it ran out of sweeps */
} bsync_growth;

/* What ended the sweeps. `converged` is set by either of the two rules. */
typedef enum {
  BSYNC_ENDING_NONE,     /* the model is a projection */
  BSYNC_ENDING_ELBO,     /* its change met a tolerance */
  BSYNC_ENDING_LOADINGS, /* robust model: the loadings were steady, while the ELBO still crept */
  BSYNC_ENDING_SWEEPS    /* none was left */
} bsync_ending;

typedef struct {
  size_t n_sweeps; /* those of moves included, but not those of the start or the finish */
  int converged;   /* running out of sweeps is an outcome, not an error */
  size_t n_passes; /* over the data, in all */
  bsync_growth growth;
  bsync_ending ending;
  size_t n_moving; /* robust model: the weak factors whose loadings had not come to rest */
} bsync_outcome;

/* Checks and copies the data and settings. On error *model is NULL; it is set
 * before any callback runs. */
BSYNC_API bsync_status bsync_create(const bsync_data *data, const bsync_settings *settings,
                                    bsync_model **model);

/* Starts the model unless that is done, anneals, and sweeps to convergence.
 * After an error other than a bad argument, the model can only be freed. */
BSYNC_API bsync_status bsync_fit(bsync_model *model, bsync_outcome *outcome);

/* The two steps of bsync_fit(), for callers with a schedule of their own.
 * The temperature lies in [1, 2). */
BSYNC_API bsync_status bsync_start(bsync_model *model);
BSYNC_API bsync_status bsync_sweep(bsync_model *model, double temperature);

/* Accepts NULL. */
BSYNC_API_VOID void bsync_free(bsync_model *model);

/* ---- The posterior ------------------------------------------------------- */

/* A curve is S coefficients of the B-splines of bsync_splines(). Its band holds
 * Cov(coefficient s, coefficient s + d) at [4 s + d] for d = 0 .. 3, which is
 * all that a pointwise variance needs. Factors are in the order of fitting and
 * components are not orthogonal. */
typedef enum {
  BSYNC_KNOTS,            /* S + 4 */
  BSYNC_ELBO,             /* per sweep at temperature 1; a move on trial repeats the last */
  BSYNC_MEAN_COEF,        /* S x p */
  BSYNC_MEAN_BAND,        /* 4S x p */
  BSYNC_SLAB_MEAN,        /* p x Q: E[b | included] */
  BSYNC_SLAB_VARIANCE,    /* p x Q */
  BSYNC_INCLUSION,        /* p x Q: posterior inclusion probabilities */
  BSYNC_OMEGA,            /* V x Q, or p x Q if each variable has its own */
  BSYNC_NOISE_PRECISION,  /* p: E[1 / sigma^2_eps] */
  BSYNC_NOISE_VARIANCE,   /* p: E[sigma^2_eps] */
  BSYNC_MEAN_PRECISION,   /* p: E[1 / sigma^2_mu] */
  BSYNC_CURVE_COEF,       /* S x L x Q */
  BSYNC_CURVE_BAND,       /* 4S x L x Q */
  BSYNC_CURVE_PRECISION,  /* 2 x L x Q: linear part (robust model), penalised part */
  BSYNC_SCORE_MEAN,       /* N x L x Q */
  BSYNC_SCORE_COVARIANCE, /* L^2 x N x Q */
  BSYNC_VISIT_VALUE,      /* M x Q: each factor at each row, visit noise included */
  BSYNC_VISIT_VARIANCE,   /* Q: s^2 */
  /* The rest are empty but for the robust model. Values are on its scale, and a
   * count's is its log rate per unit of depth. */
  BSYNC_SCALING,             /* 2 x p: the centre and scale of that, as in bsync_data */
  BSYNC_DRIFT,               /* 5 x p: the members of each bsync_drift */
  BSYNC_COVARIATE_COEF,      /* R x p */
  BSYNC_COVARIATE_PRECISION, /* terms x p: E[1 / variance] of each term's effects */
  BSYNC_TYPICAL,             /* 3 x p: median, robust spread, and an outlier's least departure */
  BSYNC_OUTLIERS, /* 4 x n, for cells that may be outliers: row and variable (from 0), probability,
                     E[z] */
  BSYNC_OUTLIER_RATE, /* M x V x 2: the shapes of the Beta posterior of each sample's rate */
  BSYNC_LATENT, /* M x n: E[z] for each variable with counts or a censored cell; 0 if missing */
  /* 4S x Q: the sampling error of each factor's average over subjects. A band for the
   * population's mean curve adds these, times E[b^2], to BSYNC_MEAN_BAND. */
  BSYNC_AVERAGE_BAND,
  /* (S + 1) x Q: each factor's mean curve, then its E[1 / sigma^2]. BSYNC_MEAN_COEF includes these
   * curves, and BSYNC_VISIT_VALUE leaves them out. bsync_fit() ends by making them zero. */
  BSYNC_AVERAGE,
  BSYNC_MEAN_DESIGN, /* S x n: 1, t, the shapes that the means share, and the rest */
  /* 3 x n x p, for each coefficient in that design: its prior's centre, its E[1 / variance], and
   * 1 / A^2 if that is being learnt, else 0. */
  BSYNC_MEAN_PRIOR,
  /* 7 x Q: a bsync_drift for each factor's visit values, their noise variance under it, and the
   * weight that a prediction gives its bsync_smooth_drift() against the factor's curves. */
  BSYNC_FACTOR_DRIFT,
  BSYNC_FIELD_COUNT
} bsync_field;

/* The enumerator's name in lower case without its prefix; NULL if unknown. */
BSYNC_API const char *bsync_field_name(bsync_field field);

/* The field's three extents, padded with 1. */
BSYNC_API bsync_status bsync_shape(const bsync_model *model, bsync_field field, size_t extents[3]);

/* Copies a field of a started model; `length` is the product of its extents. */
BSYNC_API bsync_status bsync_get(const bsync_model *model, bsync_field field, double *out,
                                 size_t length);

/* The covariance of a variable's drift within a subject, over its noise variance, is
 *   level + wander * exp(-|t - t'| / length) + slope * (t - pivot) (t' - pivot).
 * A length of 0 stands for a random walk, with min(t, t') for the exponential. */
typedef struct {
  double level, wander, length, slope, pivot;
} bsync_drift;

/* Writes the M x p posterior means of drifts from a fit, and their variances over the
 * noise variance. The values of `residuals` are E[z] less all the other terms; rows at
 * which to predict are NaN. `precision` is M x p weights in [0, 1] for cells that say
 * less than an exact value. It, `mean` and `variance` may be NULL. */
BSYNC_API bsync_status bsync_smooth_drift(const bsync_data *residuals, const bsync_drift *drift,
                                          const double *precision, double *mean, double *variance);

/* ---- New subjects -------------------------------------------------------- */

/* The fields of a fitted model that all subjects share. */
typedef struct {
  const double *knots;
  const double *mean_coef;
  const double *slab_mean, *slab_variance, *inclusion;
  const double *noise_precision;
  const double *curve_coef, *curve_band;
  const double *visit_variance;
  const double *drift, *covariate_coef, *typical; /* robust model */
  /* Paper's model: NULL, or for each variable the variance of a level that each subject has. */
  const double *baseline_variance;
} bsync_population;

/* Like bsync_create(), for subjects outside a fit. The settings give that fit's
 * model, Q, L and K. bsync_fit() then holds the population fixed and solves for
 * each subject. With outliers, limits or counts it repeats that, a sweep at a time,
 * until no score moves by more than the absolute tolerance. Only the scores,
 * visit values, outliers and latent values of the result are of use.
 * Give the data the fit's centres and scales. */
BSYNC_API bsync_status bsync_create_projection(const bsync_data *data,
                                               const bsync_settings *settings,
                                               const bsync_population *population,
                                               bsync_model **model);

/* ---- A mixed model per variable ------------------------------------------ */

/* Each variable's values, or the latent values behind its counts and limits, are
 *   columns * coefficients + a subject's level + their wander + noise.
 * bsync_regress() fits that once, on the cells that the variable has, and bsync_answer() reads
 * tests and contrasts from the result. Neither needs a bsync_model. Of a bsync_data they ignore the
 * centres, scales and covariates. */
typedef struct {
  size_t n_columns;
  const double *columns; /* M x k. The first is all 1; they need not be independent */
  /* k x k x n_priors: positive definite precisions of the coefficients, in units of a variable's
   * variance within subjects. From the smoothest to the roughest: a variable takes the first that
   * the last does not clearly outdo, and the very first only if there is no sign against it. */
  size_t n_priors;
  const double *priors;
  /* The last columns guard against levels that follow the subjects' timing. Their priors are apart
   * from the others', and in units of the whole variance. */
  size_t n_guards;
  /* M indices each, or NULL: a subject's periods, the independent units that hold the subjects,
   * and groups of whole periods, whose latent values have spreads of their own. */
  const int *series, *cluster, *group;
  size_t n_groups;
} bsync_design;

typedef enum {
  BSYNC_PARAMETER_NOISE,  /* its variance; NaN if the variable has too few values */
  BSYNC_PARAMETER_LEVEL,  /* the levels' variance over that */
  BSYNC_PARAMETER_WANDER, /* likewise */
  BSYNC_PARAMETER_PRIOR,  /* the one taken, from 0 */
  BSYNC_PARAMETER_LATENT, /* 1 with counts or limits, else 0 */
  BSYNC_PARAMETER_SCALE,  /* a variance to moderate, whose error is apart from the ratios', */
  BSYNC_PARAMETER_DF,     /* and its degrees of freedom */
  /* The posterior of the three variances, over the first: 3 means, then 3 x 3 covariances. */
  BSYNC_PARAMETER_POSTERIOR,
  BSYNC_PARAMETER_COUNT = BSYNC_PARAMETER_POSTERIOR + 12
} bsync_parameter;

/* The caller's room for the result. A count or a limit is stored as the Gaussian value that says
 * the same near the estimates. Without any, `site_variance` and `group_scale` may be NULL. */
typedef struct {
  double *parameters;    /* BSYNC_PARAMETER_COUNT x p */
  double *values;        /* M x p; may be NULL, if the data's are all exact */
  double *site_variance; /* M x p: what each of those values adds to the noise */
  double *group_scale;   /* groups x p: standard deviations over the variable's own */
} bsync_regression;

typedef struct {
  size_t n_threads;        /* results are bit-identical for any count */
  bsync_callback callback; /* may be NULL; it must return, and its progress is empty */
  void *context;
  bsync_kernel_kind kernel;
} bsync_execution;

BSYNC_API bsync_status bsync_regress(const bsync_data *data, const bsync_design *design,
                                     const bsync_execution *execution,
                                     const bsync_regression *result);

/* A question comes to some estimates. Variances are of their sum of squares' mean, were there no
 * effect. All are NaN where the variable's values say too little. */
typedef enum {
  BSYNC_ANSWER_ESTIMATE,     /* of a contrast, or the root of a test's sum of squares */
  BSYNC_ANSWER_UNGUARDED,    /* without the guards; a test's is negative if it points away */
  BSYNC_ANSWER_DISAGREEMENT, /* the square of their difference, over its variance */
  BSYNC_ANSWER_MODEL,        /* the variance that the mixed model gives */
  BSYNC_ANSWER_DOUBT,        /* what the priors and the spreads of latent values add to that */
  BSYNC_ANSWER_BRIEF,        /* A brief answer ends before this: */
  BSYNC_ANSWER_POSTERIOR = BSYNC_ANSWER_BRIEF, /* the model's variance, averaged over the ratios */
  BSYNC_ANSWER_SITES,       /* the part of the variance due to counts and limits */
  BSYNC_ANSWER_RATIO_NOISE, /* 1 / df of the model's variance, from doubt about the ratios */
  BSYNC_ANSWER_OWN,         /* the sandwich variance, by cluster, */
  BSYNC_ANSWER_OWN_DF,
  BSYNC_ANSWER_EVEN, /* and the same were all clusters alike */
  BSYNC_ANSWER_EVEN_DF,
  BSYNC_ANSWER_SECOND, /* the sums of the squares and the cubes of the estimates' shares */
  BSYNC_ANSWER_THIRD,
  BSYNC_ANSWER_ANISOTROPY, /* the first of those as the clusters show it, over the model's */
  BSYNC_ANSWER_CLUSTERS,   /* about how many show it */
  BSYNC_ANSWER_BETWEEN,    /* the share that is measured between subjects */
  BSYNC_ANSWER_COUNT
} bsync_answer_part;

typedef struct {
  /* k x r. A contrast is one combination of the coefficients. A test asks whether any of these
   * shapes, each as large as it is plausible, adds to the columns that `others` flags. */
  size_t n_directions;
  const double *directions;
  const unsigned char *others; /* k flags; NULL for a contrast */
  int brief;
  double *answers[BSYNC_ANSWER_COUNT]; /* room for p each; a brief one needs only its own parts */
  /* Room for p x n_folds x r, or NULL: the clusters' parts in the estimates' errors, summed into
   * folds with arbitrary signs. They hold how the variables go together. */
  size_t n_folds;
  double *scores;
} bsync_question;

/* The data's values are the regression's own, and any may be made NaN to leave it out. They need
 * no family, depth or censoring. */
BSYNC_API bsync_status bsync_answer(const bsync_data *data, const bsync_design *design,
                                    const bsync_regression *regression,
                                    const bsync_execution *execution,
                                    const bsync_question *questions, size_t n_questions);

/* ---- Splines ------------------------------------------------------------- */

/* The default K: a quarter of the median visits per subject, within 10 to 40. */
BSYNC_API size_t bsync_basis_size(double median_visits);

/* Writes the K + 6 knots for these times: each end of [0, 1] four times and,
 * between them, equally spaced quantiles of the distinct times. */
BSYNC_API bsync_status bsync_knots(const double *time, size_t n_times, size_t n_penalised,
                                   double *knots);

/* Writes the n_times x S matrix of cubic B-splines. */
BSYNC_API bsync_status bsync_splines(const double *knots, size_t n_penalised, const double *time,
                                     size_t n_times, double *splines);

/* Writes the S x S matrix that turns those B-splines into the O'Sullivan design
 * C = [1, t, Z]. */
BSYNC_API bsync_status bsync_osullivan(const double *knots, size_t n_penalised, double *transform);

#ifdef __cplusplus
}
#endif

#endif
