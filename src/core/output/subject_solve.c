#include "output/subject_solve.h"

/* Without rounding, as many steps as unknowns would do. */
static const size_t STEPS_PER_UNKNOWN = 10;
/* As a share of the tolerance, an error that is not worth another step. */
static const double NEGLIGIBLE = 1e-4;

subject_system bsync_make_subject_system(bsync_model *model, size_t most_visits) {
  arena *memory = &model->memory;
  const size_t n_factors = model->n_factors;
  const size_t width = model->n_components + most_visits;
  subject_system s = {.cells = bsync_make_subject_cells(model, most_visits)};
  s.score_precisions =
      bsync_take_doubles(memory, n_factors, model->n_subjects * model->n_components);
  s.noise = bsync_take_doubles(memory, n_factors, model->n_visits);
  double **matrices[] = {&s.of_variances, &s.of_cells, &s.inverses};
  for (size_t k = 0; k < sizeof matrices / sizeof *matrices; k++) {
    *matrices[k] = bsync_take_doubles(memory, n_factors * width, width);
  }
  double **vectors[] = {&s.solution, &s.residual, &s.guess, &s.direction,
                        &s.image,    &s.values,   &s.pulls};
  for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++) {
    *vectors[k] = bsync_take_doubles(memory, n_factors, width);
  }
  return s;
}

static size_t width_of(const bsync_model *model, const subject_system *s) {
  return model->n_components + s->cells.n_visits;
}

/* Factor q's values at the visits, from its unknowns. */
static void find_values(const bsync_model *model, const subject_system *s, size_t q,
                        const double *unknowns, double *values) {
  const factor *f = model->factors + q;
  const size_t n_scores = model->n_components;
  for (size_t k = 0; k < s->cells.n_visits; k++) {
    values[k] = dot(f->curve + s->cells.visits[k] * n_scores, unknowns, n_scores) +
                sqrt(f->visit_variance) * unknowns[n_scores + k];
  }
}

/* The gradient in factor q's unknowns, from the cells' `pulls` on its values and from the prior. */
static void find_gradient(const bsync_model *model, const subject_system *s, size_t q,
                          const double *unknowns, const double *pulls, double *gradient) {
  const factor *f = model->factors + q;
  const size_t n_scores = model->n_components;
  const double *prior = s->score_precisions + (q * model->n_subjects + s->subject) * n_scores;
  for (size_t l = 0; l < n_scores; l++) {
    gradient[l] = -prior[l] * unknowns[l];
  }
  for (size_t k = 0; k < s->cells.n_visits; k++) {
    add_scaled(gradient, pulls[k], f->curve + s->cells.visits[k] * n_scores, n_scores);
    gradient[n_scores + k] = sqrt(f->visit_variance) * pulls[k] - unknowns[n_scores + k];
  }
}

static void add_product(double *to, double weight, const double *matrix, const double *x,
                        size_t n) {
  for (size_t k = 0; k < n; k++) {
    add_scaled(to, weight * x[k], matrix + k * n, n);
  }
}

static void find_all_values(const bsync_model *model, const subject_system *s, const double *x) {
  for (size_t q = 0; q < model->n_factors; q++) {
    find_values(model, s, q, x + q * width_of(model, s), s->values + q * s->cells.n_visits);
  }
}

/* The ELBO's gradient at x. Without the targets, it is minus the system's matrix times x. */
static void find_whole_gradient(const bsync_model *model, const subject_system *s, const double *x,
                                bool with_targets, double *gradient) {
  const size_t n = s->cells.n_visits;
  const size_t width = width_of(model, s);
  find_all_values(model, s, x);
  bsync_pull_on_values(model, &s->cells, s->values, with_targets, s->pulls);
  for (size_t q = 0; q < model->n_factors; q++) {
    add_product(s->pulls + q * n, -1, s->of_variances + q * n * n, s->values + q * n, n);
    find_gradient(model, s, q, x + q * width, s->pulls + q * n, gradient + q * width);
  }
}

static bsync_status invert_blocks(const bsync_model *model, const subject_system *s) {
  const size_t n = s->cells.n_visits;
  const size_t width = width_of(model, s);
  double *unit = s->direction;
  set_zero(unit, width);
  for (size_t q = 0; q < model->n_factors; q++) {
    double *block = s->inverses + q * width * width;
    double unused = 0;
    for (size_t k = 0; k < width; k++) {
      unit[k] = -1;
      find_values(model, s, q, unit, s->values);
      set_zero(s->pulls, n);
      add_product(s->pulls, -1, s->of_cells + q * n * n, s->values, n);
      find_gradient(model, s, q, unit, s->pulls, block + k * width);
      unit[k] = 0;
    }
    if (!bsync_gaussian(block, unit, width, 1, s->guess, &unused)) {
      return BSYNC_ERROR_NUMERIC;
    }
  }
  return BSYNC_OK;
}

/* Guesses the error as if the factors were unrelated. Returns its square, in posterior sds. */
static double guess_error(const bsync_model *model, const subject_system *s) {
  const size_t width = width_of(model, s);
  set_zero(s->guess, model->n_factors * width);
  for (size_t at = 0; at < model->n_factors * width; at += width) {
    add_product(s->guess + at, 1, s->inverses + at * width, s->residual + at, width);
  }
  return dot(s->guess, s->residual, model->n_factors * width);
}

static void run_conjugate_gradients(const bsync_model *model, const subject_system *s,
                                    double reduction) {
  const size_t size = model->n_factors * width_of(model, s);
  find_whole_gradient(model, s, s->solution, true, s->residual);
  double error = guess_error(model, s);
  /* An error of several sds would make outliers. */
  const double goal =
      fmax(fmin(reduction * sqrt(error), 1), NEGLIGIBLE * model->settings.absolute_tolerance);
  copy_doubles(s->direction, s->guess, size);
  for (size_t step = 0; step < STEPS_PER_UNKNOWN * size && sqrt(error) > goal; step++) {
    find_whole_gradient(model, s, s->direction, false, s->image);
    const double length = -error / dot(s->direction, s->image, size);
    add_scaled(s->solution, length, s->direction, size);
    add_scaled(s->residual, length, s->image, size);
    const double before = error;
    error = guess_error(model, s);
    scale_by(s->direction, error / before, size);
    add_scaled(s->direction, 1, s->guess, size);
  }
}

/* Where the model keeps unknown k of factor q. */
static double *place_of(const bsync_model *model, const subject_system *s, size_t q, size_t k) {
  const size_t n_scores = model->n_components;
  return k < n_scores ? model->factors[q].score_mean + s->subject * n_scores + k
                      : s->noise + q * model->n_visits + s->cells.visits[k - n_scores];
}

bsync_status bsync_solve_subject(const bsync_model *model, subject_system *s, double reduction,
                                 double *change) {
  const size_t n = s->cells.n_visits;
  const size_t width = width_of(model, s);
  const size_t size = model->n_factors * width;
  for (size_t at = 0; at < size; at++) {
    s->solution[at] = *place_of(model, s, at / width, at % width);
  }
  bsync_weigh_loading_variances(model, &s->cells, s->of_variances);
  bsync_weigh_cells(model, &s->cells, s->of_cells);
  TRY(invert_blocks(model, s));
  run_conjugate_gradients(model, s, reduction);
  if (!isfinite(sum_of(s->solution, size))) {
    return BSYNC_ERROR_NUMERIC;
  }
  find_all_values(model, s, s->solution);
  bsync_follow_values(model, &s->cells, s->values);
  for (size_t at = 0; at < size; at++) {
    double *place = place_of(model, s, at / width, at % width);
    *change = fmax(*change, fabs(s->solution[at] - *place));
    *place = s->solution[at];
  }
  for (size_t at = 0; at < model->n_factors * n; at++) {
    model->factors[at / n].value[s->cells.visits[at % n]] = s->values[at];
  }
  return BSYNC_OK;
}
