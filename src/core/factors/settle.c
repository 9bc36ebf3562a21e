#include "factors/settle.h"

#include "factors/evidence.h"
#include "factors/factor.h"
#include "factors/shares.h"
#include "factors/team.h"

/* From the evidence that is in the scratch. */
static bsync_status settle_factor(bsync_model *model, size_t q, size_t most_steps) {
  const size_t stretch = 5;
  double before[BSYNC_MAX_PENALISED + 2];
  double shares[BSYNC_MAX_PENALISED + 2];
  TRY(bsync_component_shares(model, model->factors + q, shares));
  bool steady = false;
  for (size_t step = 0; step < most_steps && !steady; step += stretch) {
    copy_doubles(before, shares, model->n_components);
    for (size_t k = 0; k < stretch; k++) {
      TRY(bsync_refine_factor(model, q, 1));
    }
    TRY(bsync_component_shares(model, model->factors + q, shares));
    steady = true;
    for (size_t l = 0; l < model->n_components; l++) {
      steady &= fabs(shares[l] - before[l]) < model->schedule.means.steady_share;
    }
  }
  return BSYNC_OK;
}

/* Leaves the factor's values as they were. */
static bsync_status settle_apart(bsync_model *model, size_t q, size_t most_steps) {
  double *value = model->factors[q].value;
  copy_doubles(model->work.former_value, value, model->n_visits);
  TRY(settle_factor(model, q, most_steps));
  copy_doubles(value, model->work.former_value, model->n_visits);
  bsync_note_step(model, q);
  return BSYNC_OK;
}

static bsync_status gather_if_live(bsync_model *model, size_t q, bool *unfinished) {
  *unfinished = !model->factors[q].dead;
  if (*unfinished) {
    bsync_gather_evidence(model, q);
  }
  return BSYNC_OK;
}

bsync_status bsync_settle_curves(bsync_model *model, size_t first, size_t count,
                                 size_t most_steps) {
  const factor_job job = {gather_if_live, settle_apart, most_steps};
  TRY(most_steps > 0 ? bsync_side_by_side(model, first, count, job) : BSYNC_OK);
  return bsync_update_live_factors(model, first, count);
}
