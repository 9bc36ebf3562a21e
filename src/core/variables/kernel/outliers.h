/* The latent values of a Gaussian variable: censored cells, and possible outliers.
 * Cells are taken in time order, each given the present values of all the others,
 * so a subject who is extreme at every visit has no outlier. */
#ifndef BSYNC_KERNEL_OUTLIERS_H
#define BSYNC_KERNEL_OUTLIERS_H

#include "state/cells.h"
#include "variables/pass_state.h"

/* A cell becomes a possible outlier, and stays one, once its log odds may pass this.
 * The others have q(outlier) = 0. */
static const double SUSPECT_ODDS = -4.6;

typedef struct {
  const double *log_odds; /* the view's, per slot */
  double *outliers;       /* the view's sum of probabilities, per slot */
  const double *pulls;
  double *variances;
  double best_ratio;
  double least_square; /* of an isolated outlier's departure, times P_mm */
} gaussian_step;

/* Positive in the lanes whose cells should be possible outliers. `pull` is P (z - fit),
 * and `best_ratio` the log of the outliers' density over the normal's, at their peaks. */
KERNEL lanes suspicion(const variable *v, const gaussian_step *s, size_t at, lanes pull,
                       lanes diagonal) {
  const lanes log_odds = load(s->log_odds + at);
  const lanes squares = pull * pull;
  const lanes odds =
      v->noise.precision / 2 * squares + diagonal * (log_odds + (s->best_ratio - SUSPECT_ODDS));
  const double departure = v->latent.least_departure;
  const lanes far = if_below(squares, departure * departure * diagonal * diagonal, splat(0), odds);
  const lanes isolated = if_below(squares, s->least_square * diagonal, splat(0), far);
  return if_below(log_odds, splat(failed_log_odds()), isolated, odds);
}

/* Returns the change in E[z]. */
KERNEL double update_cell(const bsync_model *model, variable *v, const gaussian_step *s, size_t at,
                          double pull, double diagonal, bool suspect) {
  latent_row *row = &v->latent;
  const int censoring = row->censoring ? row->censoring[at] : BSYNC_EXACT;
  if (diagonal == 0 || !(suspect || censoring != BSYNC_EXACT || row->hints[at] > 0)) {
    return 0;
  }
  displace(model, v, at);
  const double observed = *displaced_cell(model, v, at);
  const double before = v->values[at];
  const double fit = before - pull / diagonal;
  const double variance = 1 / (v->noise.precision * diagonal);
  const latent_cell cell =
      censoring == BSYNC_EXACT
          ? outlier_cell(row, observed, fit, variance, s->log_odds[at])
          : censored_cell(row, observed, censoring == BSYNC_BELOW ? 1 : -1, fit, variance);
  v->values[at] = cell.mean;
  row->hints[at] = censoring == BSYNC_EXACT ? (float)fmax(cell.outlier, 1e-30) : 0;
  if (row->sites != NULL) {
    const double echo = censoring == BSYNC_EXACT ? cell.outlier : cell.variance / variance;
    row->sites[at] = site_of(cell.mean - fit, echo, diagonal);
  }
  row->squares += diagonal * cell.variance;
  row->elbo += cell.elbo;
  s->variances[at] = cell.variance;
  s->outliers[at] += cell.outlier;
  return cell.mean - before;
}

KERNEL bool has_suspect(const drift_filter *f, const variable *v, const gaussian_step *s) {
  lanes found = splat(0);
  for (size_t at = 0; at < f->n_slots; at += LANES) {
    const lanes own = suspicion(v, s, at, load(s->pulls + at), load(f->diagonal + at));
    found = if_below(splat(0), own, own, found);
  }
  return any_positive(found);
}

/* The sums of the cells that are missing but latent, whose z follows its fit. */
typedef struct {
  lanes count, diagonals; /* the second is a product, which is now and then taken into `log_sum` */
  lanes log_sum;
} unseen_sums;

/* Returns the changes in their E[z]. */
KERNEL lanes update_unseen(const variable *v, const gaussian_step *s, size_t at, lanes unseen,
                           lanes pull, lanes diagonal, unseen_sums *sums) {
  const lanes own = if_below(splat(0), unseen, diagonal, splat(1));
  const lanes spread = unseen / own;
  store(v->values + at, load(v->values + at) - pull * spread);
  store(s->variances + at, spread * (1 / v->noise.precision));
  sums->count += unseen;
  sums->diagonals *= own;
  if (at / CHAINS % 32 == 31) {
    sums->log_sum += lanes_log(sums->diagonals);
    sums->diagonals = splat(1);
  }
  return -pull * spread;
}

/* `variances` gets Var(z) if the variable has any latent value. */
KERNEL void update_gaussian_cells(const bsync_model *model, const drift_filter *f, variable *v,
                                  const double *pulls, double *variances, const tally *to) {
  const size_t n = model->row_length;
  const gaussian_step s = {.log_odds = model->pass->outlier_odds + v->view * n,
                           .outliers = to->outliers + v->view * n,
                           .pulls = pulls,
                           .least_square =
                               model->pass->steps & STEP_SCREEN
                                   ? 0
                                   : LEAST_SURPRISE * LEAST_SURPRISE / v->noise.precision,
                           .variances = variances,
                           .best_ratio = log_outlier_density(&v->latent, 0) +
                                         (LOG_TWO_PI - log(v->noise.precision)) / 2};
  if (!v->latent.active && !has_suspect(f, v, &s)) {
    return;
  }
  v->latent.active = true;
  set_zero(variances, n);
  v->latent.squares = v->latent.elbo = 0;
  v->stale = true;
  for (size_t c = 0; c < CHAINS; c += LANES) {
    state_vector shift = {0};
    unseen_sums sums = {splat(0), splat(1), splat(0)};
    for (size_t at = c; at < n; at += CHAINS) {
      const lanes pull = load(pulls + at) + enter_cell(f, at, &shift);
      const lanes diagonal = load(f->diagonal + at);
      const lanes hints = load_floats(v->latent.hints + at);
      const lanes unseen = if_below(hints, splat(0), splat(1), splat(0));
      const lanes suspect = suspicion(v, &s, at, pull, diagonal) * (1 - unseen);
      lanes change = v->latent.n_unseen > 0
                         ? update_unseen(v, &s, at, unseen, pull, diagonal, &sums)
                         : splat(0);
      if (v->latent.censoring != NULL || any_positive(if_below(splat(0), hints, hints, suspect))) {
        for (size_t k = 0; k < LANES; k++) {
          change[k] += update_cell(model, v, &s, at + k, pull[k], diagonal[k], suspect[k] > 0);
        }
      }
      leave_cell(f, at, &shift, change);
    }
    v->latent.squares += total(sums.count) / v->noise.precision;
    v->latent.elbo += total(sums.count) * normal_entropy(1 / v->noise.precision) -
                      total(sums.log_sum + lanes_log(sums.diagonals)) / 2;
  }
}

#endif
