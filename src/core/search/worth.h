/* What each factor gives the fit, as it stands. */
#ifndef BSYNC_WORTH_H
#define BSYNC_WORTH_H

#include "state/model.h"

typedef struct {
  double gain; /* of its loadings, were the noise to take their place */
  double cost; /* of its curves, scores and inclusion rates */
  /* Real data have a long tail of small factors whose many members barely pass the bar for
   * selection. It can be cut into factors in many ways, of which a fit finds one. */
  bool in_tail;
} factor_worth;

/* Writes an entry per factor. A dead one gains nothing. */
void bsync_weigh_factors(const bsync_model *model, factor_worth *worth);

/* Whether factor q lives on fewer variables than the model allows. */
bool bsync_is_too_small(const bsync_model *model, size_t q);

/* Empties its slot. A pass must follow. */
bsync_status bsync_clear_factor(bsync_model *model, size_t q);

#endif
