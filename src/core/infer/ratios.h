/* Each variable's level and wander come from a grid. Their restricted likelihoods are worked out
 * from one fit's residuals, and the variables of a view learn together how common each point is. */
#ifndef BSYNC_RATIOS_H
#define BSYNC_RATIOS_H

#include "infer/equations.h"

enum { N_LEVELS = 11, N_WANDERS = 4, N_RATIOS = N_LEVELS * N_WANDERS };

variance_ratios bsync_ratios_at(size_t point);

/* The point of the first fit. Without repeated visits it is the only one. */
size_t bsync_first_point(const layout *l);

/* What a variable's residuals say of each point. */
typedef struct {
  float likelihood[N_RATIOS]; /* over the highest */
  float noise[N_RATIOS];      /* over that of the fit */
} ratio_evidence;

/* The log determinant of H for the complete design, at each point, up to a constant. `work` has
 * room for a number per row. */
void bsync_ratio_penalties(equations *e, double *work, double penalties[N_RATIOS]);

/* For the first `n` lanes of a solution, whose squares have these `df`. It spoils the equations'
 * covariance. */
void bsync_weigh_ratios(equations *e, const solution *s, double df,
                        const double penalties[N_RATIOS], ratio_evidence *const evidence[WIDTH],
                        size_t n);

/* The `shares` of the points among the variables of a view. `view` may be NULL. */
void bsync_learn_shares(const ratio_evidence *evidence, const int *view, int wanted, size_t p,
                        double shares[N_RATIOS]);

/* The most probable point; under even shares if they are NULL. */
size_t bsync_best_point(const ratio_evidence *evidence, const double *shares);

/* Writes the parameters from BSYNC_PARAMETER_POSTERIOR on. */
void bsync_ratio_posterior(const ratio_evidence *evidence, const double shares[N_RATIOS],
                           double *posterior);

#endif
