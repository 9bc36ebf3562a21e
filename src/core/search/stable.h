/* Whether the subjects' levels share a pattern that no factor has taken.
 *
 * A factor that is constant in time rests on one value per subject. In a small panel, what it
 * gains in the ELBO is then less than its curves and loadings cost, even where it is plainly
 * there. So it is judged by a test instead. */
#ifndef BSYNC_STABLE_H
#define BSYNC_STABLE_H

#include "state/model.h"

/* The test is for views of up to this many variables. */
enum { MOST_TESTED = 64 };

/* What the mean, the covariates and the factors leave of a variable, in the slots that are `seen`.
 */
void bsync_find_residuals(const bsync_model *model, const variable *v, double *seen,
                          double *residuals);

/* Centres and scales the entries that are `seen`, after clipping the far ones. Returns their sd. */
double bsync_standardise(double *x, const double *seen, size_t n);

/* Compares the largest eigenvalue of the correlations between the variables' mean residuals
 * per subject with that of noise. It is false for more variables than that. `view`
 * may be n_views for all. */
bsync_status bsync_test_stable(const bsync_model *model, size_t view, bool *shared);

#endif
