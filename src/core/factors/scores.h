/* A factor's scores zeta: one L-variate Gaussian per subject. */
#ifndef BSYNC_SCORES_H
#define BSYNC_SCORES_H

#include "state/model.h"

bsync_status bsync_update_scores(bsync_model *model, factor *f, double temperature);
void bsync_rest_scores(const bsync_model *model, factor *f);
double bsync_score_squares(const bsync_model *model, const factor *f, size_t l);
void bsync_scale_scores(const bsync_model *model, factor *f, size_t l, double x);
double bsync_scores_elbo(const bsync_model *model, const factor *f);

#endif
