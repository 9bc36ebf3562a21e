#include "infer/directions.h"

#include "base/dense.h"
#include "base/triangle.h"

/* A test weighs a shape by its information m as m / (m + largest m / this). */
static const double REACH = 6;

/* A test needs this share of its variance to be the data's, and not the priors'. */
static const double LEAST_FROM_DATA = 0.02;

directions bsync_make_directions(const layout *l, size_t most, arena *memory) {
  const size_t k = l->n_columns;
  const size_t longer = k > most ? k : most;
  return (directions){.along = bsync_take(memory, quad_count(most) * k, sizeof(quad)),
                      .ahead = bsync_take(memory, k, sizeof(quad)),
                      .ahead_prior = bsync_take(memory, k, sizeof(quad)),
                      .others = bsync_take(memory, k, sizeof(size_t)),
                      .others_root = bsync_take_doubles(memory, k, k),
                      .information = bsync_take_doubles(memory, most, most),
                      .data_information = bsync_take_doubles(memory, most, most),
                      .product = bsync_take(memory, longer, sizeof(quad)),
                      .solved = bsync_take(memory, longer, sizeof(quad))};
}

void bsync_solve_contrasts(const equations *e, const bsync_question *questions, size_t n,
                           directions *d) {
  clear_quads(d->ahead, e->k);
  for (size_t lane = 0; lane < smaller(n, WIDTH); lane++) {
    const bsync_question *own = questions + lane;
    for (size_t c = 0; c < e->k && own->others == NULL && own->n_directions > 0; c++) {
      d->ahead[c][lane] = own->directions[c];
    }
  }
  bsync_solve(e->root, e->k, d->ahead);
  bsync_multiply(e->prior, e->k, d->ahead, d->ahead_prior);
}

/* A contrast has no estimate if its prior counts for more than its data, and more than one value
 * would. */
static bool set_contrast(const equations *e, const double *contrast, size_t lane, directions *d) {
  double whole = 0;
  d->from_prior = 0;
  for (size_t c = 0; c < e->k; c++) {
    d->along[c] = (quad){d->ahead[c][lane]};
    whole += d->ahead[c][lane] * contrast[c];
    d->from_prior += d->ahead[c][lane] * d->ahead_prior[c][lane];
  }
  d->from_data = whole - d->from_prior;
  d->second = d->third = 1;
  double size = 0; /* of one value's variance, in the contrast's units */
  for (size_t c = 0; c < e->k; c++) {
    size = fmax(size, contrast[c] * contrast[c]);
  }
  return d->from_data > 0 && d->from_prior < fmax(d->from_data, size * e->prior_unit);
}

static bool factorise_others(const equations *e, const unsigned char *flags, directions *d,
                             size_t *n_others) {
  size_t n = 0;
  for (size_t c = 0; c < e->k; c++) {
    d->others[n] = c;
    n += flags[c] != 0;
  }
  for (size_t b = 0; b < n; b++) {
    for (size_t a = 0; a <= b; a++) {
      const size_t at = d->others[a] + d->others[b] * e->k;
      d->others_root[a + b * n] = e->gram[at] + e->prior[at];
    }
  }
  *n_others = n;
  return bsync_cholesky(d->others_root, n);
}

/* Writes four columns of an r x r matrix from `first` on: the directions times `product`. */
static void cross_directions(const directions *d, size_t k, const quad *product, size_t first,
                             double *matrix) {
  for (size_t a = 0; a < d->r; a++) {
    quad sum = {0};
    for (size_t c = 0; c < k; c++) {
      sum += direction_entry(d, k, c, a) * product[c];
    }
    for (size_t lane = 0; lane < WIDTH && first + lane < d->r; lane++) {
      matrix[a + (first + lane) * d->r] = sum[lane];
    }
  }
}

/* Takes off the shapes what the others explain. Leaves the scores' covariance, with the others'
 * coefficients drawn from their prior, as `information`. */
static void set_scores(const equations *e, const bsync_question *question, size_t n_others,
                       directions *d) {
  const size_t k = e->k;
  for (size_t first = 0; first < d->r; first += WIDTH) {
    quad *own = d->along + first / WIDTH * k;
    load_columns(question->directions, k, first, d->r, own);
    bsync_multiply(e->gram, k, own, d->product);
    for (size_t a = 0; a < n_others; a++) {
      d->solved[a] = d->product[d->others[a]];
    }
    bsync_solve(d->others_root, n_others, d->solved);
    for (size_t a = 0; a < n_others; a++) {
      own[d->others[a]] -= d->solved[a];
    }
  }
  for (size_t first = 0; first < d->r; first += WIDTH) {
    bsync_multiply(e->gram, k, d->along + first / WIDTH * k, d->product);
    cross_directions(d, k, d->product, first, d->data_information);
    /* At the others' columns, the prior's pull balances the data's. */
    for (size_t a = 0; a < n_others; a++) {
      d->product[d->others[a]] = (quad){0};
    }
    cross_directions(d, k, d->product, first, d->information);
  }
}

/* Multiplies B by the inverse of a `root`. */
static void turn_directions(const double *root, size_t k, directions *d) {
  for (size_t first = 0; first < k; first += WIDTH) {
    const size_t n = smaller(k - first, WIDTH);
    clear_quads(d->solved, d->r);
    for (size_t a = 0; a < d->r; a++) {
      for (size_t lane = 0; lane < n; lane++) {
        d->solved[a][lane] = direction_entry(d, k, first + lane, a);
      }
    }
    bsync_solve_forward(root, d->r, d->solved);
    for (size_t a = 0; a < d->r; a++) {
      for (size_t lane = 0; lane < n; lane++) {
        d->along[a / WIDTH * k + first + lane][a % WIDTH] = d->solved[a][lane];
      }
    }
  }
}

static double trace_of(const double *matrix, size_t r) {
  double sum = 0;
  for (size_t a = 0; a < r; a++) {
    sum += matrix[a + a * r];
  }
  return sum;
}

/* The traces of the powers of the estimates' covariance W, and that of the priors' part. */
static void set_moments(const equations *e, const unsigned char *others, directions *d) {
  const size_t k = e->k;
  const size_t r = d->r;
  double *shares = d->data_information;
  double whole = 0;
  for (size_t first = 0; first < r; first += WIDTH) {
    const quad *own = d->along + first / WIDTH * k;
    bsync_multiply(e->gram, k, own, d->product);
    cross_directions(d, k, d->product, first, shares);
    for (size_t c = 0; c < k; c++) {
      const quad product = own[c] * d->product[c];
      whole += others[c] ? 0 : quad_sum(&product);
    }
  }
  const double total = trace_of(shares, r);
  scale_by(shares, 1 / total, r * r);
  d->second = dot(shares, shares, r * r);
  d->third = 0;
  for (size_t a = 0; a < r; a++) {
    for (size_t b = 0; b < r; b++) {
      d->third += shares[a + b * r] * dot(shares + a * r, shares + b * r, r);
    }
  }
  for (size_t at = 0; at < quad_count(r) * k; at++) {
    d->along[at] /= sqrt(total);
  }
  d->from_data = 1;
  d->from_prior = fmax(whole / total - 1, 0);
}

/* 1 if all cells say as much. A group of zeros says little, but may differ by very much: the shapes
 * with little information must then count too. */
static double unevenness(const covariance *v) {
  double sum = 0;
  for (size_t i = 0; i < v->n; i++) {
    sum += 1 + v->cells[i].site;
  }
  return sum / (double)v->n * bsync_exact_share(v);
}

static bool set_test(const equations *e, const bsync_question *question, directions *d) {
  const size_t r = d->r;
  size_t n_others = 0;
  if (!factorise_others(e, question->others, d, &n_others)) {
    return false;
  }
  set_scores(e, question, n_others, d);
  const double whole = trace_of(d->information, r);
  if (!(whole > 1e-6 && trace_of(d->data_information, r) > LEAST_FROM_DATA * whole)) {
    return false;
  }
  const double largest = dot(d->information, d->information, r * r) / whole;
  const double least = largest / (REACH * unevenness(&e->v));
  for (size_t a = 0; a < r; a++) {
    d->information[a + a * r] += least;
  }
  if (!bsync_cholesky(d->information, r)) {
    return false;
  }
  turn_directions(d->information, e->k, d);
  set_moments(e, question->others, d);
  return isfinite(d->third);
}

QUAD_LOOPS bool bsync_set_directions(const equations *e, const bsync_question *question,
                                     size_t lane, directions *d) {
  d->r = question->n_directions;
  return d->r > 0 && (question->others ? set_test(e, question, d)
                                       : set_contrast(e, question->directions, lane, d));
}
