/* Errors by cluster. Cluster i adds the score u_i = B'X_i'P r to the estimates' error, for the
 * residuals r. Its square is inflated to have the right mean under the model (Bell and McCaffrey
 * 2002), so a wrong covariance costs power, but leaves the errors right. */
#ifndef BSYNC_INFER_KERNEL_SANDWICH_H
#define BSYNC_INFER_KERNEL_SANDWICH_H

#include "infer/kernel/directions.h"

/* A cluster's score shows its error if the fit leaves this much of it. One of two keeps half. */
static const double LEAST_LEFT = 0.04;

/* The scores' overlap is judged by this many of the estimates. */
enum { MOST_OVERLAPPING = 12 };

/* Clusters count by their share in the estimates, or all that have one count alike. */
enum { POOL_OWN, POOL_EVEN, N_POOLS };

typedef struct {
  lanes share;   /* of the estimates' variance */
  lanes left;    /* what the fit leaves of that in its score */
  lanes scatter; /* the trace of the square of its part of their covariance */
  lanes usable;  /* a flag */
  lanes gain[N_POOLS];
} cluster_part;

typedef struct {
  variance_parts parts;
  lanes df[N_POOLS];
  lanes isotropy;   /* what the model expects of the scores' overlap, in pairs of clusters */
  lanes n_clusters; /* that count in that */
  lanes *absorbed;  /* by this matrix the fit takes from a cluster's score */
  lanes *at_cells;  /* X B */
  lanes *weights;   /* P X B */
  cluster_part *clusters;
  /* Scratch. The first is zero between uses. */
  lanes *sums, *inverse, *scores, *products;
} sandwich;

KERNEL void make_sandwich(const layout *l, size_t most_directions, arena *memory, sandwich *s) {
  const size_t k = l->n_columns;
  s->absorbed = take_lanes(memory, triangle_size(k), 1);
  s->at_cells = take_lanes(memory, l->n_rows, most_directions);
  s->weights = take_lanes(memory, l->n_rows, most_directions);
  s->clusters = bsync_reserve(memory, l->tiers[CLUSTER].n_units, sizeof(cluster_part));
  s->sums = take_lanes(memory, k, FOUR);
  s->inverse = take_lanes(memory, k, k);
  s->scores = take_lanes(memory, most_directions, 1);
  s->products = take_lanes(memory, triangle_size(MOST_OVERLAPPING), 1);
}

/* H^-1 + H^-1 prior H^-1, once for the equations. */
KERNEL void set_absorbed(const equations *e, const sandwich *s) {
  const size_t k = e->k;
  invert(e, s->inverse);
  for (size_t c = 0; c < k; c++) {
    multiply_by_prior(e, s->inverse + c * k, e->square + c * k);
    e->square[c + c * k] += 1;
  }
  cross_product(s->inverse, e->square, k, false, s->absorbed);
}

/* What the fit takes from a cluster's score along `n` directions, which are at most `width`. */
KERNEL_TEMPLATE lanes absorbed_share(const covariance *v, const design_unit *cluster,
                                     const lanes *weights, size_t n, size_t width,
                                     const sandwich *s) {
  const layout *l = v->layout;
  const size_t *first = l->columns + cluster->columns.first;
  lanes *x[FOUR];
  lanes total = splat(0);
  UNROLLED for (size_t b = 0; b < width; b++) { x[b] = s->sums + b * l->n_columns; }
  for (size_t b = 0; b < n; b++) {
    add_design_cross(v, cluster->rows, weights + b * l->n_rows, s->sums + b * l->n_columns);
  }
  for (const size_t *c = l->columns + cluster->columns.end; c-- > first;) {
    const lanes *row = s->absorbed + triangle_size(*c);
    lanes sums[FOUR];
    UNROLLED for (size_t b = 0; b < width; b++) { sums[b] = row[*c] / 2 * x[b][*c]; }
    for (const size_t *d = first; d < c; d++) {
      UNROLLED for (size_t b = 0; b < width; b++) {
        sums[b] = multiply_add(row[*d], x[b][*d], sums[b]);
      }
    }
    UNROLLED for (size_t b = 0; b < width; b++) {
      total = multiply_add(sums[b], x[b][*c], total);
      x[b][*c] = splat(0);
    }
  }
  return 2 * total;
}

/* Also adds its part of the leading estimates' covariance to `products`, and gives the trace of the
 * square of that part, then its trace. */
KERNEL void set_cluster(const covariance *v, const directions *d, size_t k, const sandwich *s,
                        lanes leading[2]) {
  const design_unit *cluster = v->layout->tiers[CLUSTER].units + k;
  const size_t n = v->layout->n_rows;
  const size_t first = cluster->rows.first;
  cluster_part own = {0};
  for (size_t a = 0; a < d->r; a += FOUR) {
    const size_t count = smaller(d->r - a, FOUR);
    own.left -= count == 1 ? absorbed_share(v, cluster, s->weights + a * n, 1, 1, s)
                           : absorbed_share(v, cluster, s->weights + a * n, count, FOUR, s);
  }
  for (size_t a = 0; a < d->r; a++) {
    for (size_t b = 0; b <= a; b++) {
      const lanes sum = lanes_dot(s->at_cells + b * n + first, s->weights + a * n + first,
                                  cluster->rows.end - first);
      own.scatter += (b < a ? 2.0 : 1.0) * sum * sum;
      own.share += b < a ? splat(0) : sum;
      if (a < MOST_OVERLAPPING) {
        s->products[triangle_size(a) + b] += sum;
      }
    }
    if (a < MOST_OVERLAPPING) {
      leading[0] = own.scatter;
      leading[1] = own.share;
    }
  }
  own.left += own.share;
  own.usable =
      is_below(1e-10 * d->from_data, own.share) * is_below(LEAST_LEFT * own.share, own.left);
  s->clusters[k] = own;
}

/* The gains that make a variance of the squared scores, and Satterthwaite's df. */
KERNEL lanes set_gains(const covariance *v, lanes total, sandwich *s) {
  const design_tier *tier = v->layout->tiers + CLUSTER;
  cluster_part *const end = s->clusters + tier->n_units;
  lanes n_seen = splat(0);
  lanes sums[N_POOLS] = {splat(0), splat(0)};
  for (size_t k = 0; k < tier->n_units; k++) {
    n_seen += is_above(sum_over(v->present, tier->units[k].rows), 0);
  }
  const lanes slight = total / (20 * n_seen);
  for (cluster_part *c = s->clusters; c < end; c++) {
    sums[POOL_OWN] += c->gain[POOL_OWN] = where(c->usable, c->share, splat(0));
    sums[POOL_EVEN] += c->gain[POOL_EVEN] = c->gain[POOL_OWN] / (c->gain[POOL_OWN] + slight);
  }
  lanes noise[N_POOLS] = {splat(0), splat(0)};
  const lanes scales[N_POOLS] = {1 / sums[POOL_OWN], 1 / sums[POOL_EVEN]};
  for (cluster_part *c = s->clusters; c < end; c++) {
    const lanes inverse = where(c->usable, 1 / (c->left * c->share), splat(0));
    for (size_t pool = 0; pool < N_POOLS; pool++) {
      const lanes weight = c->gain[pool] * scales[pool];
      noise[pool] += weight * weight * c->scatter * inverse;
      c->gain[pool] = weight * total * c->share * inverse;
    }
  }
  for (size_t pool = 0; pool < N_POOLS; pool++) {
    s->df[pool] = 1 / noise[pool];
  }
  return is_below(total / 2, sums[POOL_OWN]);
}

/* Flags the lanes whose estimates rest on clusters whose error the residuals show. */
KERNEL lanes set_sandwich(const equations *e, const directions *d, sandwich *s) {
  const covariance *v = &e->v;
  const size_t n = v->layout->n_rows;
  const size_t lead = smaller(d->r, MOST_OVERLAPPING);
  s->parts = (variance_parts){0};
  for (size_t a = 0; a < d->r; a++) {
    design_times(v, d->along + a * e->k, s->at_cells + a * n);
    apply_precision(v, s->at_cells + a * n, s->weights + a * n);
    add_variance_parts(v, s->weights + a * n, &s->parts);
  }
  /* Under the model, the means of sum (u_i'u_j)^2 and of sum |u_i|^2 |u_j|^2 over distinct
   * clusters. Those that share a coefficient have correlated residuals, which adds to both. */
  fill(s->products, triangle_size(lead), splat(0));
  lanes overlap = splat(0);
  lanes sizes = splat(0);
  lanes total = splat(0);
  lanes squares = splat(0);
  for (size_t k = 0; k < v->layout->tiers[CLUSTER].n_units; k++) {
    const cluster_part *own = s->clusters + k;
    lanes leading[2] = {splat(0), splat(0)};
    set_cluster(v, d, k, s, leading);
    const lanes shared = where(own->usable, own->share / own->left - 1, splat(0));
    overlap += shared * (leading[1] * leading[1] + leading[0]) - leading[0];
    sizes += 2 * shared * leading[0];
    total += leading[1];
    squares += leading[1] * leading[1];
  }
  overlap += trace_of_square(s->products, lead);
  s->isotropy = overlap / (sizes + total * total - squares);
  s->n_clusters = total * total / squares;
  return set_gains(v, d->from_data, s);
}

typedef struct {
  lanes variance[N_POOLS], anisotropy;
} sandwich_errors;

KERNEL void add_to_folds(size_t cluster, lanes gain, size_t r, const lanes *scores, lanes *folds,
                         size_t n_folds) {
  const lanes weight =
      copysign(1, sin((double)(cluster * cluster))) * lanes_sqrt(positive_part(gain));
  for (size_t a = 0; a < r; a++) {
    folds[cluster % n_folds + a * n_folds] += weight * scores[a];
  }
}

/* For the variables with these `pulls`. `folds` is NULL, or n_folds x r to add the scores to. */
KERNEL void find_errors(const layout *l, const directions *d, const sandwich *s, const lanes *pulls,
                        lanes *folds, size_t n_folds, sandwich_errors *out) {
  const size_t lead = d->r > 1 ? smaller(d->r, MOST_OVERLAPPING) : 0;
  lanes *scores = s->scores;
  lanes own_squares = splat(0);
  *out = (sandwich_errors){0};
  fill(s->products, triangle_size(lead), splat(0));
  for (size_t k = 0; k < l->tiers[CLUSTER].n_units; k++) {
    const span rows = l->tiers[CLUSTER].units[k].rows;
    const lanes *gain = s->clusters[k].gain;
    lanes squares = splat(0);
    lanes size = splat(0);
    for (size_t a = 0; a < d->r; a++) {
      scores[a] = lanes_dot(s->at_cells + a * l->n_rows + rows.first, pulls + rows.first,
                            rows.end - rows.first);
      squares += scores[a] * scores[a];
      if (a < lead) {
        add_lanes(s->products + triangle_size(a), gain[POOL_OWN] * scores[a], scores, a + 1);
        size = gain[POOL_OWN] * squares;
      }
    }
    for (size_t pool = 0; pool < N_POOLS; pool++) {
      out->variance[pool] += gain[pool] * squares;
    }
    own_squares += size * size;
    if (folds != NULL) {
      add_to_folds(k, gain[POOL_OWN], d->r, scores, folds, n_folds);
    }
  }
  const lanes sizes = trace_of(s->products, lead);
  const lanes overlap = trace_of_square(s->products, lead) - own_squares;
  /* The scores' mean squared cosine goes from `isotropy` to 1, as the sum of squared shares goes
   * from the model's to 1. */
  const lanes excess = (overlap / (sizes * sizes - own_squares) - s->isotropy) / (1 - s->isotropy);
  const lanes anisotropy = 1 + excess * (1 / d->second - 1);
  out->anisotropy = where(is_finite(anisotropy), anisotropy, splat(1));
}

#endif
