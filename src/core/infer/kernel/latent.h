/* The fit of variables with counts or limits. Their sites, variances and coefficients are updated
 * in turn. A lane that has settled stays as it is while the others go on. */
#ifndef BSYNC_INFER_KERNEL_LATENT_H
#define BSYNC_INFER_KERNEL_LATENT_H

#include "infer/kernel/equations.h"
#include "infer/kernel/sites.h"
#include "input/yes_no.h"

/* The sd of a count's log rate stays within these. */
static const double LEAST_OVERDISPERSION = 0.03;
static const double MOST_OVERDISPERSION = 6;

/* A group's variance leans on the variable's, with the weight of this many exact values. */
static const double POOLED_CELLS = 10;

/* Cells that leave fewer df are made up by the first guess, or the variance would collapse. */
static const double LEAST_DF = 2;

enum { MOST_STEPS = 40 };

typedef struct {
  equations equations;
  solution solution;
  stand_ins cells;
  variable_kind kind;
  size_t prior;
  observation *seen;         /* per cell */
  lanes *diagonal;           /* of P */
  lanes *squares, *expected; /* per group */
  lanes first_noise, least_noise, most_noise;
  lanes mean_depth;
  lanes n_blank; /* the cells that are zero or censored, or have the commoner of yes and no */
} latent_fit;

KERNEL void make_latent_fit(const layout *l, arena *memory, latent_fit *f) {
  make_equations(l, memory, &f->equations);
  make_solution(l, memory, &f->solution);
  make_stand_ins(l, memory, &f->cells);
  f->seen = bsync_reserve(memory, l->n_rows, sizeof(observation));
  f->diagonal = take_lanes(memory, l->n_rows, 1);
  f->squares = take_lanes(memory, l->n_groups, 1);
  f->expected = take_lanes(memory, l->n_groups, 1);
}

KERNEL lanes allowed_noise(const latent_fit *f, lanes noise) {
  return at_most(at_least(noise, f->least_noise), f->most_noise);
}

/* Of the first sites' values. Soft limits say little of it. */
KERNEL lanes first_variance(const latent_fit *f) {
  const covariance *v = &f->equations.v;
  lanes mean = splat(0);
  lanes squares = splat(0);
  lanes n = splat(0);
  for (size_t i = 0; i < v->layout->n_rows; i++) {
    const lanes firm = v->present[i] * (1 - is_above(f->seen[i].limit_variance, 0));
    const lanes value = where(firm, f->cells.values[i], mean);
    const lanes gap = value - mean;
    n += firm;
    mean += gap / at_least(n, splat(1));
    squares += gap * (value - mean);
  }
  return squares / at_least(n - 1, splat(1));
}

/* The noise's range for counts. The logs of sparse counts hide the variance of their rates, which
 * their moments show. */
KERNEL void bound_count_noise(latent_fit *f) {
  const covariance *v = &f->equations.v;
  lanes reads = splat(0);
  lanes pairs = splat(0);
  lanes depths = splat(0);
  for (const observation *seen = f->seen; seen < f->seen + v->layout->n_rows; seen++) {
    reads += seen->value;
    pairs += seen->value * (seen->value - 1);
    depths += seen->side * seen->depth * seen->depth;
  }
  const lanes rate = reads / (f->mean_depth * v->n);
  const lanes variance = lanes_log(at_least(pairs / (rate * rate * depths), splat(1)));
  f->first_noise = at_least(variance / 2, f->first_noise);
  f->least_noise = splat(LEAST_OVERDISPERSION * LEAST_OVERDISPERSION);
  f->most_noise = splat(MOST_OVERDISPERSION * MOST_OVERDISPERSION);
}

/* Reads the cells, and sets the first sites and variances. */
KERNEL void open_latent(const regression_task *task, const batch *own, latent_fit *f) {
  const layout *l = &task->layout;
  const members m = members_at(own, 0);
  covariance *v = &f->equations.v;
  lanes n_above = splat(0);
  f->kind = kind_of(own);
  f->prior = prior_of(own);
  f->mean_depth = f->n_blank = splat(0);
  gather_cells(l, task->data->values, &m, f->cells.values);
  choose_cells(v, f->cells.values);
  load_ratios(task, &m, &f->equations);
  for (size_t i = 0; i < l->n_rows; i++) {
    observation *seen = f->seen + i;
    observe(task->data, f->kind, &m, l->rows[i].given, seen);
    const site first = first_site(seen, f->kind);
    f->cells.values[i] = where(v->present[i], first.value, f->cells.values[i]);
    f->cells.variances[i] = first.variance;
    f->mean_depth += v->present[i] * seen->depth;
    f->n_blank += f->kind == WITH_COUNTS ? seen->side * (1 - is_above(seen->value, 0))
                                         : seen->side * seen->side;
    n_above += is_above(-seen->side, 0);
  }
  const lanes variance = first_variance(f);
  f->mean_depth /= v->n;
  f->first_noise = variance / 4;
  f->least_noise = 1e-6 * variance;
  f->most_noise = 400 * variance;
  if (f->kind == WITH_COUNTS) {
    bound_count_noise(f);
  }
  for (size_t lane = 0; lane < LANES; lane++) {
    if (bsync_is_yes_no(task->data, m.in[lane])) {
      f->least_noise[lane] = f->most_noise[lane] = f->first_noise[lane] = 1;
      f->n_blank[lane] = fmax(n_above[lane], v->n[lane] - n_above[lane]);
    }
  }
  f->cells.noise = allowed_noise(f, f->first_noise);
  fill(f->cells.group_scales, l->n_groups, splat(1));
}

KERNEL void store_latent(const regression_task *task, const members *m, const latent_fit *f) {
  const layout *l = &task->layout;
  scatter_cells(l, task->regression->values, m, f->cells.values);
  scatter_cells(l, task->regression->site_variance, m, f->cells.variances);
  for (size_t g = 0; g < l->n_groups; g++) {
    scatter(task->regression->group_scale + g, l->n_groups, m, f->cells.group_scales[g]);
  }
  set_parameter(task, m, BSYNC_PARAMETER_NOISE, f->cells.noise);
}

/* The step of Fellner and Schall, for each group's variance, in the lanes that are `going`. Gives
 * how far they moved, in logs. */
KERNEL lanes update_variances(latent_fit *f, lanes going) {
  const covariance *v = &f->equations.v;
  const solution *s = &f->solution;
  const layout *l = v->layout;
  const lanes before = f->cells.noise;
  lanes weighted = splat(0);
  fill(f->squares, l->n_groups, splat(0));
  fill(f->expected, l->n_groups, splat(0));
  for (size_t i = 0; i < l->n_rows; i++) {
    const lanes share = v->present[i] - v->site[i] * f->diagonal[i];
    f->squares[l->rows[i].group] += s->pulls[i] * (s->residuals[i] - v->site[i] * s->pulls[i]);
    f->expected[l->rows[i].group] += share;
    weighted += share * f->diagonal[i];
  }
  /* The coefficients take their df from the cells that say most. */
  const lanes taken = (v->n - f->equations.df) * weighted / lanes_sum(f->diagonal, l->n_rows);
  const lanes kept = at_least(1 - taken / lanes_sum(f->expected, l->n_groups), splat(0.05));
  for (size_t g = 0; g < l->n_groups; g++) {
    f->squares[g] *= f->cells.group_scales[g] * f->cells.group_scales[g];
    f->expected[g] *= kept;
  }
  const lanes expected = lanes_sum(f->expected, l->n_groups);
  const lanes lacking = positive_part(LEAST_DF - expected);
  const lanes squares = lanes_sum(f->squares, l->n_groups) + lacking * f->first_noise;
  const lanes pooled = at_least(squares / (expected + lacking), before / 20);
  const lanes is_free = is_below(f->least_noise, f->most_noise);
  f->cells.noise = where(going, allowed_noise(f, at_most(pooled, 4 * before)), before);
  for (size_t g = 0; g < l->n_groups; g++) {
    const lanes ratio = (positive_part(f->squares[g]) / pooled + POOLED_CELLS) /
                        (positive_part(f->expected[g]) + POOLED_CELLS);
    f->cells.group_scales[g] = where(going * is_free, lanes_sqrt(ratio), f->cells.group_scales[g]);
  }
  return magnitude(lanes_log(f->cells.noise / before)) *
         where(is_free, lanes_sqrt(positive_part(expected / v->n)), splat(1));
}

/* Moves each site that share of the way, its `pace`, in the lanes that are `going`. Gives the root
 * mean square by which they move their latent values, in the sds of the sites. */
KERNEL lanes update_sites(latent_fit *f, lanes going, lanes added, lanes pace) {
  const covariance *v = &f->equations.v;
  const layout *l = v->layout;
  const lanes bounding = added / v->n / f->mean_depth;
  lanes moved = splat(0);
  precision_diagonal(v, f->diagonal);
  for (size_t i = 0; i < l->n_rows; i++) {
    const lanes soft = going * f->seen[i].side * f->seen[i].side;
    if (!any_positive(soft)) {
      continue;
    }
    const lanes scale = f->cells.group_scales[l->rows[i].group];
    const lanes noise = f->cells.noise * scale * scale;
    const lanes before = f->cells.values[i];
    const lanes whole = 1 / f->diagonal[i];
    const lanes mean = where(soft, before - f->solution.pulls[i] * whole * scale, splat(0));
    const lanes variance = where(soft, noise * at_least(whole - v->site[i], splat(1)), splat(1));
    const site own = matched_site(f->seen + i, f->kind, mean, variance, bounding);
    const lanes precision = 1 / (variance + own.variance);
    const lanes old_precision = f->diagonal[i] / noise;
    const lanes gap = (own.value - mean) * precision - (before - mean) * old_precision;
    moved += where(soft, gap * gap / at_least(precision, old_precision), splat(0));
    const lanes now = pace / (noise + own.variance);
    const lanes then = (1 - pace) / (noise * (1 + v->site[i]));
    const lanes breadth = 1 / (now + then);
    f->cells.values[i] = where(soft, (now * own.value + then * before) * breadth, before);
    f->cells.variances[i] = where(soft, positive_part(breadth - noise), f->cells.variances[i]);
  }
  return lanes_sqrt(moved / v->n);
}

/* Brings the equations and the solution up to the sites. Flags the lanes in which both are sound.
 */
KERNEL lanes solve_latent(latent_fit *f) {
  equations *e = &f->equations;
  apply_sites(&f->cells, &e->v);
  update_gram(e);
  const lanes sound = take_prior(e, f->prior);
  solve_cells(e, f->cells.values, &f->solution);
  return sound * is_finite(f->solution.squares);
}

/* In the `wanted` lanes, steps until no site moves the fit by more than `tolerance` standard
 * deviations. Flags those that are then sound, and have two cells that are not blank. */
KERNEL lanes settle_latent(latent_fit *f, lanes wanted, double tolerance) {
  equations *e = &f->equations;
  lanes sound = wanted * is_above(f->least_noise, 0) * is_above(e->v.n - f->n_blank, 1.5);
  lanes going = splat(1);
  lanes pace = splat(1);
  lanes sites_moved = splat(INFINITY);
  for (size_t step = 0;; step++) {
    sound *= solve_latent(f);
    going *= sound;
    const bool settled = step == MOST_STEPS || !any_positive(going);
    if (step == 0 || settled) {
      count_df(e);
    }
    if (settled) {
      return sound;
    }
    const lanes moved = update_sites(f, going, splat(1), pace);
    /* They overshoot together. */
    pace = if_below(sites_moved, moved, at_least(pace / 2, splat(0.25)), pace);
    sites_moved = moved;
    going *= 1 - is_below(at_least(update_variances(f, going) / 2, moved), splat(tolerance));
  }
}

/* A group whose values are all zero, or all beyond a limit, has no finite mean. So the cells share
 * one added observation throughout. Once they are settled, this makes it about one for each
 * coefficient, as in Firth's correction. That many would distort the variances, which now stay. */
KERNEL lanes bound_latent(latent_fit *f, lanes sound, double tolerance) {
  const equations *e = &f->equations;
  /* A read says more about a rate the more that rate varies. */
  const lanes worth = 1 + f->cells.noise * (1 + e->level + e->wander);
  const lanes wanted = (e->v.n - e->df) / (f->kind == WITH_COUNTS ? worth : splat(1));
  lanes added = splat(1);
  lanes going = sound * is_above(f->n_blank, 0) * is_below(added, wanted);
  for (size_t step = 0; step < MOST_STEPS && any_positive(going); step++) {
    added = at_most(3 * added, wanted); /* a longer step would overshoot */
    const lanes moved = update_sites(f, going, added, splat(1)) + (wanted - added);
    sound *= solve_latent(f);
    going *= sound * is_above(moved, tolerance);
  }
  return sound;
}

#endif
