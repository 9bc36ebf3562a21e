/* The evidence on a factor, with its visit noise integrated out.
 *
 * The data weigh a subject's values f by a matrix W. Were the variables' drifts independent of
 * f under q, W would be a diagonal D, and would tax a factor that is constant in time for a
 * variance that the drifts absorb. So each drift follows one level u'f of the subject's. With
 * a = sum_j tau_j E[b_j^2] (I - P_j) 1, the best u is a / 1'a, and then
 *   W = D - a a' / 1'a.
 * That is exact for drifts that are levels, and its cost is linear in the visits.
 *
 * Visit noise of variance s^2 turns W into J W = d D - c c' and the response r into J r, where
 *   J = (I + s^2 W)^-1 = d + s^2 c c',   d = 1 / (1 + s^2 D),
 *   c = d a / sqrt(kappa),   kappa = 1'a - s^2 a'd a.
 * The drifts do not follow the curves' own errors, whose variances meet d D alone. */
#ifndef BSYNC_DAMPING_H
#define BSYNC_DAMPING_H

#include "state/model.h"

static inline bool follows_levels(const bsync_model *model) {
  return model->terms.drift_follows_factors;
}

/* sums[i] = the sum of x y over the visits of subject i. */
static inline void sum_by_subject(const bsync_model *model, const double *x, const double *y,
                                  double *sums) {
  set_zero(sums, model->n_subjects);
  for (size_t m = 0; m < model->n_visits; m++) {
    sums[model->visits[m].subject] += x[m] * y[m];
  }
}

/* to += gain * W x */
void bsync_add_weighted(const bsync_model *model, double gain, const double *x, double *to);

/* x = W^-1 r */
void bsync_solve_response(const bsync_model *model, double *x);

/* Sets the scratch's d D, c and J (r - W m). */
void bsync_damp_evidence(const bsync_model *model, const factor *f);

/* Sets its psi'c, and its design'c, from that c. */
void bsync_relieve_curves(const bsync_model *model, const factor *f);
void bsync_relieve_design(const bsync_model *model);

/* matrix -= left'right in the upper triangle, for rows of the design's length. The product must be
 * symmetric. */
void bsync_take_off_products(const bsync_model *model, const double *left, const double *right,
                             size_t n_rows, double *matrix);

/* matrix -= sum_i gain_i g_i g_i' in the upper triangle, for g_i = design'c_i. `gains` may be
 * NULL for ones. */
void bsync_take_off_relief(const bsync_model *model, const double *gains, double *matrix);

#endif
