/* The latent log rates of a tile of counts, y ~ Poisson(depth exp(z)). Cells are
 * taken in time order, and the tile's variables in turn, so that they overlap.
 *
 * Without its count, z is N(fit, s^2). The best Gaussian q(z) has variance
 * v = s^2 / (1 + s^2 rate) and mean fit + s^2 (y - rate), where rate is the
 * expected count. That is one equation in log(rate), solved by Chebyshev's method.
 *
 * A count can be an outlier only in a sample that has failed, or while samples are screened. */
#ifndef BSYNC_KERNEL_COUNTS_H
#define BSYNC_KERNEL_COUNTS_H

#include "variables/kernel/outliers.h"

static const size_t MOST_COUNT_STEPS = 100;

/* About the log of the outliers' density over a sound count's, at their peaks. */
static const double COUNT_RATIO = -2;

/* A depth this far below the others, in logs, says nothing. */
static const double NO_RATE = 100;

/* So many variances can be multiplied without underflow. */
static const size_t STEPS_PER_LOG = 8;

/* What the tile's variables share at a vector of slots. */
typedef struct {
  size_t at;
  lanes seen, diagonal, spread; /* P_mm, and its inverse */
} count_slot;

typedef struct {
  state_vector shifts[CHAINS / LANES];
  lanes counted, count, offset, fit, prior_variance, target, log_rate, rate;
  lanes squares, elbo;
  lanes variances; /* their product, whose log the ELBO has yet to get */
  double noise_variance;
} count_cell;

KERNEL count_slot open_slot(const drift_filter *f, size_t at) {
  const lanes diagonal = load(f->diagonal + at);
  const lanes seen = if_below(splat(0), diagonal, splat(1), splat(0));
  /* A missing cell gets a harmless equation, whose answer is not used. */
  return (count_slot){at, seen, diagonal, seen / (diagonal + (1 - seen))};
}

KERNEL void open_count(const drift_filter *f, const variable *v, const count_slot *s, lanes pull,
                       count_cell *c) {
  const lanes mean = load(v->values + s->at);
  const lanes observed = load(v->latent.observed + s->at);
  const lanes hints = load_floats(v->latent.hints + s->at);
  /* A cell that is missing but latent has a rate of zero. */
  const lanes counted = if_below(observed, splat(0), splat(0), splat(1));
  const lanes offset = if_below(observed, splat(0), splat(-NO_RATE),
                                s->seen * (load(v->latent.log_depth + s->at) + v->average));
  const lanes fit =
      mean - (pull + enter_cell(f, s->at, c->shifts + s->at % CHAINS / LANES)) * s->spread;
  c->counted = counted;
  c->count = counted * observed;
  c->offset = offset;
  c->fit = fit;
  c->prior_variance = s->spread * c->noise_variance;
  c->target = offset + fit + c->prior_variance * c->count;
  c->log_rate = offset + if_below(hints, splat(0), fit, mean + hints / 2);
}

/* To nine digits, for |x| <= 0.5. */
KERNEL lanes exp_near_zero(lanes x) {
  const lanes square = x * x;
  const lanes even =
      multiply_add(multiply_add(square, splat(1 / 40320.0), splat(1 / 720.0)), square * square,
                   multiply_add(square, splat(1 / 24.0), splat(0.5)));
  const lanes odd =
      multiply_add(multiply_add(square, splat(1 / 362880.0), splat(1 / 5040.0)), square * square,
                   multiply_add(square, splat(1 / 120.0), splat(1 / 6.0)));
  return multiply_add(multiply_add(odd, x, even), square, 1 + x);
}

/* Newton's step, bent by the second derivative, from the rate at log_rate. Returns its square. */
KERNEL lanes count_step(count_cell *c) {
  const lanes load_on_prior = c->prior_variance * c->rate;
  const lanes share = 1 / (1 + load_on_prior);
  const lanes half_variance = c->prior_variance / 2 * share;
  const lanes easing = half_variance * load_on_prior * share;
  const lanes gain = 1 / (1 + load_on_prior + easing);
  const lanes newton = (c->target - c->log_rate - load_on_prior + half_variance) * gain;
  const lanes bend = (load_on_prior + easing * (2 * share - 1)) * gain / 2;
  const lanes step = clamp(newton * (1 - bend * clamp(newton, -1, 1)), -1e3, 2);
  c->log_rate += step;
  c->rate *= exp_near_zero(step);
  return step * step;
}

/* Each stage is a long chain of dependent steps, so it runs over all the open vectors at once. */
KERNEL void solve_counts(count_cell *cells, size_t n_open, double last_step) {
  count_cell *open[TILE];
  for (size_t t = 0; t < n_open; t++) {
    open[t] = cells + t;
  }
  for (size_t step = 0; step < MOST_COUNT_STEPS && n_open > 0; step++) {
    for (size_t k = 0; k < n_open; k++) {
      open[k]->log_rate = clamp(open[k]->log_rate, -700, 100);
      open[k]->rate = lanes_exp(open[k]->log_rate);
    }
    size_t n_left = 0;
    for (size_t k = 0; k < n_open; k++) {
      open[n_left] = open[k];
      n_left += any_positive(count_step(open[k]) - last_step * last_step);
    }
    n_open = n_left;
  }
}

/* The cells of one vector. Their terms of the ELBO lack half the log of `unlogged`. */
typedef struct {
  lanes mean, variance, elbo, unlogged, hints;
} count_posterior;

/* Positive in each suspect, and in each cell that was one. */
KERNEL lanes suspect_counts(const bsync_model *model, const variable *v, const count_slot *s,
                            const count_cell *c, lanes mean) {
  const lanes log_odds = load(model->pass->outlier_odds + v->view * model->row_length + s->at);
  const double least_odds = model->pass->steps & STEP_SCREEN ? -INFINITY : failed_log_odds();
  const lanes departure = mean - c->fit;
  const lanes odds =
      departure * departure / 2 + c->prior_variance * (log_odds + (COUNT_RATIO - SUSPECT_ODDS));
  const lanes fresh = if_below(log_odds, splat(least_odds), splat(0), odds * c->counted * s->seen);
  return if_below(load_floats(v->latent.hints + s->at), splat(0), splat(1), fresh);
}

/* Gives those their chance of being an outlier. */
KERNEL count_posterior weigh_outliers(const bsync_model *model, const variable *v, size_t at,
                                      const count_cell *c, lanes suspect, count_posterior q,
                                      double *outliers) {
  const double *log_odds = model->pass->outlier_odds + v->view * model->row_length + at;
  for (size_t k = 0; k < LANES; k++) {
    if (suspect[k] > 0) {
      const latent_cell sound = {q.mean[k], q.variance[k], q.elbo[k] + log(q.unlogged[k]) / 2, 0};
      const latent_cell cell = outlier_count(&v->latent, c->count[k], c->offset[k], sound,
                                             c->fit[k], c->prior_variance[k], log_odds[k]);
      q.mean[k] = cell.mean;
      q.variance[k] = cell.variance;
      q.elbo[k] = cell.elbo;
      q.unlogged[k] = 1;
      q.hints[k] = -fmax(cell.outlier, 1e-30);
      outliers[at + k] += cell.outlier;
    }
  }
  return q;
}

/* `variance` is that of a sound count. It falls as z rises, which eases the rise of the rate. */
KERNEL void note_sites(const variable *v, const count_slot *s, const count_cell *c, lanes variance,
                       count_posterior q) {
  const lanes curvature = c->rate / (1 + variance * variance * c->rate / 2);
  const lanes echo = 1 / (1 + c->prior_variance * curvature);
  for (size_t k = 0; k < LANES; k++) {
    if (s->seen[k] > 0) {
      const double outlier = fmax(-q.hints[k], 0);
      v->latent.sites[s->at + k] =
          site_of(q.mean[k] - c->fit[k], outlier + (1 - outlier) * echo[k], s->diagonal[k]);
    }
  }
}

KERNEL void close_count(const bsync_model *model, const drift_filter *f, const variable *v,
                        const count_slot *s, count_cell *c, double *variances, const tally *sums) {
  const size_t at = s->at;
  const lanes variance = c->prior_variance / (1 + c->prior_variance * c->rate);
  const lanes log_mean = c->log_rate - variance / 2;
  count_posterior q = {s->seen * (log_mean - c->offset), variance,
                       s->seen * (c->count * log_mean - c->rate + (LOG_TWO_PI + 1) / 2),
                       variance + (1 - s->seen), variance};
  if (model->pass->counts_may_fail) {
    const lanes suspect = suspect_counts(model, v, s, c, q.mean);
    if (any_positive(suspect)) {
      q = weigh_outliers(model, v, at, c, suspect, q, sums->outliers + v->view * model->row_length);
    }
  }
  if (v->latent.sites != NULL) {
    note_sites(v, s, c, variance, q);
  }
  leave_cell(f, at, c->shifts + s->at % CHAINS / LANES, q.mean - load(v->values + at));
  store(v->values + at, q.mean);
  store(variances + at, q.variance);
  store_floats(v->latent.hints + at, q.hints);
  c->squares += s->diagonal * q.variance;
  c->elbo += q.elbo;
  c->variances *= q.unlogged;
}

KERNEL void take_logs(count_cell *cells, size_t count) {
  for (count_cell *c = cells; c < cells + count; c++) {
    c->elbo += lanes_log(c->variances) / 2;
    c->variances = splat(1);
  }
}

/* `pulls` and `variances` have a row for each of the tile's variables. */
KERNEL void update_count_cells(const bsync_model *model, const drift_filter *filter,
                               const variable_tile *x, const double *pulls, double *variances,
                               const tally *sums) {
  const drift_filter f = *filter; /* which no store below can then change */
  const size_t n = model->row_length;
  count_cell cells[TILE];
  for (size_t t = 0; t < x->count; t++) {
    cells[t] = (count_cell){.variances = splat(1), .noise_variance = 1 / x->v[t]->noise.precision};
  }
  size_t n_steps = 0;
  for (size_t at = 0; at < n; at += LANES) {
    const count_slot slot = open_slot(&f, at);
    for (size_t t = 0; t < x->count; t++) {
      open_count(&f, x->v[t], &slot, load(pulls + t * n + at), cells + t);
    }
    solve_counts(cells, x->count, model->schedule.sweep.count_step);
    for (size_t t = 0; t < x->count; t++) {
      close_count(model, &f, x->v[t], &slot, cells + t, variances + t * n, sums);
    }
    if (++n_steps % STEPS_PER_LOG == 0) {
      take_logs(cells, x->count);
    }
  }
  take_logs(cells, x->count);
  for (size_t t = 0; t < x->count; t++) {
    variable *v = x->v[t];
    v->latent.squares = total(cells[t].squares);
    v->latent.elbo = total(cells[t].elbo) + v->latent.constant;
    v->stale = true;
  }
}

#endif
