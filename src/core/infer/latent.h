/* The fit of a variable with counts or limits. Its sites, its variances and its coefficients are
 * updated in turn, in the task's regression. */
#ifndef BSYNC_INFER_LATENT_H
#define BSYNC_INFER_LATENT_H

#include "infer/jobs.h"
#include "infer/sites.h"

typedef struct {
  observation *seen;          /* per cell */
  double *diagonal;           /* of P */
  double *squares, *expected; /* per group */
  double first_noise, least_noise, most_noise;
  double mean_depth;
  size_t n_blank; /* the cells that are zero or censored, or have the commoner of yes and no */
} latent_fit;

latent_fit bsync_make_latent_fit(const layout *l, arena *memory);

/* Reads the chosen cells. With `afresh`, it also sets the first sites and variances. */
void bsync_open_latent(const regression_task *task, size_t variable, const covariance *v,
                       latent_fit *f, bool afresh);

/* Steps until no site moves the fit by more than `tolerance` standard deviations. The equations
 * and the solution are then those of the sites. False if they are singular, or if under two cells
 * are not blank. */
bool bsync_settle_latent(const regression_task *task, const job *own, equations *e, solution *s,
                         const latent_fit *f, double tolerance);

/* A group whose values are all zero, or all beyond a limit, has no finite mean. So the cells share
 * one added observation throughout. Once they are settled, this makes it about one for each
 * coefficient, as in Firth's correction. That many would distort the variances, which now stay. */
bool bsync_bound_latent(const regression_task *task, const job *own, equations *e, solution *s,
                        const latent_fit *f, double tolerance);

#endif
