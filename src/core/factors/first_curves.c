#include "factors/first_curves.h"

#include "factors/curves.h"
#include "factors/damping.h"
#include "factors/evidence.h"
#include "factors/scores.h"
#include "factors/visit_noise.h"

void bsync_start_curve(const bsync_model *model, factor *f, size_t l, double size,
                       double roughness) {
  f->components[l].pruned = false;
  variance_set(&f->components[l].linear, 1 / (size * size), 1);
  variance_set(&f->components[l].smoothing, 1 / (size * size * roughness * roughness), 1);
  set_zero(f->components[l].band, ORDER * model->n_splines);
  bsync_evaluate_curve(model, f, l);
}

/* Low-order cosines for curves, and scores from a ridge fit to the factor's values. */
bsync_status bsync_start_factor(bsync_model *model, size_t q) {
  factor *f = model->factors + q;
  const factor_work *w = &model->work;
  bsync_gather_evidence(model, q);
  double squares = 0;
  double weights = 0;
  bsync_solve_response(model, w->smooth_value);
  for (size_t m = 0; m < model->n_visits; m++) {
    squares += w->weight[m] > 0 ? w->weight[m] * w->smooth_value[m] * w->smooth_value[m] + 1 : 0;
    weights += w->weight[m];
  }
  const double size = sqrt(squares / weights); /* of x = r / W, and never zero */
  for (size_t l = 0; l < model->n_components; l++) {
    for (size_t s = 0; s < model->n_splines; s++) {
      f->components[l].coef[s] =
          size * cos(PI * (double)l * spline_centre(model->knots, s)) / sqrt((double)l + 1);
    }
    bsync_start_curve(model, f, l, size, ROUGH_START);
  }
  f->visit_variance = size * size / 4;
  bsync_damp_evidence(model, f);
  TRY(bsync_update_scores(model, f, 1));
  bsync_smooth_values(model, f);
  bsync_note_step(model, q);
  f->visit_variance = model->terms.visit_noise ? f->visit_variance : 0;
  return BSYNC_OK;
}
