#include "infer/sites.h"

#include "base/dense.h"
#include "base/special.h"

/* A site says no less than this share of what the other cells do. */
static const double LEAST_SAY = 1e-7;

/* Of the log of an observation's probability, in the mean of its latent value. */
typedef struct {
  double slope, curvature;
} tilt;

static bool is_count(const bsync_data *data, size_t variable) {
  return data->family && data->family[data->view ? data->view[variable] : 0] == BSYNC_FAMILY_COUNTS;
}

observation bsync_observe(const bsync_data *data, size_t row, size_t variable) {
  const size_t at = row + variable * data->n_visits;
  observation seen = {.kind = CELL_EXACT, .value = data->values[at], .depth = 1};
  if (is_count(data, variable)) {
    const size_t view = data->view ? (size_t)data->view[variable] : 0;
    seen.kind = CELL_COUNT;
    seen.log_depth = (data->depth ? log(data->depth[row + view * data->n_visits]) : 0) +
                     (data->offsets ? data->offsets[at] : 0);
    seen.depth = exp(seen.log_depth);
  } else if (data->censoring && data->censoring[at] != BSYNC_EXACT) {
    seen.kind = data->censoring[at] == BSYNC_BELOW ? CELL_BELOW : CELL_ABOVE;
    seen.limit_variance = data->limit_sd ? data->limit_sd[variable] * data->limit_sd[variable] : 0;
  }
  return seen;
}

bool bsync_has_sites(const bsync_data *data, size_t variable) {
  const size_t first = variable * data->n_visits;
  for (size_t at = first; data->censoring && at < first + data->n_visits; at++) {
    if (data->censoring[at] != BSYNC_EXACT && !isnan(data->values[at])) {
      return true;
    }
  }
  return is_count(data, variable);
}

site bsync_first_site(observation seen) {
  if (seen.kind == CELL_COUNT) {
    return (site){log(seen.value + 0.5) - seen.log_depth, 1 / (seen.value + 0.5)};
  }
  return (site){seen.value, 4 * seen.limit_variance};
}

/* `side` is 1 if the value lies below the limit, and -1 if above. */
static tilt limit_tilt(double limit, double side, double mean, double variance) {
  const double sd = sqrt(variance);
  const double room = side * (limit - mean) / sd;
  const double gap = bsync_tail_gap(room);
  const double hazard = fmax(gap - room, 0);
  return (tilt){-side * hazard / sd, hazard * gap / variance};
}

/* For a Poisson count whose log rate f is Gaussian, the slope is count - E[e^f] and the curvature
 * Cov(f, e^f) / variance, under the posterior. The trapezoid rule goes out from near its mode. */
static tilt count_tilt(double count, double mean, double variance) {
  const double alone = log(count + 0.5);
  double mode = fmin(fmax(mean, alone), mean + variance * count);
  double rate = exp(mode);
  for (size_t k = 0; k < 100; k++) {
    const double step = (count - rate - (mode - mean) / variance) / (rate + 1 / variance);
    if (step * step * (rate + 1 / variance) < 0.25) {
      break;
    }
    mode = step < -0.5 && rate > 10 * (count + 1 / variance) ? (mode + fmin(alone, mode - 2)) / 2
                                                             : mode + step;
    rate = exp(mode);
  }
  const double spacing = fmin(1.1 / sqrt(rate + 1 / variance), 0.9);
  const double slope = count - (mode - mean) / variance;
  double sums[4] = {1, 0, 1, 0}; /* of the weights times 1, d, e^d and d e^d, for d = f - mode */
  for (int side = -1; side <= 1; side += 2) {
    const double growth = exp(side * spacing);
    double grown = 1;
    double weight = 1;
    for (int k = 1; weight * (1 + grown) > 2e-5 && k < 200; k++) {
      const double d = k * side * spacing;
      grown *= growth;
      weight = exp(slope * d - rate * (grown - 1) - d * d / (2 * variance));
      add_scaled(sums, weight, (double[]){1, d, grown, d * grown}, 4);
    }
  }
  scale_by(sums, 1 / sums[0], 4);
  return (tilt){count - rate * sums[2], rate * (sums[3] - sums[1] * sums[2]) / variance};
}

site bsync_matched_site(observation seen, double mean, double variance, double more) {
  if (seen.kind == CELL_EXACT) {
    return (site){seen.value, 0};
  }
  tilt t;
  if (seen.kind == CELL_COUNT) {
    t = count_tilt(seen.value + more * seen.depth, mean + seen.log_depth, variance);
  } else {
    const double whole = variance + seen.limit_variance;
    const double kept = 1 / (1 + more);
    const double shift = more * kept * (seen.value - mean);
    t = limit_tilt(seen.value, seen.kind == CELL_BELOW ? 1 : -1, mean + shift, kept * whole);
    t = (tilt){shift / whole + kept * t.slope, (1 - kept) / whole + kept * kept * t.curvature};
  }
  const double curvature = fmin(fmax(t.curvature, LEAST_SAY / variance), 1 / variance);
  return (site){mean + t.slope / curvature, fmax(1 / curvature - variance, 0)};
}
