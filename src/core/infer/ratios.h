/* Each variable's level and wander come from a grid. Their restricted likelihoods are worked out
 * from one fit's residuals, and the variables of a view learn together how common each point is. */
#ifndef BSYNC_RATIOS_H
#define BSYNC_RATIOS_H

#include "infer/layout.h"

enum { N_LEVELS = 11, N_WANDERS = 4, N_RATIOS = N_LEVELS * N_WANDERS };

typedef struct {
  double level, wander;
} variance_ratios;

variance_ratios bsync_ratios_at(size_t point);

/* Gives a variable the ratios of a point. */
void bsync_set_ratios(double *parameters, size_t point);

/* The point of the first fit. Without repeated visits it is the only one. */
size_t bsync_first_point(const layout *l);

/* What a variable's residuals say of each point. */
typedef struct {
  float likelihood[N_RATIOS]; /* over the highest */
  float noise[N_RATIOS];      /* over that of the fit */
} ratio_evidence;

/* The `shares` of the points among the variables of a view. `view` may be NULL. */
void bsync_learn_shares(const ratio_evidence *evidence, const int *view, int wanted, size_t p,
                        double shares[N_RATIOS]);

/* The most probable point; under even shares if they are NULL. */
size_t bsync_best_point(const ratio_evidence *evidence, const double *shares);

/* Writes the parameters from BSYNC_PARAMETER_POSTERIOR on. */
void bsync_ratio_posterior(const ratio_evidence *evidence, const double shares[N_RATIOS],
                           size_t best, double *posterior);

#endif
