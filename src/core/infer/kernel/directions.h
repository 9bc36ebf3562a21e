/* A question comes to a few estimates B'X'P y. Its directions B depend on the equations alone. */
#ifndef BSYNC_INFER_KERNEL_DIRECTIONS_H
#define BSYNC_INFER_KERNEL_DIRECTIONS_H

#include "infer/kernel/equations.h"

/* A test weighs a shape by its information m as m / (m + largest m / this). */
static const double REACH = 6;

/* A test needs this share of its variance to be the data's, and not the priors'. */
static const double LEAST_FROM_DATA = 0.02;

typedef struct {
  lanes from_data, from_prior; /* the two parts of the estimates' total variance, over the noise */
  lanes second, third;         /* as BSYNC_ANSWER_SECOND and BSYNC_ANSWER_THIRD */
  size_t r;
  lanes *along; /* B, k x r */
  /* Scratch. */
  size_t *others, n_others;
  lanes *information, *shares;
  lanes *products; /* X'P X B */
  lanes *solved;
} directions;

KERNEL void make_directions(size_t k, size_t most, arena *memory, directions *d) {
  d->along = take_lanes(memory, k, most);
  d->others = bsync_take(memory, k, sizeof(size_t));
  d->information = take_lanes(memory, triangle_size(most), 1);
  d->shares = take_lanes(memory, most, most);
  d->products = take_lanes(memory, k, most);
  d->solved = take_lanes(memory, k, 1);
}

/* A contrast has no estimate if its prior counts for more than its data, and more than one value
 * would. */
KERNEL lanes set_contrast(const equations *e, const double *contrast, directions *d) {
  double size = 0; /* of one value's variance, in the contrast's units */
  lanes whole = splat(0);
  for (size_t c = 0; c < e->k; c++) {
    d->along[c] = splat(contrast[c]);
    size = contrast[c] * contrast[c] > size ? contrast[c] * contrast[c] : size;
  }
  solve(e->root, e->k, d->along);
  for (size_t c = 0; c < e->k; c++) {
    whole += contrast[c] * d->along[c];
  }
  multiply_by_prior(e, d->along, d->solved);
  d->from_prior = lanes_dot(d->along, d->solved, e->k);
  d->from_data = whole - d->from_prior;
  d->second = d->third = splat(1);
  return is_above(d->from_data, 0) *
         is_below(d->from_prior, at_least(d->from_data, size * e->prior_unit));
}

/* Leaves the root of their part of H as the equations' `triangle`. */
KERNEL lanes factorise_others(const equations *e, const unsigned char *flags, directions *d) {
  size_t n = 0;
  for (size_t c = 0; c < e->k; c++) {
    d->others[n] = c;
    n += flags[c] != 0;
  }
  lanes *entry = e->triangle;
  for (const size_t *a = d->others; a < d->others + n; a++) {
    for (const size_t *b = d->others; b <= a; b++) {
      *entry++ = e->gram[triangle_size(*a) + *b] + prior_entry(e, *a, *b);
    }
  }
  d->n_others = n;
  return factorise(e->triangle, n);
}

/* Takes off a shape what the others explain. */
KERNEL void set_score(const equations *e, const double *shape, directions *d, size_t a) {
  lanes *own = d->along + a * e->k;
  lanes *product = d->products + a * e->k;
  for (size_t c = 0; c < e->k; c++) {
    own[c] = splat(shape[c]);
  }
  multiply(e->gram, e->k, own, product);
  for (size_t k = 0; k < d->n_others; k++) {
    d->solved[k] = product[d->others[k]];
  }
  solve(e->triangle, d->n_others, d->solved);
  for (size_t k = 0; k < d->n_others; k++) {
    own[d->others[k]] -= d->solved[k];
  }
  multiply(e->gram, e->k, own, product);
}

/* Direction a's product, but zero at the others' columns, where the prior's pull balances the
 * data's. With the directions, it gives the scores' covariance if the others' coefficients are
 * drawn from their prior. */
KERNEL const lanes *own_product(const directions *d, size_t k, size_t a) {
  copy_lanes(d->solved, d->products + a * k, k);
  for (size_t at = 0; at < d->n_others; at++) {
    d->solved[d->others[at]] = splat(0);
  }
  return d->solved;
}

/* Multiplies k x r `columns` by the inverse of a root's transpose. */
KERNEL void turn_columns(const lanes *root, size_t k, size_t r, lanes *columns) {
  for (size_t a = 0; a < r; a++) {
    const lanes *row = root + triangle_size(a);
    for (size_t b = 0; b < a; b++) {
      add_lanes(columns + a * k, -row[b], columns + b * k, k);
    }
    for (size_t c = 0; c < k; c++) {
      columns[a * k + c] *= row[a];
    }
  }
}

/* The traces of the powers of the estimates' covariance W, and that of the priors' part. */
KERNEL void set_moments(size_t k, directions *d) {
  const size_t r = d->r;
  lanes whole = splat(0);
  lanes total = splat(0);
  for (size_t a = 0; a < r; a++) {
    for (size_t b = 0; b <= a; b++) {
      d->shares[a + b * r] = d->shares[b + a * r] =
          lanes_dot(d->along + b * k, d->products + a * k, k);
    }
    total += d->shares[a + a * r];
    whole += lanes_dot(d->along + a * k, own_product(d, k, a), k);
  }
  d->second = lanes_dot(d->shares, d->shares, r * r) / (total * total);
  d->third = splat(0);
  for (size_t a = 0; a < r; a++) {
    for (size_t b = 0; b < r; b++) {
      d->third += d->shares[a + b * r] * lanes_dot(d->shares + a * r, d->shares + b * r, r);
    }
  }
  d->third /= total * total * total;
  const lanes scale = 1 / lanes_sqrt(if_below(splat(0), total, total, splat(NAN)));
  for (size_t at = 0; at < r * k; at++) {
    d->along[at] *= scale;
  }
  d->from_data = splat(1);
  d->from_prior = positive_part(whole / total - 1);
}

/* 1 if all cells say as much. A group of zeros says little, but may differ by very much: the shapes
 * with little information must then count too. */
KERNEL lanes unevenness(const equations *e) {
  return (1 + lanes_sum(e->v.site, e->v.layout->n_rows) / e->v.n) * e->share;
}

KERNEL lanes set_test(const equations *e, const bsync_question *question, directions *d) {
  const size_t k = e->k;
  const size_t r = d->r;
  lanes known = factorise_others(e, question->others, d);
  lanes from_data = splat(0);
  for (size_t a = 0; a < r; a++) {
    set_score(e, question->directions + a * k, d, a);
    from_data += lanes_dot(d->along + a * k, d->products + a * k, k);
    const lanes *product = own_product(d, k, a);
    for (size_t b = 0; b <= a; b++) {
      d->information[triangle_size(a) + b] = lanes_dot(d->along + b * k, product, k);
    }
  }
  const lanes whole = trace_of(d->information, r);
  known *= is_above(whole, 1e-6) * is_below(LEAST_FROM_DATA * whole, from_data);
  const lanes least = trace_of_square(d->information, r) / whole / (REACH * unevenness(e));
  for (size_t a = 0; a < r; a++) {
    d->information[triangle_size(a) + a] += least;
  }
  known *= factorise(d->information, r);
  turn_columns(d->information, k, r, d->along);
  turn_columns(d->information, k, r, d->products);
  set_moments(k, d);
  return known * is_finite(d->third);
}

/* Flags the lanes whose cells say enough about the question. */
KERNEL lanes set_directions(const equations *e, const bsync_question *question, directions *d) {
  d->r = question->n_directions;
  if (d->r == 0) {
    return splat(0);
  }
  return question->others ? set_test(e, question, d) : set_contrast(e, question->directions, d);
}

#endif
