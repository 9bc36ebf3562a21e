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

/* The error after a step this small is below its cube. */
static const double SOLVED = 3e-3;
static const size_t MOST_COUNT_STEPS = 100;

/* About the log of the outliers' density over a sound count's, at their peaks. */
static const double COUNT_RATIO = -2;

/* A depth this far below the others, in logs, says nothing. */
static const double NO_RATE = 100;

typedef struct {
  state_vector shift;
  lanes seen, counted, count, offset, fit, hints, prior_variance, target, log_rate, rate;
  lanes squares, elbo;
} count_cell;

KERNEL void open_count(const drift_filter *f, const variable *v, const double *log_depth, size_t at,
                       lanes pull, count_cell *c) {
  const lanes diagonal = load(f->diagonal + at);
  const lanes mean = load(v->values + at);
  /* A missing cell gets a harmless equation, whose answer is not used. */
  c->seen = if_below(splat(0), diagonal, splat(1), splat(0));
  const lanes variance = c->seen / (diagonal + (1 - c->seen));
  /* One that is missing but latent has a rate of zero. */
  c->counted = if_below(load(v->latent.observed + at), splat(0), splat(0), splat(1));
  c->count = c->counted * load(v->latent.observed + at);
  c->offset = c->seen * (load(log_depth + at) + v->average) - (1 - c->counted) * NO_RATE;
  c->prior_variance = variance * (1 / v->noise.precision);
  c->fit = mean - (pull + enter_cell(f, at, &c->shift)) * variance;
  c->target = c->offset + c->fit + c->prior_variance * c->count;
  c->hints = load_hints(&v->latent, at);
  c->log_rate = if_below(c->hints, splat(0), c->offset + c->fit, c->offset + mean + c->hints / 2);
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
  const lanes square = step * step;
  c->log_rate += step;
  c->rate *= 1 + step + square * (0.5 + step * (1 / 6.0) + square * (1 / 24.0));
  return square;
}

/* Each stage is a long chain of dependent steps, so it runs over all the open vectors at once. */
KERNEL void solve_counts(count_cell *cells, size_t n_open) {
  count_cell *open[TILE];
  for (size_t t = 0; t < n_open; t++) {
    open[t] = cells + t;
  }
  for (size_t step = 0; step < MOST_COUNT_STEPS && n_open > 0; step++) {
    lanes squares[TILE];
    for (size_t k = 0; k < n_open; k++) {
      open[k]->log_rate = clamp(open[k]->log_rate, -700, 100);
      open[k]->rate = lanes_exp(open[k]->log_rate);
    }
    for (size_t k = 0; k < n_open; k++) {
      squares[k] = count_step(open[k]);
    }
    size_t n_left = 0;
    for (size_t k = 0; k < n_open; k++) {
      open[n_left] = open[k];
      n_left += total(squares[k]) > SOLVED * SOLVED;
    }
    n_open = n_left;
  }
}

/* The cells of one vector. */
typedef struct {
  lanes mean, variance, elbo, hints;
} count_posterior;

/* Gives each suspect, and each cell that was one, its chance of being an outlier. */
KERNEL void weigh_outliers(const bsync_model *model, const variable *v, size_t at,
                           const count_cell *c, count_posterior *q, double *outliers) {
  const double *log_odds = model->pass->outlier_odds + v->view * model->row_length + at;
  const double least_odds = model->pass->steps & STEP_SCREEN ? -INFINITY : failed_log_odds();
  const lanes departure = q->mean - c->fit;
  const lanes odds =
      departure * departure / 2 + c->prior_variance * (load(log_odds) + COUNT_RATIO - SUSPECT_ODDS);
  const lanes fresh =
      if_below(load(log_odds), splat(least_odds), splat(0), odds * c->counted * c->seen);
  const lanes suspect = if_below(c->hints, splat(0), splat(1), fresh);
  for (size_t k = 0; k < LANES && any_positive(suspect); k++) {
    if (suspect[k] > 0) {
      const latent_cell sound = {q->mean[k], q->variance[k], q->elbo[k], 0};
      const latent_cell cell = outlier_count(&v->latent, c->count[k], c->offset[k], sound,
                                             c->fit[k], c->prior_variance[k], log_odds[k]);
      q->mean[k] = cell.mean;
      q->variance[k] = cell.variance;
      q->elbo[k] = cell.elbo;
      q->hints[k] = -fmax(cell.outlier, 1e-30);
      outliers[at + k] += cell.outlier;
    }
  }
}

KERNEL void close_count(const bsync_model *model, const drift_filter *f, const variable *v,
                        size_t at, count_cell *c, double *variances, const tally *sums) {
  const lanes variance = c->prior_variance / (1 + c->prior_variance * c->rate);
  const lanes log_mean = c->log_rate - variance / 2;
  const lanes entropy = (LOG_TWO_PI + 1 + lanes_log(variance + (1 - c->seen))) / 2;
  count_posterior q = {c->seen * (log_mean - c->offset), variance,
                       c->seen * (c->count * log_mean - c->rate + entropy), variance};
  if (model->pass->counts_may_fail) {
    weigh_outliers(model, v, at, c, &q, sums->outliers + v->view * model->row_length);
  }
  leave_cell(f, at, &c->shift, q.mean - load(v->values + at));
  store(v->values + at, q.mean);
  store(variances + at, q.variance);
  for (size_t k = 0; k < LANES; k++) {
    v->latent.hints[at + k] = (float)q.hints[k];
  }
  c->squares += load(f->diagonal + at) * q.variance;
  c->elbo += q.elbo;
}

/* `pulls` and `variances` have a row for each of the tile's variables. */
KERNEL void update_count_cells(const bsync_model *model, const drift_filter *f,
                               const variable_tile *x, const double *pulls, double *variances,
                               const tally *sums) {
  const size_t n = model->row_length;
  count_cell cells[TILE] = {0};
  for (size_t c = 0; c < CHAINS; c += LANES) {
    for (size_t at = c; at < n; at += CHAINS) {
      for (size_t t = 0; t < x->count; t++) {
        open_count(f, x->v[t], model->views[x->v[t]->view].log_depth, at, load(pulls + t * n + at),
                   cells + t);
      }
      solve_counts(cells, x->count);
      for (size_t t = 0; t < x->count; t++) {
        close_count(model, f, x->v[t], at, cells + t, variances + t * n, sums);
      }
    }
  }
  for (size_t t = 0; t < x->count; t++) {
    variable *v = x->v[t];
    v->latent.squares = total(cells[t].squares);
    v->latent.elbo = total(cells[t].elbo) + v->latent.constant;
    v->stale = true;
  }
}

#endif
