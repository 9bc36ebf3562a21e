/* Errors by cluster. Cluster i adds the score u_i = B'X_i'P r to the estimates' error, for the
 * residuals r. Its square is inflated to have the right mean under the model (Bell and McCaffrey
 * 2002), so a wrong covariance costs power, but leaves the errors right. */
#ifndef BSYNC_SANDWICH_H
#define BSYNC_SANDWICH_H

#include "infer/directions.h"

/* Clusters count by their share in the estimates, or all that have one count alike. */
enum { POOL_OWN, POOL_EVEN, N_POOLS };

typedef struct {
  double share;   /* of the estimates' variance */
  double left;    /* what the fit leaves of that in its score */
  double scatter; /* the trace of the square of its part of their covariance */
  double gain[N_POOLS];
} cluster_part;

typedef struct {
  double *absorbed; /* k x k: by this the fit takes from a cluster's score */
  quad *at_cells;   /* X B, four directions to an array of n quads */
  quad *weights;    /* P X B, likewise */
  cluster_part *clusters;
  variance_parts parts;
  double df[N_POOLS];
  double isotropy;   /* what the model expects of the scores' overlap, in pairs of clusters */
  double n_clusters; /* that count in that */
  /* Scratch. */
  size_t *touched;
  bool *is_touched;
  quad *sums, *scores, *products;
} sandwich;

sandwich bsync_make_sandwich(const layout *l, size_t most_directions, arena *memory);

/* Once for the equations, after bsync_count_df(). */
void bsync_set_absorbed(const equations *e, sandwich *s);

/* False if the estimates rest on clusters whose error no residual shows. */
bool bsync_set_sandwich(const equations *e, const directions *d, sandwich *s);

typedef struct {
  quad variance[N_POOLS], anisotropy;
} sandwich_errors;

/* For four variables with these `pulls`. `folds` is NULL, or n_folds x r quads to add scores to. */
void bsync_sandwich_errors(const covariance *v, const directions *d, const sandwich *s,
                           const quad *pulls, quad *folds, size_t n_folds, sandwich_errors *out);

#endif
