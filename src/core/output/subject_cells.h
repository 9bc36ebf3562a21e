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

  size_t n_tiles;
  /* Per tile and factor, in lanes: E[b], tau E[b], tau E[b^2] and tau Var(b). */
  double *loadings, *weights, *square_weights, *variance_weights;
  drift_filter *filters;
  double *targets; /* per tile and slot: the value less the mean and the covariates' effects */
  double *room, *work;
} subject_cells;

/* Room for a subject with `most_visits`. Check the model's memory for failure. */
subject_cells bsync_make_subject_cells(bsync_model *model, size_t most_visits);

bool bsync_has_latent_cells(const bsync_model *model, const subject_cells *cells);

/* Each of these two writes a matrix over the visits for each factor. The first is the precision
 * that the loadings' variances add to its values. The second is all that the cells give them, and
 * leaves the filters that the functions below need. */
void bsync_weigh_loading_variances(const bsync_model *model, subject_cells *cells, double *out);
void bsync_weigh_cells(const bsync_model *model, subject_cells *cells, double *out);

/* pulls = sum_j tau_j E[b_j] P_j (targets_j - values' E[b_j]), or the same without the targets. */
void bsync_pull_on_values(const bsync_model *model, const subject_cells *cells,
                          const double *values, bool with_targets, double *pulls);

/* Moves each latent E[z] to where these values put it. */
void bsync_follow_values(const bsync_model *model, const subject_cells *cells,
                         const double *values);

#endif
