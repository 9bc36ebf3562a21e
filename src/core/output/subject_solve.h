/* With the population fixed, a subject's scores and visit noise have a Gaussian posterior whose
 * mean solves one linear system. Updating a factor at a time would crawl where factors share
 * variables, so the system is solved for all at once, by conjugate gradients. All costs are
 * linear in the subject's visits. */
#ifndef BSYNC_SUBJECT_SOLVE_H
#define BSYNC_SUBJECT_SOLVE_H

#include "output/subject_cells.h"

/* The unknowns are, for each factor, its L scores and then its noise at each visit, in sds. */
typedef struct {
  subject_cells cells;
  size_t subject;
  double *score_precisions; /* per factor, subject and component: those of the prior */
  double *noise;            /* per factor and visit: the unknowns of all subjects */
  rough_precision rough;
  /* Per factor, for that rough system. Its L scores and a level are coupled to the noise at each
   * visit, and with the noise integrated out they have a small covariance. */
  double *couplings, *covariances;
  double *solution, *residual, *guess, *direction, *image;
  double *values, *pulls;
} subject_system;

/* Check the model's memory for failure. The caller fills in `score_precisions`. */
subject_system bsync_make_subject_system(bsync_model *model, size_t most_visits);

/* Updates the subject's scores, values and latent cells, `roughly` or to convergence. Writes the
 * largest change of any. */
bsync_status bsync_solve_subject(const bsync_model *model, subject_system *s, bool roughly,
                                 double *change);

#endif
