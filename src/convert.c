#include "convert.h"

#include <string.h>

#include "forks.h"

/* Raises a classed error through the package's fail(). */
void fail(const char *kind, const char *before, const char *detail, const char *after) {
  const char *pieces[] = {kind, before, detail, after};
  SEXP call = PROTECT(Rf_lang5(Rf_install("fail"), R_NilValue, R_NilValue, R_NilValue, R_NilValue));
  for (int k = 0; k < 4; k++) {
    SETCAR(Rf_nthcdr(call, k + 1), Rf_mkString(pieces[k]));
  }
  SEXP package = PROTECT(Rf_mkString("bayesSYNC"));
  Rf_eval(call, R_FindNamespace(package));
  Rf_error("%s", detail); /* not reached, which the compiler cannot know */
}

void check_status(bsync_status status) {
  if (status != BSYNC_OK) {
    fail(status == BSYNC_ERROR_MEMORY ? "limit" : "core",
         "bayesSYNC stopped: ", bsync_status_message(status), ".");
  }
}

void check_shape(bool valid, const char *name) {
  if (!valid) {
    fail("object", "`", name, "` is damaged: its type, size or value is wrong.");
  }
}

/* R_NilValue if the list has no such element. */
SEXP element(SEXP list, const char *name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  check_shape(TYPEOF(list) == VECSXP, name);
  for (R_xlen_t k = 0; k < Rf_xlength(names); k++) {
    if (strcmp(CHAR(STRING_ELT(names, k)), name) == 0) {
      return VECTOR_ELT(list, k);
    }
  }
  return R_NilValue;
}

size_t as_size(SEXP x, const char *name) {
  check_shape(Rf_isNumeric(x) && Rf_xlength(x) == 1, name);
  const double value = Rf_asReal(x);
  check_shape(value >= 0 && value <= INT_MAX, name);
  return (size_t)value;
}

const double *as_doubles(SEXP x, size_t length, const char *name) {
  check_shape(TYPEOF(x) == REALSXP && (size_t)XLENGTH(x) == length, name);
  return REAL_RO(x);
}

static const double *doubles_in(SEXP list, const char *name, size_t length) {
  return as_doubles(element(list, name), length, name);
}

const double *optional_doubles(SEXP list, const char *name, size_t length) {
  return Rf_isNull(element(list, name)) ? NULL : doubles_in(list, name, length);
}

size_t size_or(SEXP list, const char *name, size_t fallback) {
  SEXP x = element(list, name);
  return Rf_isNull(x) ? fallback : as_size(x, name);
}

/* NULL if the list has no such element. */
const int *optional_integers(SEXP list, const char *name, size_t length) {
  SEXP x = element(list, name);
  check_shape(Rf_isNull(x) || (TYPEOF(x) == INTSXP && (size_t)XLENGTH(x) == length), name);
  return Rf_isNull(x) ? NULL : INTEGER_RO(x);
}

/* The members of bsync_data that only the robust model takes. */
static void read_study(SEXP list, bsync_data *data) {
  const size_t n_views = data->n_views = size_or(list, "n_views", 1);
  data->view = optional_integers(list, "view", data->n_variables);
  const int *families = optional_integers(list, "family", n_views);
  bsync_family *family = (bsync_family *)R_alloc(n_views + 1, sizeof(bsync_family));
  for (size_t k = 0; k < n_views; k++) {
    family[k] = families ? (bsync_family)families[k] : BSYNC_FAMILY_GAUSSIAN;
  }
  data->family = n_views > 0 ? family : NULL;
  data->depth = optional_doubles(list, "depth", data->n_visits * n_views);
  data->offsets = optional_doubles(list, "offsets", data->n_visits * data->n_variables);
  SEXP censoring = element(list, "censoring");
  if (!Rf_isNull(censoring)) {
    check_shape(TYPEOF(censoring) == RAWSXP &&
                    (size_t)XLENGTH(censoring) == data->n_visits * data->n_variables,
                "censoring");
    data->censoring = RAW_RO(censoring);
  }
  data->limit_sd = optional_doubles(list, "limit_sd", data->n_variables);
  data->n_covariates = size_or(list, "n_covariates", 0);
  data->n_local = size_or(list, "n_local", 0);
  data->covariates = optional_doubles(list, "covariates", data->n_visits * data->n_covariates);
  data->covariate_term = optional_integers(list, "covariate_term", data->n_covariates);
}

bsync_data as_data(SEXP list) {
  bsync_data data = {.n_subjects = as_size(element(list, "n_subjects"), "n_subjects")};
  SEXP values = element(list, "values");
  check_shape(Rf_isMatrix(values), "values");
  data.n_visits = (size_t)Rf_nrows(values);
  data.n_variables = (size_t)Rf_ncols(values);
  data.values = doubles_in(list, "values", data.n_visits * data.n_variables);
  data.time = doubles_in(list, "time", data.n_visits);
  data.centre = optional_doubles(list, "centre", data.n_variables);
  data.scale = optional_doubles(list, "scale", data.n_variables);
  data.subject = optional_integers(list, "subject", data.n_visits);
  check_shape(data.subject != NULL, "subject");
  read_study(list, &data);
  return data;
}

static void read_doubles(SEXP list, const char *name, double *into, size_t length) {
  const double *given = optional_doubles(list, name, length);
  for (size_t k = 0; k < length && given != NULL; k++) {
    into[k] = given[k];
  }
}

/* Absent elements keep the core's defaults. */
bsync_settings as_settings(SEXP list) {
  bsync_settings s =
      bsync_model_settings((bsync_model_kind)size_or(list, "model", BSYNC_MODEL_PAPER));
  s.standardise = size_or(list, "standardise", (size_t)s.standardise) != 0;
  s.n_factors = size_or(list, "n_factors", s.n_factors);
  s.n_components = size_or(list, "n_components", s.n_components);
  s.n_penalised = size_or(list, "n_penalised", s.n_penalised);
  s.omega_per_variable = size_or(list, "omega_per_variable", (size_t)s.omega_per_variable) != 0;
  s.start = (bsync_start_kind)size_or(list, "start", s.start);
  s.seed = size_or(list, "seed", (size_t)s.seed);
  s.ladder = (bsync_ladder_kind)size_or(list, "ladder", s.ladder);
  s.ladder_steps = size_or(list, "ladder_steps", s.ladder_steps);
  s.max_sweeps = size_or(list, "max_sweeps", s.max_sweeps);
  s.grow_factors = size_or(list, "grow_factors", 0) != 0;
  s.skipped_heuristics = (unsigned)size_or(list, "skipped_heuristics", 0);
  s.kernel = (bsync_kernel_kind)size_or(list, "kernel", s.kernel);
  s.n_threads = usable_threads(size_or(list, "n_threads", s.n_threads));
  read_doubles(list, "linear_sd", s.linear_sd, 2);
  read_doubles(list, "half_cauchy_scale", &s.half_cauchy_scale, 1);
  read_doubles(list, "inclusion_shape", s.inclusion_shape, 2);
  read_doubles(list, "first_temperature", &s.first_temperature, 1);
  read_doubles(list, "absolute_tolerance", &s.absolute_tolerance, 1);
  read_doubles(list, "relative_tolerance", &s.relative_tolerance, 1);
  return s;
}

bsync_population as_population(SEXP list, const bsync_settings *settings, const bsync_data *data) {
  const size_t n_variables = data->n_variables;
  const size_t n_splines = settings->n_penalised + 2;
  const size_t n_loadings = n_variables * settings->n_factors;
  const size_t n_coef = n_splines * settings->n_components * settings->n_factors;
  return (bsync_population){
      .knots = doubles_in(list, "knots", n_splines + 4),
      .mean_coef = doubles_in(list, "mean_coef", n_splines * n_variables),
      .slab_mean = doubles_in(list, "slab_mean", n_loadings),
      .slab_variance = doubles_in(list, "slab_variance", n_loadings),
      .inclusion = doubles_in(list, "inclusion", n_loadings),
      .noise_precision = doubles_in(list, "noise_precision", n_variables),
      .curve_coef = doubles_in(list, "curve_coef", n_coef),
      .curve_band = doubles_in(list, "curve_band", 4 * n_coef),
      .visit_variance = doubles_in(list, "visit_variance", settings->n_factors),
      .baseline_variance = optional_doubles(list, "baseline_variance", n_variables),
      .drift = optional_doubles(list, "drift", 5 * n_variables),
      .covariate_coef = optional_doubles(list, "covariate_coef", data->n_covariates * n_variables),
      .typical = optional_doubles(list, "typical", 3 * n_variables)};
}
