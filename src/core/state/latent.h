/* The layer of latent values. Each cell has a value z that follows the Gaussian
 * model, and what was observed depends on z: it is z itself, or an outlier that
 * says nothing of z, or a limit that z lies beyond, or a count with log rate z.
 * The rest of the sweep sees E[z], and Var(z) in its residual squares. */
#ifndef BSYNC_LATENT_H
#define BSYNC_LATENT_H

#include <math.h>
#include <stdbool.h>

#include "base/special.h"

/* Near its last update, a latent cell acts as an exact one at E[z] + noise * pull, with this much
 * more `noise`, over the variable's own. Its `pull` is P (z - fit). Both are 0 in an exact cell. */
typedef struct {
  double noise, pull;
} cell_site;

/* E[z] lies `departure` from what the other cells predict, and follows that by the share `echo`.
 * `diagonal` is P_mm. */
static inline cell_site site_of(double departure, double echo, double diagonal) {
  return (cell_site){echo / (fmax(1 - echo, 1e-9) * diagonal), departure * diagonal};
}

typedef struct {
  /* A variable's values are E[z]. `observed` holds its counts, or else what was observed in the
   * cells where z differs from that: values or limits, centred and scaled. */
  double *observed;
  const double *log_depth;        /* per cell: its view's row, or with offsets its own */
  const unsigned char *censoring; /* a row of bsync_censoring; NULL if no cell is censored */
  double limit_variance;          /* of a soft limit's error */
  bool yes_no;                    /* its cells are only known to lie above or below one limit */
  /* Per cell, and untouched until some z differs from what was observed. A Gaussian cell's hint is
   * its probability of being an outlier, or UNSEEN_CELL. A count's is its last Var(z), or minus
   * that probability. */
  float *hints;
  cell_site *sites; /* per cell, for new subjects only */
  bool active;
  size_t n_unseen;        /* missing cells that have a latent value (input/patterns.h) */
  double spread;          /* of the values about their median, robustly */
  double least_departure; /* a cell nearer to its fit is no outlier, unless its sample fails */
  double constant;        /* the counts' -sum log(y!) */
  double squares;         /* sum_m P_mm Var(z_m) */
  double elbo;            /* E[log p(y | z) - log q(z)], less the terms of the outliers' rates */
} latent_row;

/* Stands for such a cell's hint if it is Gaussian, and else for its count. */
enum { UNSEEN_CELL = -1 };

/* Each sample of each view has a rate of outliers, with this Beta prior. Most are
 * near 0, and the tail is long enough for a sample that fails as a whole. */
static const double OUTLIER_PRIOR[2] = {0.3, 10};

/* A sample has failed if this share of its cells are outliers. In any other, a cell can
 * be one only this many sds from what its neighbours predict: real data have long tails,
 * and setting those aside loses what they say of the visits around them. */
static const double FAILED_SHARE = 0.3;
static const double LEAST_SURPRISE = 8;

static inline double failed_log_odds(void) { return log(FAILED_SHARE / (1 - FAILED_SHARE)); }

/* Outliers follow a Cauchy law about the variable's median, this many spreads wide. */
static const double OUTLIER_WIDTH = 3;

static inline double log_outlier_density(const latent_row *row, double centred) {
  const double width = OUTLIER_WIDTH * row->spread;
  return -LOG_PI - log(width) - 2 * log(hypot(1, centred / width));
}

/* q(z) of one cell, and the cell's terms of the ELBO. */
typedef struct {
  double mean, variance, elbo;
  double outlier; /* the probability */
} latent_cell;

static inline double normal_entropy(double variance) {
  return (LOG_TWO_PI + 1 + log(variance)) / 2;
}

/* Without its own observation, each z below is normal with this `fit` and `variance`. */

/* `evidence` is the log odds of the outlier. */
static inline latent_cell mixed_cell(latent_cell sound, latent_cell outlier, double evidence) {
  const double lesser = exp(-fabs(evidence));
  const double out = (evidence > 0 ? 1 : lesser) / (1 + lesser);
  const double in = (evidence > 0 ? lesser : 1) / (1 + lesser);
  const double departure = sound.mean - outlier.mean;
  return (latent_cell){.mean = out * outlier.mean + in * sound.mean,
                       .variance = out * (outlier.variance + in * departure * departure) +
                                   in * sound.variance,
                       .elbo = out * outlier.elbo + in * sound.elbo + log1p(lesser) +
                               fabs(evidence) * lesser / (1 + lesser),
                       .outlier = out};
}

/* `log_odds` is the prior's, of being an outlier. */
static inline latent_cell outlier_cell(const latent_row *row, double observed, double fit,
                                       double variance, double log_odds) {
  const double departure = observed - fit;
  const double as_outlier = log_outlier_density(row, observed) + normal_entropy(variance);
  return mixed_cell((latent_cell){.mean = observed}, (latent_cell){fit, variance, as_outlier, 1},
                    log_odds + as_outlier + (departure * departure / variance - 1) / 2);
}

/* An outlying count is the whole part of depth exp(z), for a z from the outliers' law. `offset`
 * is the log depth plus the variable's median. */
static inline double log_outlier_mass(const latent_row *row, double count, double offset) {
  const double width = OUTLIER_WIDTH * row->spread;
  const double high = (log1p(count) - offset) / width;
  if (count == 0) {
    return log(atan2(1, -high)) - LOG_PI;
  }
  const double step = log1p(1 / count) / width;
  return log(atan2(step, 1 + high * (high - step))) - LOG_PI;
}

/* Mixes `sound`, the q(z) of a count that is no outlier, with that of one. Both leave the
 * count's -log(y!) out of the ELBO. */
static inline latent_cell outlier_count(const latent_row *row, double count, double offset,
                                        latent_cell sound, double fit, double variance,
                                        double log_odds) {
  const double as_outlier =
      log_outlier_mass(row, count, offset) + normal_entropy(variance) + bsync_log_gamma(count + 1);
  const double departure = sound.mean - fit;
  const double excess = (departure * departure + sound.variance) / variance - 1;
  return mixed_cell(sound, (latent_cell){fit, variance, as_outlier, 1},
                    log_odds + as_outlier - sound.elbo + excess / 2);
}

/* `side` is 1 if z lies below the limit, and -1 if above. */
static inline latent_cell censored_cell(const latent_row *row, double limit, double side,
                                        double fit, double variance) {
  const double sd = sqrt(variance + row->limit_variance);
  const double soft = row->limit_variance / (variance + row->limit_variance);
  const double room = side * (limit - fit) / sd;
  const double gap = bsync_tail_gap(room);
  const double hazard = gap - room; /* phi(room) / Phi(room) */
  /* log Phi(room) - room * hazard / 2, in a form that neither tail upsets. */
  const double lost = room > 0 ? log(erfc(-room / sqrt(2)) / 2) - room * hazard / 2
                               : -log(hazard) - (LOG_TWO_PI + room * gap) / 2;
  return (latent_cell){.mean = limit - side * sd * (gap - soft * hazard),
                       .variance = variance * fmax(1 - (1 - soft) * hazard * gap, 0),
                       .elbo = normal_entropy(variance) + lost + soft * room * hazard / 2};
}

#endif
