/* The cells of one new subject, and what they say of the factors' values at its visits.
 *
 * A tile of variables lies side by side in the chains of one filter, so that slot m * CHAINS + t is
 * visit m of the tile's variable t. A latent cell stands in as a noisier exact one (cell_site).
 * Arrays of values have a row of visits for each factor. */
#ifndef BSYNC_SUBJECT_CELLS_H
#define BSYNC_SUBJECT_CELLS_H

#include "design/drift_filter.h"
#include "state/model.h"

typedef struct {
  size_t n_visits;
  const size_t *visits; /* the subject's, in time order */

  bool heeds; /* pulls are weighed by state/heed.h */

  size_t n_tiles;
  /* Per tile and factor, in lanes: E[b], tau E[b], tau E[b^2] and tau Var(b). */
  double *loadings, *weights, *square_weights, *variance_weights;
  double *precisions, *heed; /* per variable: tau, and its heed at the last gradient */
  /* Per tile: the filter of its cells, and that which the loadings' variances meet. */
  drift_filter *filters, *variance_filters;
  /* Per tile and slot: E[z] less the mean and the covariates' effects, and what a site adds. */
  double *targets, *site_shifts;
  double *room, *work;
} subject_cells;

/* Room for a subject with `most_visits`. Check the model's memory for failure. */
subject_cells bsync_make_subject_cells(bsync_model *model, size_t most_visits);

bool bsync_has_latent_cells(const bsync_model *model, const subject_cells *cells);

/* The precision that the cells give each factor's values, roughly: D - a a' / 1'a, as in
 * factors/damping.h. Of D, the loadings' variances add `of_variances`. */
typedef struct {
  double *weight, *absorbed, *of_variances;
} rough_precision;

/* Also leaves the filters that the functions below need. */
void bsync_weigh_cells(const bsync_model *model, subject_cells *cells, rough_precision out);

/* pulls = the ELBO's gradient in the `values`. */
void bsync_pull_on_values(const bsync_model *model, const subject_cells *cells,
                          const double *values, double *pulls);

/* pulls = -sum_j heed_j tau_j P_j E[b_j] E[b_j]' step: how a `step` in the values changes that. */
void bsync_pull_of_step(const bsync_model *model, const subject_cells *cells, const double *step,
                        double *pulls);

/* Moves each latent E[z] to where these values put it. */
void bsync_follow_values(const bsync_model *model, const subject_cells *cells,
                         const double *values);

#endif
