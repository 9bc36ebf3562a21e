#include "infer/ratios.h"

#include "base/dense.h"
#include "base/special.h"
#include "base/triangle.h"

static const double LEVELS[N_LEVELS] = {0, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 40, 150};
static const double WANDERS[N_WANDERS] = {0, 0.5, 2, 8};

/* The shares start even, with the weight of this many variables. */
static const double EVEN_WEIGHT = 3;
/* So many clusters show how the coefficients' precision follows the ratios. */
enum { PENALTY_CLUSTERS = 500 };
enum { MOST_LEARNERS = 1000, LEARNING_STEPS = 30 };

variance_ratios bsync_ratios_at(size_t point) {
  return (variance_ratios){LEVELS[point % N_LEVELS], WANDERS[point / N_LEVELS]};
}

size_t bsync_first_point(const layout *l) { return has_repeats(l) ? N_LEVELS + 4 : 0; }

void bsync_ratio_penalties(equations *e, double *work, double penalties[N_RATIOS]) {
  const layout *l = e->v.layout;
  const size_t stride = (l->n_units[CLUSTER] / PENALTY_CLUSTERS) | 1U; /* arms may alternate */
  for (const design_row *row = l->rows; row < l->rows + l->n_rows; row++) {
    work[row->given] = (size_t)row->unit[CLUSTER] % stride == 0 ? 0 : NAN;
  }
  bsync_choose_cells(&e->v, work);
  bsync_set_prior(e, bsync_ratios_at(bsync_first_point(l)), l->design->n_priors - 1);
  set_zero(penalties, N_RATIOS);
  for (size_t point = 0; point < N_RATIOS && has_repeats(l); point++) {
    bsync_set_gram(e, bsync_ratios_at(point));
    penalties[point] = bsync_factorise(e) ? bsync_root_log_determinant(e->root, e->k) : INFINITY;
  }
}

/* Takes the levels of subjects and clusters off the `squares`, given each subject's `sums` of P
 * times the residuals. Gives what they add to the log determinant of V. */
static double add_levels(const covariance *v, double level, const quad *sums, quad *squares) {
  double levels[N_TIERS];
  bsync_tier_levels(v->layout, level, levels);
  log_product determinant = {.pending = 1};
  quad left_over = *squares;
  quad cluster_sum = {0};
  double cluster_information = 0;
  const unit *cluster = v->units[CLUSTER];
  for (size_t i = 0; i < v->n_units[SUBJECT]; i++) {
    const unit *subject = v->units[SUBJECT] + i;
    const double growth = 1 + level * subject->information;
    const quad sum = sums[i] * (1 / growth);
    multiply_by(&determinant, growth);
    left_over -= level * sum * sums[i];
    if (levels[CLUSTER] > 0) {
      cluster_sum += sum;
      cluster_information += subject->information / growth;
      if (subject->end == cluster->end) {
        const double whole = 1 + levels[CLUSTER] * cluster_information;
        multiply_by(&determinant, whole);
        left_over -= levels[CLUSTER] / whole * cluster_sum * cluster_sum;
        cluster_sum = (quad){0};
        cluster_information = 0;
        cluster++;
      }
    }
  }
  *squares = left_over;
  return log_of(determinant);
}

/* The residuals' squares and the log determinant of V, at each level for one wander. */
static void weigh_levels(equations *e, const quad *residuals, double wander, quad *squares,
                         double *log_determinants) {
  const covariance *v = &e->v;
  quad *pulls = e->along_cells;
  bsync_set_covariance(&e->v, (variance_ratios){0, wander}, SUBJECT);
  copy_quads(pulls, residuals, v->n);
  bsync_apply_precision(v, pulls);
  quad whole = {0};
  for (size_t subject = 0, i = 0; subject < v->n_units[SUBJECT]; subject++) {
    quad sum = {0};
    for (; i < v->units[SUBJECT][subject].end; i++) {
      sum += pulls[i];
      whole += pulls[i] * residuals[i];
    }
    pulls[subject] = sum;
  }
  const double within = bsync_log_determinant(v);
  for (size_t k = 0; k < N_LEVELS; k++) {
    squares[k] = whole;
    log_determinants[k] = within + add_levels(v, LEVELS[k], pulls, squares + k);
  }
}

QUAD_LOOPS void bsync_weigh_ratios(equations *e, const solution *s, double df,
                                   const double penalties[N_RATIOS],
                                   ratio_evidence *const evidence[WIDTH], size_t n) {
  const size_t n_points = has_repeats(e->v.layout) ? N_RATIOS : 1;
  quad squares[N_RATIOS];
  double log_determinants[N_RATIOS];
  for (size_t point = 0; point < n_points; point += N_LEVELS) {
    weigh_levels(e, s->residuals, bsync_ratios_at(point).wander, squares + point,
                 log_determinants + point);
  }
  const double share = bsync_exact_share(&e->v);
  for (size_t lane = 0; lane < n; lane++) {
    ratio_evidence *own = evidence[lane];
    const bool informs = e->df >= 1 && s->squares[lane] > 0;
    double deviance[N_RATIOS];
    double least = INFINITY;
    *own = (ratio_evidence){0};
    for (size_t point = 0; point < n_points; point++) {
      own->noise[point] =
          informs ? fmaxf((float)(squares[point][lane] / s->squares[lane]), 1e-9F) : 1;
      deviance[point] = informs ? df * logf(own->noise[point]) + log_determinants[point] +
                                      share * penalties[point]
                                : 0;
      least = deviance[point] < least ? deviance[point] : least;
    }
    for (size_t point = 0; point < n_points; point++) {
      const double excess = deviance[point] - least;
      own->likelihood[point] = excess < 60 ? expf((float)(-excess / 2)) : 0;
    }
  }
}

/* False if no point is possible. */
static bool posterior_weights(const ratio_evidence *evidence, const double *shares,
                              double weights[N_RATIOS]) {
  for (size_t point = 0; point < N_RATIOS; point++) {
    weights[point] = evidence->likelihood[point] * (shares ? shares[point] : 1);
  }
  const double sum = sum_of(weights, N_RATIOS);
  scale_by(weights, sum > 0 ? 1 / sum : 0, N_RATIOS);
  return sum > 0;
}

void bsync_learn_shares(const ratio_evidence *evidence, const int *view, int wanted, size_t p,
                        double shares[N_RATIOS]) {
  size_t n = 0;
  for (size_t j = 0; j < p; j++) {
    n += view == NULL || view[j] == wanted;
  }
  const size_t stride = n / MOST_LEARNERS + 1;
  for (size_t step = 0; step < LEARNING_STEPS; step++) {
    double counts[N_RATIOS];
    double weights[N_RATIOS];
    for (size_t point = 0; point < N_RATIOS; point++) {
      counts[point] = EVEN_WEIGHT / N_RATIOS;
    }
    for (size_t j = 0, place = 0; j < p; j++) {
      if ((view == NULL || view[j] == wanted) && place++ % stride == 0 &&
          posterior_weights(evidence + j, step > 0 ? shares : NULL, weights)) {
        add_scaled(counts, 1, weights, N_RATIOS);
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
                           double *posterior) {
  double weights[N_RATIOS];
  double *covariances = posterior + 3;
  set_zero(posterior, 12);
  posterior_weights(evidence, shares, weights);
  const double chosen = evidence->noise[bsync_best_point(evidence, shares)];
  for (size_t point = 0; point < N_RATIOS; point++) {
    if (weights[point] > 1e-9) {
      const variance_ratios ratios = bsync_ratios_at(point);
      const double noise = evidence->noise[point] / chosen;
      const double variances[3] = {noise, noise * ratios.level, noise * ratios.wander};
      add_scaled(posterior, weights[point], variances, 3);
      for (size_t a = 0; a < 3; a++) {
        add_scaled(covariances + 3 * a, weights[point] * variances[a], variances, 3);
      }
    }
  }
  for (size_t a = 0; a < 3; a++) {
    add_scaled(covariances + 3 * a, -posterior[a], posterior, 3);
  }
}
