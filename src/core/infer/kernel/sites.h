/* The likelihoods. A cell that is no exact value is stood in for by a Gaussian `site`, which gives
 * its latent value the same posterior mean and variance (expectation propagation; Minka 2001).
 * A new kind of cell needs only its slope and curvature. */
#ifndef BSYNC_INFER_KERNEL_SITES_H
#define BSYNC_INFER_KERNEL_SITES_H

#include "base/special.h"
#include "infer/kernel/members.h"
#include "input/views.h"

/* A site says no less than this share of what the other cells do. */
static const double LEAST_SAY = 1e-7;

typedef struct {
  lanes value, depth, log_depth;
  lanes side;           /* 1 for a count or below a limit, -1 above one; 0 if exact or missing */
  lanes limit_variance; /* of a soft limit's error */
} observation;

typedef struct {
  lanes value, variance;
} site;

/* Of the log of an observation's probability, in the mean of its latent value. */
typedef struct {
  lanes slope, curvature;
} tilt;

KERNEL void observe(const bsync_data *data, variable_kind kind, const members *m, size_t row,
                    observation *seen) {
  const size_t n = data->n_visits;
  const lanes value = gather(data->values + row, n, m);
  *seen = (observation){.value = where(is_number(value), value, splat(0)), .depth = splat(1)};
  if (kind == WITH_COUNTS) {
    for (size_t lane = 0; lane < LANES && data->depth; lane++) {
      seen->depth[lane] = data->depth[row + view_of(data, m->in[lane]) * n];
    }
    const lanes log_depth = (data->depth ? lanes_log(seen->depth) : splat(0)) +
                            (data->offsets ? gather(data->offsets + row, n, m) : splat(0));
    seen->side = is_number(value);
    seen->log_depth = where(seen->side, log_depth, splat(0));
    seen->depth = bounded_exp(seen->log_depth);
    return;
  }
  for (size_t lane = 0; lane < LANES; lane++) {
    const size_t j = m->in[lane];
    const unsigned code = isnan(value[lane]) ? BSYNC_EXACT : data->censoring[row + j * n];
    const double sd = data->limit_sd && code != BSYNC_EXACT ? data->limit_sd[j] : 0;
    seen->side[lane] = code == BSYNC_EXACT ? 0 : code == BSYNC_BELOW ? 1 : -1;
    seen->limit_variance[lane] = sd * sd;
  }
}

/* From the observation alone. */
KERNEL site first_site(const observation *seen, variable_kind kind) {
  if (kind == WITH_COUNTS) {
    return (site){lanes_log(seen->value + 0.5) - seen->log_depth, seen->side / (seen->value + 0.5)};
  }
  return (site){seen->value, 4 * seen->limit_variance};
}

KERNEL tilt limit_tilt(lanes limit, lanes side, lanes mean, lanes variance) {
  const lanes sd = lanes_sqrt(variance);
  const lanes room = side * (limit - mean) / sd;
  lanes gap = room;
  for (size_t lane = 0; lane < LANES; lane++) {
    gap[lane] = side[lane] != 0 ? bsync_tail_gap(room[lane]) : 0;
  }
  const lanes hazard = positive_part(gap - room);
  return (tilt){-side * hazard / sd, hazard * gap / variance};
}

/* Near the mode of a Poisson count's log rate, whose prior is Gaussian. Sets the `rate` there. */
KERNEL lanes count_mode(lanes count, lanes mean, lanes variance, lanes *rate) {
  const lanes alone = lanes_log(count + 0.5);
  const lanes precision = 1 / variance;
  lanes mode = at_most(at_least(mean, alone), mean + variance * count);
  for (size_t k = 0;; k++) {
    *rate = bounded_exp(mode);
    const lanes step = (count - *rate - (mode - mean) * precision) / (*rate + precision);
    const lanes moving = is_above(step * step * (*rate + precision), 0.25);
    if (k == 100 || !any_positive(moving)) {
      return mode;
    }
    const lanes far = is_above(-step, 0.5) * is_below(10 * (count + precision), *rate);
    mode = where(moving, where(far, (mode + at_most(alone, mode - 2)) / 2, mode + step), mode);
  }
}

/* For a Poisson count whose log rate f is Gaussian, the slope is count - E[e^f] and the curvature
 * Cov(f, e^f) / variance, under the posterior. The trapezoid rule goes out from near its mode. */
KERNEL tilt count_tilt(lanes count, lanes mean, lanes variance) {
  lanes rate;
  const lanes mode = count_mode(count, mean, variance, &rate);
  const lanes precision = 1 / variance;
  const lanes spacing = at_most(1.1 / lanes_sqrt(rate + precision), splat(0.9));
  const lanes slope = count - (mode - mean) * precision;
  const lanes growth[2] = {lanes_exp(spacing), lanes_exp(-spacing)};
  /* Of the weights times 1, d, e^d and d e^d, for d = f - mode. */
  lanes sums[4] = {splat(1), splat(0), splat(1), splat(0)};
  lanes grown[2] = {splat(1), splat(1)};
  lanes going[2] = {splat(1), splat(1)};
  for (int k = 1; k < 200 && any_positive(going[0] + going[1]); k++) {
    UNROLLED for (size_t side = 0; side < 2; side++) {
      const lanes d = (double)(side == 0 ? k : -k) * spacing;
      grown[side] *= growth[side];
      const lanes exponent = d * (slope - d * precision / 2) - rate * (grown[side] - 1);
      const lanes weight = where(going[side], bounded_exp(exponent), splat(0));
      going[side] = is_above(weight * (1 + grown[side]), 2e-5);
      sums[0] += weight;
      sums[1] += weight * d;
      sums[2] += weight * grown[side];
      sums[3] += weight * grown[side] * d;
    }
  }
  const lanes scale = rate / sums[0];
  return (tilt){count - scale * sums[2],
                scale * (sums[3] - sums[1] * sums[2] / sums[0]) * precision};
}

/* Given the `mean` and `variance` that the other cells give its latent value. A count gains `more`
 * reads per unit of depth, and a censored cell that share of a value at its limit. */
KERNEL site matched_site(const observation *seen, variable_kind kind, lanes mean, lanes variance,
                         lanes more) {
  tilt t;
  if (kind == WITH_COUNTS) {
    t = count_tilt(seen->value + more * seen->depth, mean + seen->log_depth, variance);
  } else {
    const lanes whole = variance + seen->limit_variance;
    const lanes kept = 1 / (1 + more);
    const lanes shift = more * kept * (seen->value - mean);
    t = limit_tilt(seen->value, seen->side, mean + shift, kept * whole);
    t = (tilt){shift / whole + kept * t.slope, (1 - kept) / whole + kept * kept * t.curvature};
  }
  const lanes precision = 1 / variance;
  const lanes breadth = 1 / at_most(at_least(t.curvature, LEAST_SAY * precision), precision);
  return (site){mean + t.slope * breadth, positive_part(breadth - variance)};
}

#endif
