#include "call_tools.h"

#include "forks.h"

/* A row per variable, and a column per member of bsync_summary. */
SEXP call_summarise(SEXP data, SEXP n_threads) {
  const bsync_data core_data = as_data(data);
  const size_t p = core_data.n_variables;
  bsync_summary *summaries = (bsync_summary *)R_alloc(p + 1, sizeof(bsync_summary));
  check_status(
      bsync_summarise(&core_data, usable_threads(as_size(n_threads, "n_threads")), summaries));
  enum { N_COLUMNS = 7 };
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, (int)p, N_COLUMNS));
  double *table = REAL(result);
  for (size_t j = 0; j < p; j++) {
    const bsync_summary *s = summaries + j;
    const double row[N_COLUMNS] = {
        (double)s->n_observed,  s->minimum,          s->maximum, s->sd, s->mean_of_subject_means,
        s->sd_of_subject_means, (double)s->n_repeats};
    for (size_t k = 0; k < N_COLUMNS; k++) {
      table[j + k * p] = row[k];
    }
  }
  UNPROTECT(1);
  return result;
}

/* `residuals` is data with the elements `drift` and, optionally, `precision`. Gives
 * the drift's means, or its variances. */
SEXP call_smooth_drift(SEXP residuals, SEXP with_variance) {
  const bsync_data data = as_data(residuals);
  const double *numbers = optional_doubles(residuals, "drift", 5 * data.n_variables);
  if (numbers == NULL) {
    fail("object", "`", "drift", "` is missing.");
  }
  bsync_drift *drift = (bsync_drift *)R_alloc(data.n_variables + 1, sizeof(bsync_drift));
  for (size_t j = 0; j < data.n_variables; j++, numbers += 5) {
    drift[j] = (bsync_drift){numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]};
  }
  const double *precision =
      optional_doubles(residuals, "precision", data.n_visits * data.n_variables);
  const bool variance = as_size(with_variance, "with_variance") != 0;
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, (int)data.n_visits, (int)data.n_variables));
  check_status(bsync_smooth_drift(&data, drift, precision, variance ? NULL : REAL(result),
                                  variance ? REAL(result) : NULL));
  UNPROTECT(1);
  return result;
}

SEXP call_basis_size(SEXP median_visits) {
  return Rf_ScalarReal((double)bsync_basis_size(*as_doubles(median_visits, 1, "median_visits")));
}

SEXP call_knots(SEXP time, SEXP n_penalised) {
  const size_t n_times = (size_t)Rf_xlength(time);
  const size_t size = as_size(n_penalised, "K");
  check_status(size <= BSYNC_MAX_PENALISED ? BSYNC_OK : BSYNC_ERROR_RANK);
  SEXP knots = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)size + 6));
  check_status(bsync_knots(as_doubles(time, n_times, "time"), n_times, size, REAL(knots)));
  UNPROTECT(1);
  return knots;
}

static size_t penalised_count(SEXP knots) {
  const R_xlen_t n = Rf_xlength(knots) - 6;
  check_status(TYPEOF(knots) == REALSXP && n >= 2 && n <= BSYNC_MAX_PENALISED ? BSYNC_OK
                                                                              : BSYNC_ERROR_KNOTS);
  return (size_t)n;
}

SEXP call_splines(SEXP knots, SEXP time) {
  const size_t size = penalised_count(knots);
  const size_t n_times = (size_t)Rf_xlength(time);
  check_status(n_times <= INT_MAX ? BSYNC_OK : BSYNC_ERROR_SIZE);
  SEXP splines = PROTECT(Rf_allocMatrix(REALSXP, (int)n_times, (int)size + 2));
  check_status(bsync_splines(REAL_RO(knots), size, as_doubles(time, n_times, "time"), n_times,
                             REAL(splines)));
  UNPROTECT(1);
  return splines;
}

SEXP call_osullivan(SEXP knots) {
  const size_t size = penalised_count(knots);
  SEXP transform = PROTECT(Rf_allocMatrix(REALSXP, (int)size + 2, (int)size + 2));
  check_status(bsync_osullivan(REAL_RO(knots), size, REAL(transform)));
  UNPROTECT(1);
  return transform;
}

/* What these settings come to here, and the core's limits. */
#ifdef _OPENMP
enum { HAS_OPENMP = 1 };
#else
enum { HAS_OPENMP = 0 };
#endif

SEXP call_describe_core(SEXP settings) {
  const bsync_settings s = as_settings(settings);
  const char *names[] = {"kernel",
                         "n_threads",
                         "max_visits",
                         "max_variables",
                         "max_factors",
                         "max_penalised",
                         "max_covariates",
                         "absolute_tolerance",
                         "relative_tolerance",
                         "max_sweeps",
                         "openmp",
                         ""};
  const double counts[] = {(double)bsync_thread_count(s.n_threads),
                           BSYNC_MAX_VISITS,
                           BSYNC_MAX_VARIABLES,
                           BSYNC_MAX_FACTORS,
                           BSYNC_MAX_PENALISED,
                           BSYNC_MAX_COVARIATES,
                           s.absolute_tolerance,
                           s.relative_tolerance,
                           (double)s.max_sweeps,
                           HAS_OPENMP};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(result, 0, Rf_mkString(bsync_kernel_name(s.kernel)));
  for (R_xlen_t k = 1; k < XLENGTH(result); k++) {
    SET_VECTOR_ELT(result, k, Rf_ScalarReal(counts[k - 1]));
  }
  UNPROTECT(1);
  return result;
}
