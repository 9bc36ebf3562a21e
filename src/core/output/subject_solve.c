#include "output/subject_solve.h"

/* Without rounding, as many steps as unknowns would do. */
static const size_t STEPS_PER_UNKNOWN = 10;
/* As a share of the tolerance, an error that is not worth another step. */
static const double NEGLIGIBLE = 1e-4;
/* A round solves its linear system to this share of its error. */
static const double REDUCTION = 0.03;
static const size_t MOST_ROUNDS = 100;

subject_system bsync_make_subject_system(bsync_model *model, size_t most_visits) {
  arena *memory = &model->memory;
  const size_t n_factors = model->n_factors;
  const size_t width = model->n_components + most_visits;
  subject_system s = {.cells = bsync_make_subject_cells(model, most_visits)};
  s.score_precisions =
      bsync_take_doubles(memory, n_factors, model->n_subjects * model->n_components);
  s.noise = bsync_take_doubles(memory, n_factors, model->n_visits);
  s.couplings = bsync_take_doubles(memory, n_factors * most_visits, model->n_components + 1);
  s.covariances =
      bsync_take_doubles(memory, n_factors * (model->n_components + 1), model->n_components + 1);
  double **vectors[] = {
      &s.solution, &s.residual, &s.guess,        &s.direction,      &s.image,
      &s.values,   &s.pulls,    &s.rough.weight, &s.rough.absorbed, &s.rough.of_variances};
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

static void find_all_values(const bsync_model *model, const subject_system *s, const double *x) {
  for (size_t q = 0; q < model->n_factors; q++) {
    find_values(model, s, q, x + q * width_of(model, s), s->values + q * s->cells.n_visits);
  }
}

static void find_gradients(const bsync_model *model, const subject_system *s, const double *x,
                           double *gradient) {
  const size_t width = width_of(model, s);
  for (size_t q = 0; q < model->n_factors; q++) {
    find_gradient(model, s, q, x + q * width, s->pulls + q * s->cells.n_visits,
                  gradient + q * width);
  }
}

/* Minus the system's matrix times the direction. The loadings' variances, a small part that would
 * need a filter for each factor, count without their drifts. The next round makes up for that. */
static void find_image(const bsync_model *model, const subject_system *s) {
  find_all_values(model, s, s->direction);
  bsync_pull_of_step(model, &s->cells, s->values, s->pulls);
  for (size_t at = 0; at < model->n_factors * s->cells.n_visits; at++) {
    s->pulls[at] -= s->rough.of_variances[at] * s->values[at];
  }
  find_gradients(model, s, s->direction, s->image);
}

static double noise_spread(const bsync_model *model, const subject_system *s, size_t q, size_t k) {
  return 1 / (1 + model->factors[q].visit_variance * s->rough.weight[q * s->cells.n_visits + k]);
}

/* D - a a' / 1'a is what [D a; a' 1'a] leaves once a level is integrated out. So the level joins
 * the scores, and the noise's own block is diagonal. */
static bsync_status prepare_guesses(const bsync_model *model, const subject_system *s, size_t q) {
  const factor *f = model->factors + q;
  const size_t n_scores = model->n_components;
  const size_t size = n_scores + 1;
  double *matrix = s->covariances + q * size * size;
  double unused = 0;
  set_zero(matrix, size * size);
  for (size_t l = 0; l < n_scores; l++) {
    matrix[l * (size + 1)] =
        s->score_precisions[(q * model->n_subjects + s->subject) * n_scores + l];
  }
  for (size_t k = 0, at = q * s->cells.n_visits; k < s->cells.n_visits; k++, at++) {
    const double *curve = f->curve + s->cells.visits[k] * n_scores;
    const double spread = noise_spread(model, s, q, k);
    const double absorbed = s->rough.absorbed[at];
    double *coupling = s->couplings + at * size;
    set_zero(coupling, size);
    add_scaled(coupling, spread * s->rough.weight[at], curve, n_scores);
    coupling[n_scores] = spread * absorbed;
    for (size_t l = 0; l < size; l++) {
      add_scaled(matrix + l * size, coupling[l], curve, n_scores);
    }
    matrix[size * size - 1] += absorbed * (1 + 1e-9 - f->visit_variance * spread * absorbed);
    scale_by(coupling, sqrt(f->visit_variance), size);
  }
  matrix[size * size - 1] += 1e-30; /* for a factor that meets no drift */
  return bsync_gaussian(matrix, s->solution, size, 1, s->guess, &unused) ? BSYNC_OK
                                                                         : BSYNC_ERROR_NUMERIC;
}

/* Guesses the error as if the factors were unrelated. Returns its square, in posterior sds. */
static double guess_error(const bsync_model *model, const subject_system *s) {
  const size_t width = width_of(model, s);
  const size_t n = s->cells.n_visits;
  const size_t n_scores = model->n_components;
  const size_t size = n_scores + 1;
  double shift[BSYNC_MAX_PENALISED + 3];
  double solved[BSYNC_MAX_PENALISED + 3];
  for (size_t q = 0; q < model->n_factors; q++) {
    const double *couplings = s->couplings + q * n * size;
    const double *residual = s->residual + q * width;
    double *guess = s->guess + q * width;
    copy_doubles(shift, residual, n_scores);
    shift[n_scores] = 0;
    for (size_t k = 0; k < n; k++) {
      add_scaled(shift, -residual[n_scores + k], couplings + k * size, size);
    }
    for (size_t l = 0; l < size; l++) {
      solved[l] = dot(s->covariances + (q * size + l) * size, shift, size);
    }
    copy_doubles(guess, solved, n_scores);
    for (size_t k = 0; k < n; k++) {
      guess[n_scores + k] = noise_spread(model, s, q, k) * residual[n_scores + k] -
                            dot(couplings + k * size, solved, size);
    }
  }
  return dot(s->guess, s->residual, model->n_factors * width);
}

/* One of Newton's steps, by conjugate gradients. False if the error was within the tolerance. */
static bool run_round(const bsync_model *model, const subject_system *s) {
  const size_t size = model->n_factors * width_of(model, s);
  find_all_values(model, s, s->solution);
  bsync_pull_on_values(model, &s->cells, s->values, s->pulls);
  find_gradients(model, s, s->solution, s->residual);
  double error = guess_error(model, s);
  const bool was_off = sqrt(error) > model->settings.absolute_tolerance;
  /* An error of several sds would make outliers. */
  const double goal =
      fmax(fmin(REDUCTION * sqrt(error), 1), NEGLIGIBLE * model->settings.absolute_tolerance);
  copy_doubles(s->direction, s->guess, size);
  for (size_t step = 0; step < STEPS_PER_UNKNOWN * size && sqrt(error) > goal; step++) {
    find_image(model, s);
    const double length = -error / dot(s->direction, s->image, size);
    add_scaled(s->solution, length, s->direction, size);
    add_scaled(s->residual, length, s->image, size);
    const double before = error;
    error = guess_error(model, s);
    scale_by(s->direction, error / before, size);
    add_scaled(s->direction, 1, s->guess, size);
  }
  return was_off;
}

/* Where the model keeps unknown k of factor q. */
static double *place_of(const bsync_model *model, const subject_system *s, size_t q, size_t k) {
  const size_t n_scores = model->n_components;
  return k < n_scores ? model->factors[q].score_mean + s->subject * n_scores + k
                      : s->noise + q * model->n_visits + s->cells.visits[k - n_scores];
}

bsync_status bsync_solve_subject(const bsync_model *model, subject_system *s, bool roughly,
                                 double *change) {
  const size_t n = s->cells.n_visits;
  const size_t width = width_of(model, s);
  const size_t size = model->n_factors * width;
  for (size_t at = 0; at < size; at++) {
    s->solution[at] = *place_of(model, s, at / width, at % width);
  }
  bsync_weigh_cells(model, &s->cells, s->rough);
  for (size_t q = 0; q < model->n_factors; q++) {
    TRY(prepare_guesses(model, s, q));
  }
  bool moved = true;
  for (size_t round = 0; moved && round < (roughly ? 1 : MOST_ROUNDS); round++) {
    moved = run_round(model, s);
  }
  if (!isfinite(sum_of(s->solution, size))) {
    return BSYNC_ERROR_NUMERIC;
  }
  for (size_t at = 0; at < size; at++) {
    double *place = place_of(model, s, at / width, at % width);
    *change = fmax(*change, fabs(s->solution[at] - *place));
    *place = s->solution[at];
  }
  find_all_values(model, s, s->solution);
  bsync_follow_values(model, &s->cells, s->values);
  for (size_t at = 0; at < model->n_factors * n; at++) {
    model->factors[at / n].value[s->cells.visits[at % n]] = s->values[at];
  }
  return BSYNC_OK;
}
