#include "infer/latent.h"

#include "base/dense.h"
#include "input/yes_no.h"

/* The sd of a count's log rate stays within these. */
static const double LEAST_OVERDISPERSION = 0.03;
static const double MOST_OVERDISPERSION = 6;

/* A group's variance leans on the variable's, with the weight of this many exact values. */
static const double POOLED_CELLS = 10;

/* Cells that leave fewer df are made up by the first guess, or the variance would collapse. */
static const double LEAST_DF = 2;

enum { MOST_STEPS = 40 };

latent_fit bsync_make_latent_fit(const layout *l, arena *memory) {
  return (latent_fit){.seen = bsync_take(memory, l->n_rows, sizeof(observation)),
                      .diagonal = bsync_take_doubles(memory, l->n_rows, 1),
                      .squares = bsync_take_doubles(memory, l->n_groups, 1),
                      .expected = bsync_take_doubles(memory, l->n_groups, 1)};
}

static void store_site(const regression_task *task, size_t variable, const cell *c, site own) {
  const size_t at = c->row->given + variable * task->layout.n_rows;
  task->regression->values[at] = own.value;
  task->regression->site_variance[at] = own.variance;
}

static void set_noise(double *parameters, const latent_fit *f, double noise) {
  parameters[BSYNC_PARAMETER_NOISE] = fmin(fmax(noise, f->least_noise), f->most_noise);
}

/* The variance of the log rates, by the moments of the counts. The logs of sparse counts hide it.
 */
static double count_variance(const latent_fit *f, size_t n) {
  double reads = 0;
  double pairs = 0;
  double depths = 0;
  for (const observation *seen = f->seen; seen < f->seen + n; seen++) {
    reads += seen->value;
    pairs += seen->value * (seen->value - 1);
    depths += seen->depth * seen->depth;
  }
  const double rate = reads / (f->mean_depth * (double)n);
  return log(fmax(pairs / (rate * rate * depths), 1));
}

void bsync_open_latent(const regression_task *task, size_t variable, const covariance *v,
                       latent_fit *f, bool afresh) {
  double mean = 0;
  double squares = 0;
  double n_firm = 0; /* soft limits say little of the spread */
  size_t n_above = 0;
  f->mean_depth = 0;
  f->n_blank = 0;
  for (size_t i = 0; i < v->n; i++) {
    f->seen[i] = bsync_observe(task->data, v->cells[i].row->given, variable);
    f->mean_depth += f->seen[i].depth / (double)v->n;
    f->n_blank +=
        f->seen[i].kind == CELL_COUNT ? f->seen[i].value == 0 : f->seen[i].kind != CELL_EXACT;
    const site first = bsync_first_site(f->seen[i]);
    n_above += f->seen[i].kind == CELL_ABOVE;
    if (f->seen[i].limit_variance == 0) {
      const double gap = first.value - mean;
      mean += gap / ++n_firm;
      squares += gap * (first.value - mean);
    }
    if (afresh) {
      store_site(task, variable, v->cells + i, first);
    }
  }
  const bool counts = v->n > 0 && f->seen[0].kind == CELL_COUNT;
  const double variance = squares / fmax(n_firm - 1, 1);
  f->least_noise = counts ? LEAST_OVERDISPERSION * LEAST_OVERDISPERSION : 1e-6 * variance;
  f->most_noise = counts ? MOST_OVERDISPERSION * MOST_OVERDISPERSION : 400 * variance;
  f->first_noise = fmax(variance / 4, counts ? count_variance(f, v->n) / 2 : 0);
  if (bsync_is_yes_no(task->data, variable)) {
    f->least_noise = f->most_noise = f->first_noise = 1;
    f->n_blank = v->n - smaller(n_above, v->n - n_above);
  }
  if (afresh) {
    set_noise(parameters_of(task, variable), f, f->first_noise);
  }
}

/* The step of Fellner and Schall, for each group's variance. Gives how far they moved, in logs. */
static double update_variances(const regression_task *task, size_t variable, const equations *e,
                               const solution *s, const latent_fit *f) {
  const covariance *v = &e->v;
  const size_t n_groups = task->layout.n_groups;
  double *parameters = parameters_of(task, variable);
  double *scales = task->regression->group_scale + variable * n_groups;
  const double before = parameters[BSYNC_PARAMETER_NOISE];
  if (f->least_noise == f->most_noise) {
    set_noise(parameters, f, before);
    return fabs(log(f->least_noise / before));
  }
  set_zero(f->squares, n_groups);
  set_zero(f->expected, n_groups);
  double weighted = 0;
  for (size_t i = 0; i < v->n; i++) {
    const cell *c = v->cells + i;
    const double pull = s->pulls[i][0];
    f->squares[c->row->group] +=
        pull * (s->residuals[i][0] - c->site * pull) / (c->weight * c->weight);
    const double share = 1 - c->site * f->diagonal[i];
    f->expected[c->row->group] += share;
    weighted += share * f->diagonal[i];
  }
  /* The coefficients take their df from the cells that say most. */
  const double taken = ((double)v->n - e->df) * weighted / sum_of(f->diagonal, v->n);
  scale_by(f->expected, fmax(1 - taken / sum_of(f->expected, n_groups), 0.05), n_groups);
  const double expected = sum_of(f->expected, n_groups);
  const double lacking = fmax(LEAST_DF - expected, 0);
  const double pooled =
      fmax((sum_of(f->squares, n_groups) + lacking * f->first_noise) / (expected + lacking),
           before / 20);
  set_noise(parameters, f, fmin(pooled, 4 * before));
  for (size_t g = 0; g < n_groups; g++) {
    scales[g] = sqrt((fmax(f->squares[g], 0) / pooled + POOLED_CELLS) /
                     (fmax(f->expected[g], 0) + POOLED_CELLS));
  }
  return fabs(log(parameters[BSYNC_PARAMETER_NOISE] / before)) * sqrt(expected / (double)v->n);
}

/* Moves each site that share of the way, its `pace`. Gives the root mean square by which they move
 * their latent values, in the sds of the sites. */
static double update_sites(const regression_task *task, size_t variable, const covariance *v,
                           const solution *s, const latent_fit *f, double added, double pace) {
  const double bounding = added / (double)v->n / f->mean_depth;
  const double noise = parameters_of(task, variable)[BSYNC_PARAMETER_NOISE];
  const double *values = task->regression->values + variable * task->layout.n_rows;
  double moved = 0;
  for (size_t i = 0; i < v->n; i++) {
    const cell *c = v->cells + i;
    if (f->seen[i].kind != CELL_EXACT) {
      const double own_noise = noise / (c->weight * c->weight);
      const double before = values[c->row->given];
      const double mean = before - s->pulls[i][0] / f->diagonal[i] / c->weight;
      const double variance = own_noise * fmax(1 / f->diagonal[i] - c->site, 1);
      const site own = bsync_matched_site(f->seen[i], mean, variance, bounding);
      const double precision = 1 / (variance + own.variance);
      const double gap =
          (own.value - mean) * precision - (before - mean) * f->diagonal[i] / own_noise;
      moved += gap * gap / fmax(precision, f->diagonal[i] / own_noise);
      const double now = pace / (own_noise + own.variance);
      const double then = (1 - pace) / (own_noise * (1 + c->site));
      store_site(task, variable, c,
                 (site){(now * own.value + then * before) / (now + then),
                        fmax(1 / (now + then) - own_noise, 0)});
    }
  }
  return sqrt(moved / (double)v->n);
}

bool bsync_settle_latent(const regression_task *task, const job *own, equations *e, solution *s,
                         const latent_fit *f, double tolerance) {
  const size_t variable = own->members[0].variable;
  double centres[WIDTH];
  bool settled = false;
  double pace = 1;
  double sites_moved = INFINITY;
  for (size_t step = 0;; step++) {
    if (!(f->least_noise > 0) || e->v.n < f->n_blank + 2 ||
        !bsync_open_equations(task, variable, e)) {
      return false;
    }
    settled |= step == MOST_STEPS;
    if (step == 0 || settled) {
      bsync_count_df(e);
    }
    bsync_solve_members(own, 0, task->regression->values, e, s, centres);
    if (settled) {
      return isfinite(s->squares[0]);
    }
    bsync_precision_diagonal(&e->v, f->diagonal);
    const double moved = update_sites(task, variable, &e->v, s, f, 1, pace);
    pace = moved > sites_moved ? fmax(pace / 2, 0.25) : pace; /* they overshoot together */
    sites_moved = moved;
    const double variances_moved = update_variances(task, variable, e, s, f);
    settled = fmax(sites_moved, variances_moved / 2) < tolerance;
  }
}

bool bsync_bound_latent(const regression_task *task, const job *own, equations *e, solution *s,
                        const latent_fit *f, double tolerance) {
  const size_t variable = own->members[0].variable;
  const double *parameters = parameters_of(task, variable);
  const variance_ratios ratios = ratios_in(parameters);
  const double spread = parameters[BSYNC_PARAMETER_NOISE] * (1 + ratios.level + ratios.wander);
  /* A read says more about a rate the more that rate varies. */
  const double wanted = ((double)e->v.n - e->df) / (f->seen[0].kind == CELL_COUNT ? 1 + spread : 1);
  double added = 1;
  double moved = f->n_blank > 0 && wanted > added ? INFINITY : 0;
  for (size_t step = 0; step < MOST_STEPS && moved > tolerance; step++) {
    double centres[WIDTH];
    added = fmin(3 * added, wanted); /* a longer step would overshoot */
    bsync_precision_diagonal(&e->v, f->diagonal);
    moved = update_sites(task, variable, &e->v, s, f, added, 1) + (wanted - added);
    if (!bsync_open_equations(task, variable, e)) {
      return false;
    }
    bsync_solve_members(own, 0, task->regression->values, e, s, centres);
  }
  return isfinite(s->squares[0]);
}
