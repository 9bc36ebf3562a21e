/* The latent log rates of a tile of counts, y ~ Poisson(depth exp(z)). Cells are
 * taken in time order, and the tile's variables in turn, so that they overlap.
 *
 * Without its count, z is N(fit, s^2). The best Gaussian q(z) has variance
 * v = s^2 / (1 + s^2 rate) and mean fit + s^2 (y - rate), where rate is the
 * expected count. That is one equation in log(rate), solved by Newton's method. */
#ifndef BSYNC_KERNEL_COUNTS_H
#define BSYNC_KERNEL_COUNTS_H

#include "variables/pass_state.h"

/* Newton's error after a step this small is about its square. */
static const double SOLVED = 1e-4;
static const size_t MOST_NEWTON_STEPS = 100;

typedef struct {
  state_vector shift;
  lanes seen, count, offset, prior_variance, target, log_rate, rate;
  lanes squares, elbo;
} count_cell;

KERNEL void open_count(const drift_filter *f, const variable *v, const double *log_depth, size_t at,
                       lanes pull, count_cell *c) {
  const lanes diagonal = load(f->diagonal + at);
  const lanes mean = load(v->values + at);
  /* A missing cell gets a harmless equation, whose answer is not used. */
  c->seen = if_below(splat(0), diagonal, splat(1), splat(0));
  const lanes variance = c->seen / (diagonal + (1 - c->seen));
  c->count = load(v->latent.observed + at);
  c->offset = c->seen * (load(log_depth + at) + v->average);
  c->prior_variance = variance * (1 / v->noise.precision);
  c->target = c->offset + mean - (pull + enter_cell(f, at, &c->shift)) * variance +
              c->prior_variance * c->count;
  lanes last_variance = splat(0);
  for (size_t k = 0; k < LANES; k++) {
    last_variance[k] = v->latent.hints[at + k];
  }
  c->log_rate = c->offset + mean + last_variance / 2;
}

/* Returns the step's square. */
KERNEL lanes newton_step(count_cell *c) {
  c->log_rate = clamp(c->log_rate, -700, 100);
  const lanes rate = lanes_exp(c->log_rate);
  const lanes load_on_prior = c->prior_variance * rate;
  const lanes variance = c->prior_variance / (1 + load_on_prior);
  const lanes excess = c->log_rate - c->target + load_on_prior - variance / 2;
  const lanes step = clamp(-excess / (1 + load_on_prior + variance * variance * rate / 2), -1e3, 2);
  c->log_rate += step;
  c->rate = rate * (1 + step * (1 + step * (0.5 + step * (1 / 6.0))));
  return step * step;
}

KERNEL void close_count(const drift_filter *f, const variable *v, size_t at, count_cell *c,
                        double *variances) {
  const lanes variance = c->prior_variance / (1 + c->prior_variance * c->rate);
  const lanes log_mean = c->log_rate - variance / 2;
  const lanes mean = c->seen * (log_mean - c->offset);
  leave_cell(f, at, &c->shift, mean - load(v->values + at));
  store(v->values + at, mean);
  store(variances + at, variance);
  for (size_t k = 0; k < LANES; k++) {
    v->latent.hints[at + k] = (float)variance[k];
  }
  const lanes entropy = (LOG_TWO_PI + 1 + lanes_log(variance + (1 - c->seen))) / 2;
  c->squares += load(f->diagonal + at) * variance;
  c->elbo += c->seen * (c->count * log_mean - c->rate + entropy);
}

/* `pulls` and `variances` have a row for each of the tile's variables. */
KERNEL void update_count_cells(const bsync_model *model, const drift_filter *f,
                               const variable_tile *x, const double *pulls, double *variances) {
  const size_t n = model->row_length;
  count_cell cells[TILE] = {0};
  for (size_t c = 0; c < CHAINS; c += LANES) {
    for (size_t at = c; at < n; at += CHAINS) {
      for (size_t t = 0; t < x->count; t++) {
        open_count(f, x->v[t], model->views[x->v[t]->view].log_depth, at, load(pulls + t * n + at),
                   cells + t);
      }
      double moved = 1;
      for (size_t step = 0; step < MOST_NEWTON_STEPS && moved > SOLVED * SOLVED; step++) {
        lanes squares = splat(0);
        for (size_t t = 0; t < x->count; t++) {
          squares += newton_step(cells + t);
        }
        moved = total(squares);
      }
      for (size_t t = 0; t < x->count; t++) {
        close_count(f, x->v[t], at, cells + t, variances + t * n);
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
