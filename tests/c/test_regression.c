/* The mixed models, on an intercept and a slope in time. */
#include "harness.h"

enum { N_VARIABLES = 9, N_COLUMNS = 2, N_QUESTIONS = 2 };

static const double FLAT_PRIOR[N_COLUMNS * N_COLUMNS] = {1e-9, 0, 0, 1e-9};
static const double SLOPE[N_COLUMNS] = {0, 1};
static const unsigned char INTERCEPT[N_COLUMNS] = {1, 0};

typedef struct {
  double contrast[N_VARIABLES * BSYNC_ANSWER_COUNT], test[N_VARIABLES * BSYNC_ANSWER_COUNT];
} answers;

static bsync_status slopes(const bsync_data *data, bsync_design design,
                           const bsync_execution *execution, answers *found) {
  const size_t n = data->n_visits;
  double *room = calloc(n * (N_COLUMNS + 2 * N_VARIABLES), sizeof(double));
  double parameters[BSYNC_PARAMETER_COUNT * N_VARIABLES];
  double scales[N_VARIABLES];
  for (size_t m = 0; m < n; m++) {
    room[m] = 1;
    room[n + m] = data->time[m];
  }
  design.columns = room;
  const bsync_regression regression = {parameters, room + n * N_COLUMNS,
                                       room + n * (N_COLUMNS + N_VARIABLES), scales};
  const bsync_data latent = {.n_visits = n,
                             .n_subjects = data->n_subjects,
                             .n_variables = N_VARIABLES,
                             .subject = data->subject,
                             .time = data->time,
                             .values = regression.values};
  bsync_question questions[N_QUESTIONS] = {
      {.n_directions = 1, .directions = SLOPE},
      {.n_directions = 1, .directions = SLOPE, .others = INTERCEPT}};
  for (size_t part = 0; part < BSYNC_ANSWER_COUNT; part++) {
    questions[0].answers[part] = found->contrast + part * N_VARIABLES;
    questions[1].answers[part] = found->test + part * N_VARIABLES;
  }
  bsync_status status = bsync_regress(data, &design, execution, &regression);
  if (status == BSYNC_OK) {
    status = bsync_answer(&latent, &design, &regression, execution, questions, N_QUESTIONS);
  }
  free(room);
  return status;
}

static const bsync_design LINE = {.n_columns = N_COLUMNS, .n_priors = 1, .priors = FLAT_PRIOR};
static const bsync_execution ONE_THREAD = {.n_threads = 1};

static double z_score(const double *answer, size_t j) {
  return fabs(answer[j]) / sqrt(answer[j + (size_t)N_VARIABLES * BSYNC_ANSWER_OWN]);
}

static void a_slope_adds_to_the_estimate_and_a_test_agrees(void) {
  study s = make_study(30, N_VARIABLES, 0.2, 1);
  answers before = {0};
  answers after = {0};
  CHECK_OK(slopes(&s.data, LINE, &ONE_THREAD, &before));
  for (size_t at = 0; at < s.data.n_visits * N_VARIABLES; at++) {
    s.values[at] += 3 * s.time[at % s.data.n_visits];
  }
  CHECK_OK(slopes(&s.data, LINE, &ONE_THREAD, &after));
  for (size_t j = 0; j < N_VARIABLES; j++) {
    CHECK(fabs(after.contrast[j] - before.contrast[j] - 3) < 1e-6);
    CHECK(fabs(z_score(after.test, j) / z_score(after.contrast, j) - 1) < 1e-5);
  }
  free_study(&s);
}

static void threads_change_no_bit(const study *s) {
  answers one = {0};
  answers three = {0};
  CHECK_OK(slopes(&s->data, LINE, &ONE_THREAD, &one));
  CHECK_OK(slopes(&s->data, LINE, &(bsync_execution){.n_threads = 3}, &three));
  for (size_t at = 0; at < (size_t)N_VARIABLES * BSYNC_ANSWER_COUNT; at++) {
    CHECK(one.contrast[at] == three.contrast[at] && one.test[at] == three.test[at]);
  }
}

/* Clusters of three subjects, each with an early and a late period, and two priors. */
static void kernels_agree_on_a_nested_design(const study *s) {
  const size_t n = s->data.n_visits;
  const double priors[2 * N_COLUMNS * N_COLUMNS] = {1e-6, 0, 0, 1, 1e-6, 0, 0, 1e-6};
  int *codes = calloc(2 * n, sizeof(int));
  for (size_t m = 0; m < n; m++) {
    codes[m] = 2 * s->subject[m] + (s->time[m] > 0.5);
    codes[n + m] = s->subject[m] / 3;
  }
  const bsync_design nested = {.n_columns = N_COLUMNS,
                               .n_priors = 2,
                               .priors = priors,
                               .series = codes,
                               .cluster = codes + n};
  answers fastest = {0};
  answers portable = {0};
  CHECK_OK(slopes(&s->data, nested, &ONE_THREAD, &fastest));
  CHECK_OK(
      slopes(&s->data, nested, &(bsync_execution){.kernel = BSYNC_KERNEL_PORTABLE}, &portable));
  for (size_t j = 0; j < N_VARIABLES; j++) {
    CHECK(fabs(z_score(fastest.test, j) - z_score(portable.test, j)) < 1e-6);
  }
  free(codes);
}

static void each_allocation_may_fail(const study *s) {
  answers found;
  bool failed = true;
  for (size_t n_tried = 1; failed; n_tried++) {
    fail_allocation(n_tried);
    const bsync_status status = slopes(&s->data, LINE, &ONE_THREAD, &found);
    failed = allocation_has_failed();
    CHECK(status == (failed ? BSYNC_ERROR_MEMORY : BSYNC_OK));
  }
  fail_allocation(0);
}

static int cancel(const bsync_progress *progress, void *context) {
  (void)progress;
  (void)context;
  return 1;
}

static void bad_input_is_refused(const study *s) {
  answers found;
  bsync_design design = LINE;
  CHECK(slopes(&s->data, design, NULL, &found) == BSYNC_ERROR_NULL);
  CHECK(slopes(&s->data, design, &(bsync_execution){.callback = cancel}, &found) ==
        BSYNC_ERROR_CANCELLED);
  design.n_guards = N_COLUMNS;
  CHECK(slopes(&s->data, design, &ONE_THREAD, &found) == BSYNC_ERROR_DESIGN);
  design = LINE;
  design.group = s->subject;
  CHECK(slopes(&s->data, design, &ONE_THREAD, &found) == BSYNC_ERROR_DESIGN);
  int *groups = calloc(s->data.n_visits, sizeof(int));
  for (size_t m = 0; m < s->data.n_visits; m++) {
    groups[m] = s->time[m] > 0.5; /* which splits some series */
  }
  design.group = groups;
  design.n_groups = 2;
  CHECK(slopes(&s->data, design, &ONE_THREAD, &found) == BSYNC_ERROR_DESIGN);
  free(groups);
  s->values[0] = INFINITY;
  CHECK(slopes(&s->data, LINE, &ONE_THREAD, &found) == BSYNC_ERROR_INFINITE);
}

void test_regression(void) {
  study s = make_mixed_study(20, N_VARIABLES, 0.1, 2);
  a_slope_adds_to_the_estimate_and_a_test_agrees();
  threads_change_no_bit(&s);
  kernels_agree_on_a_nested_design(&s);
  each_allocation_may_fail(&s);
  bad_input_is_refused(&s);
  free_study(&s);
}
