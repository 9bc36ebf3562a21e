#include "infer/sandwich.h"

#include "base/triangle.h"

/* A cluster's score shows its error if the fit leaves this much of it. One of two keeps half. */
static const double LEAST_LEFT = 0.04;

/* The scores' overlap is judged by this many of the estimates. */
enum { MOST_OVERLAPPING = 12 };

sandwich bsync_make_sandwich(const layout *l, size_t most_directions, arena *memory) {
  const size_t k = l->n_columns;
  const size_t n_quads = quad_count(most_directions);
  return (sandwich){
      .absorbed = bsync_take_doubles(memory, k, k),
      .at_cells = bsync_take(memory, n_quads * l->n_rows, sizeof(quad)),
      .weights = bsync_take(memory, n_quads * l->n_rows, sizeof(quad)),
      .clusters = bsync_take(memory, l->n_units[CLUSTER], sizeof(cluster_part)),
      .touched = bsync_take(memory, k, sizeof(size_t)),
      .is_touched = bsync_take(memory, k, sizeof(bool)),
      .sums = bsync_take(memory, k, sizeof(quad)),
      .scores = bsync_take(memory, n_quads * WIDTH, sizeof(quad)),
      .products = bsync_take(memory, (size_t)MOST_OVERLAPPING * MOST_OVERLAPPING, sizeof(quad))};
}

/* H^-1 + H^-1 prior H^-1. */
void bsync_set_absorbed(const equations *e, sandwich *s) {
  const size_t k = e->k;
  for (size_t first = 0; first < k; first += WIDTH) {
    const size_t n = smaller(k - first, WIDTH);
    clear_quads(s->sums, k);
    for (size_t lane = 0; lane < n; lane++) {
      for (size_t c = 0; c < k; c++) {
        s->sums[c][lane] = e->shrinkage[first + lane + c * k] + (c == first + lane);
      }
    }
    bsync_solve(e->root, k, s->sums);
    store_columns(s->sums, k, first, k, s->absorbed);
  }
  clear_quads(s->sums, k);
}

/* What the fit takes from the score of the cells from `first` to `end`, along four directions. */
static double absorbed_share(const covariance *v, const quad *weights, size_t first, size_t end,
                             const sandwich *s) {
  const design_entry *entries = v->layout->entries;
  size_t n = 0;
  for (size_t i = first; i < end; i++) {
    const quad own = weights[i] * v->cells[i].weight;
    for (size_t at = v->cells[i].row->first; at < v->cells[i].row->end; at++) {
      const size_t c = entries[at].column;
      if (!s->is_touched[c]) {
        s->is_touched[c] = true;
        s->touched[n++] = c;
      }
      s->sums[c] += entries[at].value * own;
    }
  }
  quad total = {0};
  while (n-- > 0) {
    const size_t c = s->touched[n];
    const double *column = s->absorbed + c * v->layout->n_columns;
    quad sum = column[c] / 2 * s->sums[c];
    for (size_t b = 0; b < n; b++) {
      sum += column[s->touched[b]] * s->sums[s->touched[b]];
    }
    total += sum * s->sums[c];
    s->sums[c] = (quad){0};
    s->is_touched[c] = false;
  }
  return 2 * quad_sum(&total);
}

/* Also adds its part of the leading estimates' covariance to `products`, and gives the trace of the
 * square of that part, then its trace. */
static void set_cluster(const covariance *v, const directions *d, size_t first, size_t end,
                        const sandwich *s, cluster_part *own, double leading[2]) {
  const size_t lead = smaller(d->r, MOST_OVERLAPPING);
  *own = (cluster_part){0};
  leading[0] = leading[1] = 0;
  for (size_t q = 0; q < quad_count(d->r); q++) {
    const quad *weights = s->weights + q * v->n;
    own->left -= absorbed_share(v, weights, first, end, s);
    for (size_t a = 0; a < d->r; a++) {
      const quad *at_cells = s->at_cells + a / WIDTH * v->n;
      quad sum = {0};
      for (size_t i = first; i < end; i++) {
        sum += at_cells[i][a % WIDTH] * weights[i];
      }
      const quad squares = sum * sum;
      const double diagonal = a / WIDTH == q ? sum[a % WIDTH] : 0;
      own->share += diagonal;
      own->scatter += quad_sum(&squares);
      if (a < lead && q * WIDTH < lead) {
        s->products[a * MOST_OVERLAPPING + q] += sum;
        leading[0] += quad_sum(&squares);
        leading[1] += diagonal;
      }
    }
  }
  own->left += own->share;
}

static bool is_usable(const cluster_part *c, double total) {
  return c->share > 1e-10 * total && c->left > LEAST_LEFT * c->share;
}

/* The gains that make a variance of the squared scores, and Satterthwaite's df. */
static bool set_gains(size_t n_clusters, double total, sandwich *s) {
  double sums[N_POOLS] = {0};
  for (cluster_part *c = s->clusters; c < s->clusters + n_clusters; c++) {
    if (is_usable(c, total)) {
      sums[POOL_OWN] += c->gain[POOL_OWN] = c->share;
      sums[POOL_EVEN] += c->gain[POOL_EVEN] =
          c->share / (c->share + total / (20 * (double)n_clusters));
    }
  }
  for (size_t pool = 0; pool < N_POOLS && sums[POOL_OWN] > total / 2; pool++) {
    double noise = 0;
    for (cluster_part *c = s->clusters; c < s->clusters + n_clusters; c++) {
      if (is_usable(c, total)) {
        const double weight = c->gain[pool] / sums[pool];
        noise += weight * weight * c->scatter / (c->left * c->share);
        c->gain[pool] = weight * total / c->left;
      }
    }
    s->df[pool] = 1 / noise;
  }
  return sums[POOL_OWN] > total / 2;
}

QUAD_LOOPS bool bsync_set_sandwich(const equations *e, const directions *d, sandwich *s) {
  const covariance *v = &e->v;
  s->parts = (variance_parts){0};
  for (size_t q = 0; q < quad_count(d->r); q++) {
    quad *weights = s->weights + q * v->n;
    bsync_design_times(v, d->along + q * e->k, s->at_cells + q * v->n);
    copy_quads(weights, s->at_cells + q * v->n, v->n);
    bsync_apply_precision(v, weights);
    bsync_add_variance_parts(v, weights, &s->parts);
  }
  /* Under the model, the means of sum (u_i'u_j)^2 and of sum |u_i|^2 |u_j|^2 over distinct
   * clusters. Those that share a coefficient have correlated residuals, which adds to both. */
  clear_quads(s->products, (size_t)MOST_OVERLAPPING * MOST_OVERLAPPING);
  double overlap = 0;
  double sizes = 0;
  double total = 0;
  double squares = 0;
  for (size_t k = 0, first = 0; k < v->n_units[CLUSTER]; first = v->units[CLUSTER][k++].end) {
    cluster_part *own = s->clusters + k;
    double leading[2];
    set_cluster(v, d, first, v->units[CLUSTER][k].end, s, own, leading);
    const double shared = is_usable(own, d->from_data) ? own->share / own->left - 1 : 0;
    overlap += shared * (leading[1] * leading[1] + leading[0]) - leading[0];
    sizes += 2 * shared * leading[0];
    total += leading[1];
    squares += leading[1] * leading[1];
  }
  for (size_t at = 0; at < (size_t)MOST_OVERLAPPING * MOST_OVERLAPPING; at++) {
    const quad product = s->products[at] * s->products[at];
    overlap += quad_sum(&product);
  }
  s->isotropy = overlap / (sizes + total * total - squares);
  s->n_clusters = total * total / squares;
  return set_gains(v->n_units[CLUSTER], d->from_data, s);
}

static void add_to_folds(const covariance *v, size_t cluster, double gain, size_t r,
                         const quad *scores, quad *folds, size_t n_folds) {
  const size_t number = (size_t)v->cells[v->units[CLUSTER][cluster].end - 1].row->unit[CLUSTER];
  const double weight = copysign(sqrt(gain), sin((double)(number * number)));
  for (size_t a = 0; a < r; a++) {
    folds[number % n_folds + a * n_folds] += weight * scores[a];
  }
}

QUAD_LOOPS void bsync_sandwich_errors(const covariance *v, const directions *d, const sandwich *s,
                                      const quad *pulls, quad *folds, size_t n_folds,
                                      sandwich_errors *out) {
  const size_t lead = d->r > 1 ? smaller(d->r, MOST_OVERLAPPING) : 0;
  quad *scores = s->scores;
  quad sizes = {0};
  quad own_squares = {0};
  *out = (sandwich_errors){0};
  clear_quads(s->products, lead * (lead + 1) / 2);
  for (size_t k = 0, first = 0; k < v->n_units[CLUSTER]; first = v->units[CLUSTER][k++].end) {
    const size_t end = v->units[CLUSTER][k].end;
    const double *gain = s->clusters[k].gain;
    quad squares = {0};
    for (size_t a = 0; a < d->r; a++) {
      const double *at_cells = (const double *)(s->at_cells + a / WIDTH * v->n) + a % WIDTH;
      quad sum = {0};
      for (size_t i = first; i < end; i++) {
        sum += at_cells[i * WIDTH] * pulls[i];
      }
      scores[a] = sum;
      squares += sum * sum;
    }
    for (size_t pool = 0; pool < N_POOLS; pool++) {
      out->variance[pool] += gain[pool] * squares;
    }
    quad size = {0};
    quad *product = s->products;
    for (size_t a = 0; a < lead; a++) {
      const quad weighted = gain[POOL_OWN] * scores[a];
      size += weighted * scores[a];
      for (size_t b = 0; b <= a; b++) {
        *product++ += weighted * scores[b];
      }
    }
    sizes += size;
    own_squares += size * size;
    if (folds != NULL) {
      add_to_folds(v, k, gain[POOL_OWN], d->r, scores, folds, n_folds);
    }
  }
  quad overlap = -own_squares;
  const quad *product = s->products;
  for (size_t a = 0; a < lead; a++) {
    for (size_t b = 0; b <= a; b++, product++) {
      overlap += (a == b ? 1.0 : 2.0) * *product * *product;
    }
  }
  /* The scores' mean squared cosine goes from `isotropy` to 1, as the sum of squared shares goes
   * from the model's to 1. */
  const quad excess = (overlap / (sizes * sizes - own_squares) - s->isotropy) / (1 - s->isotropy);
  out->anisotropy = 1 + excess * (1 / d->second - 1);
  for (size_t lane = 0; lane < WIDTH; lane++) {
    out->anisotropy[lane] = isfinite(out->anisotropy[lane]) ? out->anisotropy[lane] : 1;
  }
}
