/* What the data say about one factor. */
#ifndef BSYNC_EVIDENCE_H
#define BSYNC_EVIDENCE_H

#include "state/model.h"

/* W and r = W x of factor q at each visit, into model->work. */
void bsync_gather_evidence(bsync_model *model, size_t q);

/* W alone, which does not depend on the other factors' values. */
void bsync_weigh_evidence(const bsync_model *model, size_t q);

/* Tells the other factors how far q's levels have moved since the pass. Its evidence must
 * still be in the scratch. */
void bsync_note_step(const bsync_model *model, size_t q);

/* Whether the data decide the factor's values, more than its curves do. */
bool bsync_is_pinned(const bsync_model *model, size_t q);

#endif
