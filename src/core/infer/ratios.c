#include "infer/ratios.h"

#include "base/dense.h"
#include "base/lanes.h"

static const double LEVELS[N_LEVELS] = {0, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 40, 150};
static const double WANDERS[N_WANDERS] = {0, 0.5, 2, 8};

/* The shares start even, with the weight of this many variables. */
static const double EVEN_WEIGHT = 3;
enum { MOST_LEARNERS = 1000, LEARNING_STEPS = 30 };

variance_ratios bsync_ratios_at(size_t point) {
  return (variance_ratios){LEVELS[point % N_LEVELS], WANDERS[point / N_LEVELS]};
}

size_t bsync_first_point(const layout *l) { return has_repeats(l) ? N_LEVELS + 4 : 0; }

void bsync_set_ratios(double *parameters, size_t point) {
  parameters[BSYNC_PARAMETER_LEVEL] = bsync_ratios_at(point).level;
  parameters[BSYNC_PARAMETER_WANDER] = bsync_ratios_at(point).wander;
}

/* Writes each point's likelihood times its share, and gives what makes them add up to 1; or 0 if no
 * point is possible. */
static double posterior_weights(const ratio_evidence *evidence, const double shares[N_RATIOS],
                                double weights[N_RATIOS]) {
  lanes sum = splat(0);
  for (size_t point = 0; point < N_RATIOS; point += LANES) {
    const lanes own = load_floats(evidence->likelihood + point) * load(shares + point);
    store(weights + point, own);
    sum += own;
  }
  return total(sum) > 0 ? 1 / total(sum) : 0;
}

void bsync_learn_shares(const ratio_evidence *evidence, const int *view, int wanted, size_t p,
                        double shares[N_RATIOS]) {
  size_t n = 0;
  for (size_t j = 0; j < p; j++) {
    n += view == NULL || view[j] == wanted;
  }
  const size_t stride = n / MOST_LEARNERS + 1;
  for (size_t point = 0; point < N_RATIOS; point++) {
    shares[point] = 1;
  }
  for (size_t step = 0; step < LEARNING_STEPS; step++) {
    double counts[N_RATIOS];
    double weights[N_RATIOS];
    for (size_t point = 0; point < N_RATIOS; point++) {
      counts[point] = EVEN_WEIGHT / N_RATIOS;
    }
    for (size_t j = 0, place = 0; j < p; j++) {
      if ((view == NULL || view[j] == wanted) && place++ % stride == 0) {
        padded_add(counts, counts, posterior_weights(evidence + j, shares, weights), weights,
                   N_RATIOS);
      }
    }
    copy_doubles(shares, counts, N_RATIOS);
  }
}

size_t bsync_best_point(const ratio_evidence *evidence, const double *shares) {
  size_t best = 0;
  double highest = 0;
  for (size_t point = 0; point < N_RATIOS; point++) {
    const double weight = evidence->likelihood[point] * (shares ? shares[point] : 1);
    if (weight > highest * (1 + 1e-4)) { /* ties go to the simpler, whatever the rounding */
      highest = weight;
      best = point;
    }
  }
  return best;
}

void bsync_ratio_posterior(const ratio_evidence *evidence, const double shares[N_RATIOS],
                           size_t best, double *posterior) {
  double weights[N_RATIOS];
  double sums[3][3] = {{0}};
  double means[3] = {0};
  const double scale = posterior_weights(evidence, shares, weights);
  const double unit = scale > 0 ? 1 / (double)evidence->noise[best] : 0;
  for (size_t point = 0; point < N_RATIOS; point++) {
    const variance_ratios ratios = bsync_ratios_at(point);
    const double parts[3] = {1, ratios.level, ratios.wander};
    const double noise = evidence->noise[point] * unit;
    const double weight = scale * weights[point] * noise;
    UNROLLED for (size_t a = 0; a < 3; a++) {
      means[a] += weight * parts[a];
      UNROLLED for (size_t b = 0; b <= a; b++) {
        sums[a][b] += weight * noise * parts[a] * parts[b];
      }
    }
  }
  for (size_t a = 0; a < 3; a++) {
    posterior[a] = means[a];
    for (size_t b = 0; b <= a; b++) {
      posterior[3 + 3 * a + b] = posterior[3 + 3 * b + a] = sums[a][b] - means[a] * means[b];
    }
  }
}
