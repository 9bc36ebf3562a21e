#include "call_regression.h"

#include <string.h>

#include "forks.h"

static void check_interrupt(void *unused) {
  (void)unused;
  R_CheckUserInterrupt();
}

/* The core holds memory that a jump would lose, so an interrupt only cancels it. */
static int is_interrupted(const bsync_progress *progress, void *context) {
  (void)progress;
  return !R_ToplevelExec(check_interrupt, context);
}

static bsync_execution as_execution(SEXP list) {
  return (bsync_execution){.n_threads = usable_threads(size_or(list, "n_threads", 1)),
                           .callback = is_interrupted,
                           .kernel = (bsync_kernel_kind)size_or(list, "kernel", 0)};
}

static bsync_design as_design(SEXP list, const bsync_data *data) {
  SEXP columns = element(list, "columns");
  check_shape(Rf_isMatrix(columns), "columns");
  const size_t k = (size_t)Rf_ncols(columns);
  const size_t n_priors = size_or(list, "n_priors", 1);
  return (bsync_design){.n_columns = k,
                        .columns = as_doubles(columns, data->n_visits * k, "columns"),
                        .n_priors = n_priors,
                        .priors = as_doubles(element(list, "priors"), k * k * n_priors, "priors"),
                        .n_guards = size_or(list, "n_guards", 0),
                        .series = optional_integers(list, "series", data->n_visits),
                        .cluster = optional_integers(list, "cluster", data->n_visits),
                        .group = optional_integers(list, "group", data->n_visits),
                        .n_groups = size_or(list, "n_groups", 1)};
}

/* The members of a bsync_regression, in order. */
enum { N_MEMBERS = 4 };
static const char *member_names[] = {"parameters", "values", "site_variance", "group_scale", ""};

static size_t member_rows(size_t member, const bsync_data *data, const bsync_design *design) {
  return (size_t[]){BSYNC_PARAMETER_COUNT, data->n_visits, data->n_visits,
                    design->n_groups}[member];
}

static bsync_regression as_regression(SEXP list, const bsync_data *data,
                                      const bsync_design *design) {
  double *members[N_MEMBERS] = {0};
  for (size_t k = 0; k < N_MEMBERS; k++) {
    const size_t length = member_rows(k, data, design) * data->n_variables;
    const double *given = optional_doubles(list, member_names[k], length);
    /* REAL() might move a shared vector that `data` points to. Only new ones are written to. */
    memcpy(members + k, &given, sizeof(given));
  }
  return (bsync_regression){members[0], members[1], members[2], members[3]};
}

/* Only the parameters, unless the design says that some cells are `latent`. */
SEXP call_regress(SEXP data, SEXP design, SEXP settings) {
  const bsync_data core_data = as_data(data);
  const bsync_design core_design = as_design(design, &core_data);
  const bsync_execution execution = as_execution(settings);
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, member_names));
  for (size_t k = 0; k < (size_or(design, "latent", 0) ? N_MEMBERS : 1); k++) {
    SET_VECTOR_ELT(result, (R_xlen_t)k,
                   Rf_allocMatrix(REALSXP, (int)member_rows(k, &core_data, &core_design),
                                  (int)core_data.n_variables));
  }
  const bsync_regression regression = as_regression(result, &core_data, &core_design);
  check_status(bsync_regress(&core_data, &core_design, &execution, &regression));
  UNPROTECT(1);
  return result;
}

/* An element of `questions` is one test, if it has `others`, or else a contrast per direction. */
static size_t question_count(SEXP asked) {
  SEXP directions = element(asked, "directions");
  check_shape(Rf_isMatrix(directions), "directions");
  return Rf_isNull(element(asked, "others")) ? (size_t)Rf_ncols(directions) : 1;
}

/* Writes its questions, and gives their room: a p x questions matrix per part, and then the
 * scores. */
static SEXP open_questions(SEXP asked, size_t k, size_t p, bsync_question *questions) {
  const size_t n = question_count(asked);
  const size_t width = (size_t)Rf_ncols(element(asked, "directions"));
  const double *directions = as_doubles(element(asked, "directions"), k * width, "directions");
  SEXP others = element(asked, "others");
  check_shape(Rf_isNull(others) || (TYPEOF(others) == RAWSXP && (size_t)XLENGTH(others) == k),
              "others");
  const bool brief = size_or(asked, "brief", 0) != 0;
  const size_t n_parts = brief ? BSYNC_ANSWER_BRIEF : BSYNC_ANSWER_COUNT;
  const size_t n_folds = brief ? 0 : size_or(asked, "n_folds", 0);
  SEXP room = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)n_parts + 1));
  SEXP scores = Rf_alloc3DArray(REALSXP, (int)p, (int)n_folds, (int)width);
  SET_VECTOR_ELT(room, (R_xlen_t)n_parts, scores);
  for (size_t q = 0; q < n; q++) {
    questions[q] = (bsync_question){.n_directions = Rf_isNull(others) ? 1 : width,
                                    .directions = directions + q * k,
                                    .others = Rf_isNull(others) ? NULL : RAW_RO(others),
                                    .brief = brief,
                                    .n_folds = n_folds,
                                    .scores = n_folds > 0 ? REAL(scores) + q * p * n_folds : NULL};
  }
  for (size_t part = 0; part < n_parts; part++) {
    SEXP answers = SET_VECTOR_ELT(room, (R_xlen_t)part, Rf_allocMatrix(REALSXP, (int)p, (int)n));
    for (size_t q = 0; q < n; q++) {
      questions[q].answers[part] = REAL(answers) + q * p;
    }
  }
  UNPROTECT(1);
  return room;
}

SEXP call_answer(SEXP data, SEXP design, SEXP regression, SEXP questions, SEXP settings) {
  const bsync_data core_data = as_data(data);
  const bsync_design core_design = as_design(design, &core_data);
  const bsync_regression core_regression = as_regression(regression, &core_data, &core_design);
  const bsync_execution execution = as_execution(settings);
  check_shape(TYPEOF(questions) == VECSXP, "questions");
  size_t n = 0;
  for (R_xlen_t k = 0; k < XLENGTH(questions); k++) {
    n += question_count(VECTOR_ELT(questions, k));
  }
  bsync_question *core_questions = (bsync_question *)R_alloc(n + 1, sizeof(bsync_question));
  SEXP result = PROTECT(Rf_allocVector(VECSXP, XLENGTH(questions)));
  n = 0;
  for (R_xlen_t k = 0; k < XLENGTH(questions); k++) {
    SEXP asked = VECTOR_ELT(questions, k);
    SET_VECTOR_ELT(
        result, k,
        open_questions(asked, core_design.n_columns, core_data.n_variables, core_questions + n));
    n += question_count(asked);
  }
  check_status(
      bsync_answer(&core_data, &core_design, &core_regression, &execution, core_questions, n));
  UNPROTECT(1);
  return result;
}
