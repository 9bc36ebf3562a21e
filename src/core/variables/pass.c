#include "variables/pass.h"

#include "state/inclusion.h"
#include "variables/chunks.h"
#include "variables/contention.h"
#include "variables/drift_setup.h"
#include "variables/factor_summary.h"
#include "variables/pass_setup.h"

static void set_log_odds(const bsync_model *model) {
  const pass *p = model->pass;
  for (size_t k = 0; k < model->n_views; k++) {
    const view_state *of = model->views + k;
    for (size_t a = 0; a < model->n_factors; a++) {
      const size_t q = p->factor_in[a];
      p->log_odds[k * model->n_factors + a] =
          inclusion_log_odds(inclusion_prior_of(model, k, q), of->included[q],
                             (double)of->n_variables, p->temperature);
    }
  }
}

void bsync_write_mean_bands(const bsync_model *model, double *bands) {
  pass *p = model->pass;
  p->bands = bands;
  bsync_run_list(model, NULL);
}

void bsync_run_pass(bsync_model *model, unsigned steps, double temperature) {
  pass *p = model->pass;
  p->steps = steps;
  p->temperature = temperature;
  bsync_choose_threads(model);
  model->n_passes++;
  bsync_assign_slots(model, p);
  set_log_odds(model);
  p->sums = bsync_tally_in(model, p->sums.all);
  if (model->chained) {
    bsync_prepare_drift_pass(model);
    bsync_run_list(model, p->sums.all);
    if (!(steps & STEP_DRIFT)) { /* whose sums are out of date at once */
      bsync_sum_pieces(model);
    }
    if (steps & STEP_LATENT) {
      bsync_count_outliers(model);
    }
  } else {
    for (size_t a = 0; a < p->n_live; a++) {
      copy_doubles(p->values + a * model->visit_stride, model->factors[p->factor_in[a]].value,
                   model->n_visits);
    }
    bsync_summarise_factors(model);
    bsync_run_list(model, p->sums.all);
  }
  for (size_t q = 0; q < model->n_factors; q++) {
    model->factors[q].included = 0;
    for (size_t k = 0; k < model->n_views; k++) {
      model->views[k].included[q] = p->sums.included[k * model->n_factors + p->slot_of[q]];
      model->factors[q].included += model->views[k].included[q];
    }
    model->factors[q].loading_squares = p->sums.loading_squares[p->slot_of[q]];
  }
}
