/* A factor's functions psi and their variances. */
#ifndef BSYNC_CURVES_H
#define BSYNC_CURVES_H

#include "state/model.h"

bsync_status bsync_update_curves(bsync_model *model, factor *f, double temperature);
void bsync_evaluate_curve(const bsync_model *model, factor *f, size_t l);
bsync_status bsync_rest_curve(const bsync_model *model, factor *f, size_t l, bool pruned);
double bsync_curves_elbo(const bsync_model *model, const factor *f);
/* Those terms, less what they are for curves at rest. For scaled priors. */
double bsync_curves_cost(const bsync_model *model, const factor *f);

/* Multiplying a curve by sqrt(x), and its variances by x, changes its terms of
 * the ELBO by (gain log x - cost (x - 1)) / 2. */
typedef struct {
  double gain, cost;
} scale_effect;
scale_effect bsync_curve_scale_effect(const bsync_model *model, const component *psi);
void bsync_scale_curve(const bsync_model *model, factor *f, size_t l, double x);

#endif
