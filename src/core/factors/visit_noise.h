/* A factor's visit noise eta, fitted as q(eta | h), and its moments at the visits. */
#ifndef BSYNC_VISIT_NOISE_H
#define BSYNC_VISIT_NOISE_H

#include "state/model.h"

/* Writes E[h] and Var(m + h) to the scratch. */
void bsync_smooth_moments(const bsync_model *model, const factor *f);

/* Does that, and sets the factor's moments to those of m + h. */
void bsync_smooth_values(const bsync_model *model, factor *f);

/* Then updates s^2 unless the population is fixed, and adds eta to the moments. */
void bsync_add_visit_noise(const bsync_model *model, factor *f, double temperature);

/* Moves only E[f], to where the visit noise would take it with the curves and scores as they are.
 */
void bsync_follow_response(const bsync_model *model, const factor *f);

#endif
